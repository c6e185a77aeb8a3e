import mne
import numpy as np
import pytest

import eegpipe as ep
from tests.helpers import make_raw, noise


def test_events_give_the_trials_of_the_manifest(manifest):
    raw = ep.read(manifest.parent / "s01_1.bdf")
    listed = ep.Study(manifest, preprocess={"enabled": False}, jobs=1).extract()
    rows = listed.select(recording="s01_1.bdf").aggregate().rows
    for baseline in (4.0, "10"):
        labels = {1: "negative", 2: "neutral", 3: "positive"}
        trials = ep.find_trials(raw, labels, baseline=baseline)
        assert [(t.start, t.stop, t.label) for t in trials] == list(
            zip(rows["start"], rows["stop"], rows["label"], strict=True)
        )
        assert trials[1].baseline == (12, 16)


def test_missing_events_are_explained(manifest):
    raw = ep.read(manifest.parent / "s01_1.bdf")
    with pytest.raises(ValueError, match=r"s01_1.bdf.*channel Status.*10 \(6 times\)"):
        ep.find_trials(raw, [4])
    with pytest.raises(ValueError, match="overlap"):
        ep.find_trials(raw, [1, 2, 3], duration=30)


def test_windows_stay_inside_annotated_trials_of_a_cropped_recording():
    raw = make_raw(noise(8, 128 * 40))
    raw.set_annotations(mne.Annotations([5, 16], [11, 21], ["sad", "happy"]))
    fm = ep.extract(raw.copy().crop(5), window=4, step=3)
    assert fm.rows["start"].tolist() == [0, 3, 6, 11, 14, 17, 20, 23, 26]
    assert fm.labels.tolist() == ["sad"] * 3 + ["happy"] * 6
    alone = ep.extract(raw.get_data(start=16 * 128, stop=20 * 128)[None] * 1e6, sfreq=128)
    np.testing.assert_allclose(fm.values[3], alone.values[0])


def test_a_trial_beyond_the_end_is_refused():
    with pytest.raises(ValueError, match="ends at 10 s"):
        ep.extract(make_raw(noise(8, 1280)), trials=[ep.Trial(0, 10_000)])
