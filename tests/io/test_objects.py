"""An object from MNE gets what its file would get, and keeps its names where it always did."""

import mne
import numpy as np
import pytest

import eegpipe as ep
from tests.helpers import head, make_raw, noise, write_edf

LABELS = ["EEG FP1-Ref", "EEG FP2-Ref", "EEG F7-Ref", "EEG F8-Ref", "EEG T3-Ref", "EEG T4-Ref"]
LABELS += ["EEG C3-Ref", "EEG C4-Ref", "EEG O1-Ref", "EEG O2-Ref"]
SITES = "Fp1 Fp2 F7 F8 T7 T8 C3 C4 O1 O2".split()


@pytest.fixture(scope="module")
def edf(tmp_path_factory):
    """Blinks, a dead electrode, and an ECG thirty times as large as the EEG."""
    x = 1e6 * head(32, ch_names=SITES).get_data("eeg")
    x[6] = 0
    data = np.vstack([x, 30 * noise(1, x.shape[1])])
    return write_edf(tmp_path_factory.mktemp("edf") / "s1.edf", data, [*LABELS, "ECG ECG"])


@pytest.mark.filterwarnings("ignore:.*interpolated")
@pytest.mark.parametrize("preload", [False, True])
def test_a_raw_gives_the_numbers_of_its_file_under_its_own_names(edf, preload):
    raw = mne.io.read_raw_edf(edf, preload=preload)
    cleaned, expected = ep.preprocess(raw), ep.preprocess(ep.read(edf))
    np.testing.assert_allclose(cleaned.get_data(), expected.get_data(), atol=1e-12)
    assert cleaned.ch_names == raw.ch_names
    assert set(raw.get_channel_types()) == {"eeg"}
    assert ep.history(cleaned)["preprocess"]["interpolated"] == ["EEG C3-Ref"]
    assert ep.extract(cleaned).channels == LABELS
    # Read at last, it is its file in name too, and so are the records of its cleaning.
    joined = ep.FeatureMatrix.concat([ep.extract(ep.read(cleaned)), ep.extract(expected)])
    assert joined.channels == SITES


def test_extract_leaves_the_ecg_out_and_the_object_alone(tmp_path):
    path = write_edf(tmp_path / "r.edf", noise(3, 128 * 8), ["EEG FP1", "O1", "ECG"])
    raw = mne.io.read_raw_edf(path, preload=True)
    epochs = mne.make_fixed_length_epochs(raw, 4.0)
    for instance in (raw, epochs):
        features = ep.extract(instance)
        assert features.channels == ["EEG FP1", "O1"]
        np.testing.assert_allclose(features.values, ep.extract(ep.read(path)).values)
        assert instance.info["description"] is None
        assert ep.describe(instance)["other_channels"] == ["ECG"]


def test_read_returns_epochs_as_epochs():
    epochs = mne.make_fixed_length_epochs(make_raw(noise(2, 1024), names=["T3", "EOG1"]), 2.0)
    read = ep.read(epochs, rename={"T3": "FP1"})
    assert (read.ch_names, read.get_channel_types()) == (["Fp1", "EOG1"], ["eeg", "eog"])
    np.testing.assert_array_equal(read.get_data(), epochs.get_data())
    assert epochs.ch_names == ["T3", "EOG1"]


def test_trials_are_found_under_the_mask_that_a_file_gets():
    line = np.full(1280, 0xFF00)
    line[256:260] += 7
    raw = make_raw(np.vstack([noise(1, 1280), 1e6 * line]), names=["O1", "Status"])
    assert [trial.start for trial in ep.find_trials(raw, [7], duration=2)] == [2.0]
    assert raw.get_data()[1].min() == 0xFF00


def test_microvolts_in_a_raw_array_are_noticed():
    with pytest.warns(ep.EegpipeWarning, match="implausible for EEG"):
        ep.extract(make_raw(1e6 * noise(8, 1024)))


def test_a_projector_that_was_never_applied_is_left_out_in_words():
    raw = make_raw(noise(8, 2560))
    plain = ep.preprocess(raw, ica=False)
    raw.add_proj(mne.compute_proj_raw(raw, n_eeg=1))
    with pytest.warns(ep.EegpipeWarning, match="projector .* never applied"):
        np.testing.assert_array_equal(ep.preprocess(raw, ica=False).get_data(), plain.get_data())


def test_a_pipeline_that_was_trained_under_the_users_names_takes_files(tmp_path):
    names = ["FP1", "T3", "T4", "O1"]
    path = write_edf(tmp_path / "r.edf", noise(4, 128 * 48), names)
    trials = [ep.Trial(8 * k, 8 * k + 8, "ab"[k % 2]) for k in range(6)]
    cleaned = ep.preprocess(mne.io.read_raw_edf(path), ica=False)
    ep.extract(cleaned, trials=trials).save(tmp_path / "f.parquet")
    predictor = ep.Study(tmp_path / "f.parquet", model={"name": "lsr"}).train()
    of_file, stored = predictor.predict(path), predictor.predict(tmp_path / "f.parquet")
    np.testing.assert_allclose(of_file["score_a"], stored["score_a"], atol=1e-9)


def test_ear_electrodes_that_were_made_eeg_are_named_when_left_out():
    raw = make_raw(noise(4, 1024), names=["M1", "T7", "T8", "Cz"])
    with pytest.warns(ep.EegpipeWarning, match="M1 is not on the scalp"):
        assert set(ep.extract(raw, "de").columns["first"]) == {"T7", "T8", "Cz"}
    assert "M1" in set(ep.extract(ep.read(raw, types={"M1": "eeg"}), "de").columns["first"])
