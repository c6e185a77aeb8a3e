"""`predict` gives for MNE's objects what it gives for files."""

import mne
import numpy as np
import pytest

import eegpipe as ep
from tests.helpers import CHANNELS, make_raw, noise
from tests.study.recordings import CUES, cued, eyes, eyes_study, save, scores, study


@pytest.fixture(scope="module")
def predictor(tmp_path_factory):
    return study(eyes_study(tmp_path_factory.mktemp("study"))).train()


def test_a_raw_is_named_typed_and_cleaned_once_as_its_file_is(predictor, tmp_path):
    names = [*(f"EEG {name.upper()}-Ref" for name in CHANNELS), "ECG"]
    x = np.vstack([eyes("closed", 8, seed=7), 50 * noise(1, 1024)])
    raw = make_raw(x, names=names)
    path = save(raw.copy(), tmp_path / "r_raw.fif")
    lazy, clean = mne.io.read_raw_fif(path), ep.preprocess(ep.read(path), ica=False)
    table = predictor.predict([raw, path], lazy, (clean,))
    assert table["recording"].unique().tolist() == [
        "recording",
        *(f"r_raw.fif{number}" for number in ("", " (2)", " (3)")),
    ]
    np.testing.assert_allclose(scores(table), np.tile(scores(table)[2:4], (4, 1)), atol=1e-9)
    np.testing.assert_array_equal(raw.get_data(), x * 1e-6)
    assert (raw.ch_names, ep.history(raw), lazy.preload) == (names, {}, False)


def test_epochs_give_a_row_each_whenever_they_were_cleaned(predictor, tmp_path):
    raw = mne.io.read_raw_fif(cued(tmp_path / "r_raw.fif"))
    events, codes = mne.events_from_annotations(raw)[0], {"open": 1, "closed": 2}

    def cut(recording):
        return mne.Epochs(recording, events, codes, -1, 4 - 1 / 128, baseline=None)

    epochs = cut(raw)
    table = predictor.predict(epochs)
    assert table["prediction"].tolist() == table["label"].tolist() == ["open", "closed"] * 2
    assert not epochs.preload
    cleaned = predictor.predict(ep.preprocess(epochs, ica=False))
    np.testing.assert_allclose(scores(cleaned), scores(table), atol=1e-9)
    cleaned_whole = predictor.predict(cut(ep.preprocess(raw, ica=False)))
    np.testing.assert_allclose(scores(cleaned_whole), scores(table), atol=0.15)


def test_epochs_may_be_shorter_than_the_trials_of_training(tmp_path):
    path = cued(tmp_path / "r_raw.fif")
    predictor = study(path, trials=CUES | {"baseline": "none"}, features={"window": 2}).train()
    raw = ep.preprocess(ep.read(path), ica=False)
    table = predictor.predict(mne.Epochs(raw, tmin=0, tmax=2, baseline=None))
    assert table["label"].tolist() == ["open", "closed"] * 2
    np.testing.assert_allclose(scores(table), scores(predictor.predict(path))[::2], atol=1e-9)


def test_an_object_fails_alone_and_anything_else_is_refused(predictor):
    good = make_raw(noise(8, 1024))
    with pytest.warns(ep.EegpipeWarning, match=r"recording \(2\): lacks"):
        assert len(predictor.predict(good, good.copy().pick(CHANNELS[:4]))) == 2
    with pytest.raises(TypeError, match="not ndarray"):
        predictor.predict(good.get_data())
