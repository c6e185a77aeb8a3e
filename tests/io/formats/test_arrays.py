import numpy as np
import pytest
from scipy.io import savemat

import eegpipe as ep
from tests.helpers import CHANNELS, noise

DATA = noise(8, 1280)
GIVEN = {"sfreq": 128, "ch_names": CHANNELS}


def assert_samples(raw, data=DATA):
    assert (raw.ch_names, raw.info["sfreq"]) == (CHANNELS, 128)
    np.testing.assert_allclose(raw.get_data() * 1e6, data)


@pytest.mark.parametrize("array", [DATA, DATA.T])
def test_either_way_round(tmp_path, array):
    np.save(tmp_path / "r.npy", array)
    savemat(tmp_path / "r.mat", {"anything": array, "time": np.arange(1280)})
    for name in ("r.npy", "r.mat"):
        assert_samples(ep.read(tmp_path / name, **GIVEN))
    with pytest.raises(ValueError, match=r"r\.npy: does not say its sampling rate"):
        ep.read(tmp_path / "r.npy")


def test_the_rate_and_the_names_beside_the_samples(tmp_path):
    savemat(
        tmp_path / "r.mat",
        {"EEG": {"data": DATA, "srate": 128, "labels": np.array(CHANNELS, object)}},
    )
    np.savez(tmp_path / "r.npz", x=DATA.T, fs=128, ch_names=CHANNELS)
    assert_samples(ep.read(tmp_path / "r.mat"))
    assert_samples(ep.read(tmp_path / "r.npz"))


def test_several_arrays_need_a_choice(tmp_path):
    savemat(tmp_path / "r.mat", {"rest": DATA, "task": 2 * DATA})
    with pytest.raises(ValueError, match=r"rest \(8, 1280\), task.*--stream"):
        ep.read(tmp_path / "r.mat", **GIVEN)
    assert_samples(ep.read(tmp_path / "r.mat", stream="task", **GIVEN), 2 * DATA)


@pytest.mark.parametrize("axes", [(0, 1, 2), (1, 2, 0), (0, 2, 1)])
def test_epochs_with_their_labels(tmp_path, axes):
    epochs = DATA.reshape(8, 5, 256).swapaxes(0, 1)
    np.savez(tmp_path / "r.npz", X=epochs.transpose(axes), y=[1, 2, 2, 1, 2])
    with pytest.warns(ep.EegpipeWarning, match="5 epochs of 8 channels and 256 samples"):
        ep.read(tmp_path / "r.npz", sfreq=128)
    raw = ep.read(tmp_path / "r.npz", **GIVEN)
    assert_samples(raw)
    assert ep.extract(raw, window=None).labels.tolist() == list("12212")


def test_pickled_objects_are_not_loaded(tmp_path):
    np.save(tmp_path / "r.npy", {"data": DATA})
    with pytest.raises(ValueError, match="Python objects"):
        ep.read(tmp_path / "r.npy", **GIVEN)


def test_the_rate_is_that_of_the_arrays_own_struct(tmp_path):
    savemat(
        tmp_path / "r.mat", {"ecg": {"fs": 999, "data": DATA}, "eeg": {"fs": 128, "data": DATA}}
    )
    assert_samples(ep.read(tmp_path / "r.mat", stream="eeg.data", ch_names=CHANNELS))


def run(x):
    return {"X": x.T, "trial": [129, 385], "y": [1, 2], "fs": 128}


@pytest.mark.parametrize(
    ("content", "events"),
    [
        ({"cnt": DATA.T, "mrk": {"pos": [129, 641], "y": [-1, 1]}}, [(1, "-1"), (5, "1")]),
        ({"x": DATA, "trig": 7 * (np.arange(1280) == 256)}, [(2, "7")]),
        ({"x": DATA, "y": np.repeat([0, 1], 640)}, [(0, "0"), (5, "1")]),
        (
            {"data": np.array([run(DATA[:, :640]), run(DATA[:, 640:])], object)},
            [(1, "1"), (3, "2"), (5, "EDGE boundary"), (6, "1"), (8, "2")],
        ),
    ],
)
def test_events_beside_the_samples(tmp_path, content, events):
    savemat(tmp_path / "r.mat", content)
    raw = ep.read(tmp_path / "r.mat", **GIVEN)
    assert_samples(raw)
    assert list(zip(raw.annotations.onset, raw.annotations.description, strict=True)) == events


@pytest.mark.parametrize("save", [np.save, np.savez_compressed])
def test_an_array_past_the_limit_is_refused_before_it_is_loaded(tmp_path, monkeypatch, save):
    save(tmp_path / "a", np.zeros((8, 1000)))
    monkeypatch.setattr("eegpipe.io.limits.MAX_SAMPLES", 7000)
    monkeypatch.delattr(np, "load")
    with pytest.raises(ep.EegpipeError, match="the limit is 7,000"):
        ep.read(next(tmp_path.iterdir()), sfreq=128)
