"""A recording that is kept on disk gives what it gives in memory."""

import shutil
from types import SimpleNamespace

import edfio
import mne
import numpy as np
import pytest

import eegpipe as ep
from eegpipe.core.private_apis import samples_of, slow_channels
from eegpipe.core.recording import loading
from eegpipe.preprocessing import fir
from eegpipe.preprocessing.missing import add_empty
from eegpipe.runtime import scratch
from tests.helpers import head, noise, write_edf
from tests.memory import is_on_disk


@pytest.fixture
def tiny_memory(monkeypatch, tmp_path):
    def shrink():
        monkeypatch.setenv("TMPDIR", str(tmp_path))
        monkeypatch.setattr(scratch, "LARGEST_IN_MEMORY", 1000)
        monkeypatch.setattr(loading, "_BLOCK_VALUES", 30_000)
        monkeypatch.setattr(fir, "_BLOCK_VALUES", 1000)

    return shrink


@pytest.mark.parametrize("suffix", [".edf", "_raw.fif"])
@pytest.mark.parametrize("settings", [{}, {"notch": 50, "artifacts": "eye,muscle,heart"}])
def test_cleaning_and_features_are_the_same(tiny_memory, tmp_path, suffix, settings):
    raw, path = head(32).pick("eeg"), tmp_path / f"r{suffix}"
    if suffix == ".edf":
        write_edf(path, 1e6 * raw.get_data(), raw.ch_names, sfreq=raw.info["sfreq"])
    else:
        raw.save(path)
    in_memory = ep.preprocess(ep.read(path), **settings)
    expected = ep.extract(in_memory, ["de", "hjorth"])
    tiny_memory()
    on_disk = ep.preprocess(ep.read(path), **settings)
    assert is_on_disk(samples_of(on_disk))
    assert not is_on_disk(samples_of(in_memory))
    np.testing.assert_allclose(on_disk.get_data(), in_memory.get_data(), atol=1e-9)  # in volts
    np.testing.assert_allclose(ep.extract(on_disk, ["de", "hjorth"]), expected, atol=1e-4)


def test_cleaning_leaves_its_input_alone(tiny_memory):
    raw = head(16)
    before = raw.get_data()
    tiny_memory()
    clean = ep.preprocess(raw, ica=False)
    assert is_on_disk(samples_of(clean))
    np.testing.assert_array_equal(raw.get_data(), before)


def test_a_disk_without_room_is_named(monkeypatch):
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=10))
    with pytest.raises(ep.EegpipeError, match=r"night\.bdf: is too large.*TMPDIR"):
        scratch.array_on_disk((64, 1000), "night.bdf")


def test_a_slower_channel_of_a_file_that_mne_opened_is_resampled_whole(tiny_memory, tmp_path):
    signals = [
        edfio.EdfSignal(noise(rate * 300), rate, label=name, physical_dimension="uV")
        for name, rate in (("Fz", 128), ("Cz", 32), ("Pz", 128), ("Oz", 128))
    ]
    edfio.Edf(signals).write(tmp_path / "r.edf")
    lazy = mne.io.read_raw_edf(tmp_path / "r.edf", exclude=["Fz"]).reorder_channels(["Oz", "Cz"])
    expected = lazy.copy().load_data().get_data()
    tiny_memory()
    assert slow_channels(lazy) == [1]
    np.testing.assert_allclose(loading.loaded_copy(lazy).get_data(), expected, atol=1e-15)


def test_a_missing_channel_is_added_on_disk(tiny_memory):
    raw = head(16).set_channel_types({"Cz": "eog"})
    in_memory, on_disk = raw.copy(), raw.copy()
    add_empty(in_memory, ["Cz", "POz"], {})
    tiny_memory()
    add_empty(on_disk, ["Cz", "POz"], {})
    assert is_on_disk(samples_of(on_disk))
    assert on_disk.ch_names == in_memory.ch_names
    np.testing.assert_array_equal(on_disk.get_data(), in_memory.get_data())


def test_a_misnamed_file_goes_to_disk_too(tiny_memory, tmp_path):
    path = write_edf(tmp_path / "r.edf", noise(8, 1280))
    expected = ep.read(path).get_data()
    tiny_memory()
    raw = ep.read(path.rename(tmp_path / "r.bdf"))
    assert is_on_disk(samples_of(raw))
    np.testing.assert_array_equal(raw.get_data(), expected)
    assert [own.name for own in tmp_path.iterdir()] == ["r.bdf"]
