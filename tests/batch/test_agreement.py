"""What the recordings of a study are made to share."""

import edfio
import numpy as np
import pandas as pd
import pytest

import eegpipe as ep
from tests.helpers import CHANNELS, noise
from tests.study.recordings import scores, study

PLAIN, NARROW = "", "HP:2Hz LP:45Hz"


def recorded(folder, filters, seconds=(12,) * 4):
    """Four recordings of two classes, whose headers state these filters."""
    for k, (stated, length) in enumerate(zip(filters, seconds, strict=True)):
        signals = [
            edfio.EdfSignal(x, 128, label=name, physical_dimension="uV", prefiltering=stated)
            for x, name in zip(noise(8, 128 * length, seed=k), CHANNELS, strict=True)
        ]
        edfio.Edf(signals).write(folder / f"{k}.edf")
    rows = [{"path": f"{k}.edf", "subject": k // 2, "label": "ab"[k % 2]} for k in range(4)]
    pd.DataFrame(rows).to_csv(folder / "study.csv", index=False)
    return folder / "study.csv"


@pytest.mark.parametrize(
    "names",
    ["de", "spectrum", {"psd": {"bands": "iaf"}}, {"band_ratio": {"ratios": "gamma/beta"}}],
    ids=str,
)
def test_bands_are_trimmed_to_what_all_recordings_hold(tmp_path, names):
    manifest = recorded(tmp_path, [PLAIN, NARROW, PLAIN, PLAIN])
    own = study(manifest, preprocess={"h_freq": 50}, features={"names": names})
    with pytest.warns(ep.EegpipeWarning, match=r"trimmed to the 2-45 Hz that they share, as 1.edf"):
        features = own.extract()
    assert features.rows["recording"].nunique() == 4
    assert features.provenance.features.pass_band == (2, 45)
    assert not (features.columns["high"] > 45.5).any()


@pytest.mark.filterwarnings("ignore:The bands of all recordings")
def test_a_pipeline_gives_new_recordings_the_bands_of_its_training(tmp_path):
    manifest = recorded(tmp_path, [PLAIN, NARROW, PLAIN, PLAIN])
    own = study(manifest, preprocess={"h_freq": 50}, features={"names": "de"})
    own.train(tmp_path / "m.eegpipe")
    predictor = ep.Predictor.load(tmp_path / "m.eegpipe")
    np.testing.assert_allclose(
        scores(predictor.predict(tmp_path / "0.edf")), scores(predictor.predict(own.extract()))[:3]
    )


def test_a_new_recording_with_a_narrower_filter_is_predicted_with_a_warning(tmp_path):
    predictor = study(recorded(tmp_path, [PLAIN] * 4), preprocess={"h_freq": 50}).train()
    recorded(tmp_path, [NARROW] * 4)
    with pytest.warns(ep.EegpipeWarning, match="holds only 2-45 Hz.* delta, gamma may not"):
        assert len(predictor.predict(tmp_path / "0.edf")) == 3


@pytest.mark.parametrize("names", ["aperiodic", {"dasm": {"of": "band_ratio"}}], ids=str)
def test_frequencies_that_no_column_names_are_shared_too(tmp_path, names):
    manifest = recorded(tmp_path, [PLAIN, "LP:20Hz", PLAIN, PLAIN])
    with pytest.warns(ep.EegpipeWarning, match="trimmed to the 1-20 Hz"):
        features = study(manifest, features={"names": names}).extract()
    assert features.provenance.features.pass_band == (1, 20)


def test_a_trial_that_is_rare_in_the_study_does_not_set_the_length(tmp_path):
    recorded(tmp_path, [PLAIN] * 4, seconds=(40,) * 4)
    trials = [(f"{k}.edf", 5 * i, 5 * i + 5, "ab"[i % 2]) for k in range(4) for i in range(8)]
    trials[0] = ("0.edf", 0, 2, "a")
    pd.DataFrame(trials, columns=["path", "start", "stop", "label"]).to_csv(
        tmp_path / "study.csv", index=False
    )
    asked = {"names": "hoc", "window": "none", "crop": "equal"}
    rows = study(tmp_path / "study.csv", features=asked).extract().rows
    assert (rows["stop"] - rows["start"]).tolist() == [2] + [5] * 31


def test_filters_that_touch_no_band_need_no_word(tmp_path):
    manifest = recorded(tmp_path, [PLAIN, "HP:0.5Hz LP:60Hz", PLAIN, PLAIN])
    assert len(study(manifest, preprocess={"enabled": False}).extract()) == 12


def test_trials_of_all_recordings_get_one_length_in_training_and_afterwards(tmp_path):
    manifest = recorded(tmp_path, [PLAIN] * 4, seconds=(10, 30, 12, 30))
    own = study(manifest, features={"names": "hoc", "window": "none", "crop": "equal"})
    with pytest.warns(ep.EegpipeWarning, match="only the first 10 s of each trial"):
        features, predictor = own.extract(), own.train()
    assert (features.rows["stop"] - features.rows["start"]).tolist() == [10] * 4
    np.testing.assert_allclose(
        scores(predictor.predict(tmp_path / "1.edf")), scores(predictor.predict(features))[1:2]
    )
