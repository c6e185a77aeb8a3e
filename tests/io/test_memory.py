"""Tables, arrays and XDF are read in blocks: into one copy, or onto disk, with the same values."""

import errno
import struct
from functools import partial

import numpy as np
import pandas as pd
import pytest
import pyxdf
from scipy.io import savemat

import eegpipe as ep
from eegpipe.core.private_apis import samples_of
from eegpipe.io.formats import stacks, variables, xdf_streams
from eegpipe.io.tables import blocks, cells, samples, turning
from eegpipe.runtime import scratch
from tests.helpers import noise
from tests.memory import is_on_disk, peak_bytes
from tests.writers import write_xdf

pytestmark = pytest.mark.filterwarnings("ignore::eegpipe.EegpipeWarning")

DATA = noise(32, 8000).round(1)
NAMES = [f"ch{i + 1}" for i in range(len(DATA))]
EPOCHS = DATA.reshape(32, 8, 1000).swapaxes(0, 1)


def write_cell(path):
    cell = np.empty(len(EPOCHS), dtype=object)
    cell[:] = list(EPOCHS)
    savemat(path, {"data": cell})


def write_stream(path):
    write_xdf(path, [("amp", "EEG", 128, NAMES, np.arange(DATA.shape[1]) / 128, DATA.T)])


WRITERS = {
    "rows.csv": lambda path: pd.DataFrame(DATA.T, columns=NAMES).to_csv(path, index=False),
    "turned.csv": lambda path: pd.DataFrame(DATA, NAMES).to_csv(path, header=False),
    "channels.npy": lambda path: np.save(path, DATA),
    "samples.npy": lambda path: np.save(path, DATA.T.astype(">f8", order="C")),
    "fortran.npy": lambda path: np.save(path, np.asfortranarray(EPOCHS)),
    "epochs.npz": lambda path: np.savez_compressed(path, data=EPOCHS, y=np.arange(8)),
    "channels.mat": lambda path: savemat(path, {"data": DATA}),
    "samples.mat": lambda path: savemat(path, {"data": DATA.T}),
    "epochs.mat": lambda path: savemat(path, {"EEG": {"data": EPOCHS.transpose(1, 2, 0)}}),
    "cell.mat": write_cell,
    "stream.xdf": write_stream,
}


@pytest.fixture(autouse=True)
def small_blocks(monkeypatch):
    monkeypatch.setattr(scratch, "_LARGEST_FILE_IN_MEMORY", 1000)
    monkeypatch.setattr(cells, "_HEAD_BYTES", 30_000)
    monkeypatch.setattr(blocks, "_BLOCK_CHARACTERS", 150_000)
    monkeypatch.setattr(blocks, "_LEAST_CHARACTERS_A_COLUMN", 0)
    monkeypatch.setattr(turning, "_BLOCK_SAMPLES", 300)
    monkeypatch.setattr(stacks, "_BLOCK_VALUES", 3000)
    monkeypatch.setattr(variables, "_MOST_VALUES_LOADED", 1000)
    monkeypatch.setattr(xdf_streams, "_BLOCK_BYTES", 30_000)
    monkeypatch.setattr("eegpipe.core.recording.excerpts._BLOCK_VALUES", 3000)


@pytest.mark.parametrize("name", WRITERS)
def test_a_large_one_goes_to_disk_and_a_small_one_is_held_once(monkeypatch, tmp_path, name):
    WRITERS[name](tmp_path / name)
    read = partial(ep.read, tmp_path / name, sfreq=128)
    with monkeypatch.context() as patch:
        patch.setattr(scratch, "LARGEST_IN_MEMORY", 1000)
        on_disk = read()
    assert is_on_disk(samples_of(on_disk))
    np.testing.assert_allclose(on_disk.get_data() * 1e6, DATA, rtol=1e-14)
    if name != "turned.csv":  # tracing each of its cells takes seconds
        peak, in_memory = peak_bytes(read)
        np.testing.assert_array_equal(in_memory.get_data(), on_disk.get_data())
        assert peak < 1.7 * DATA.nbytes


def test_times_of_day_are_read_across_blocks(monkeypatch, tmp_path):
    monkeypatch.setattr(samples, "_BLOCK_ROWS", 70)
    times = pd.date_range("2020-01-01 23:59:59", periods=500, freq="4ms").delete(range(300, 320))
    pd.DataFrame({"time": times, "Cz": DATA[0, :480]}).to_csv(tmp_path / "t.csv", index=False)
    raw = ep.read(tmp_path / "t.csv")
    assert raw.info["sfreq"] == 250
    assert np.flatnonzero(np.isnan(raw.get_data())).tolist() == list(range(300, 320))


@pytest.mark.parametrize("name", ["channels.npy", "epochs.npz"])
def test_an_array_that_is_cut_short_is_refused(tmp_path, name):
    WRITERS[name](path := tmp_path / name)
    path.write_bytes(path.read_bytes()[:-100])
    with pytest.raises(ep.EegpipeError, match=r"is damaged|Check that it is whole"):
        ep.read(path, sfreq=128)


def test_a_stream_has_the_samples_that_pyxdf_gives(tmp_path):
    """Here it drops the last three, for a footer that counts fewer and a wild clock offset."""

    def chunk(tag, content):
        return struct.pack("<BIHI", 4, len(content) + 6, tag, 1) + content

    times = np.arange(600) / 128
    times[[50, 51]] = times[[51, 50]]
    path = write_xdf(tmp_path / "r.xdf", [("amp", "EEG", 128, NAMES, times, DATA.T[:600])])
    offsets = b"".join(chunk(4, struct.pack("<dd", at, 0)) for at in (1, 2, 3, 9999))
    footer = chunk(6, b"<info><sample_count>597</sample_count></info>")
    path.write_bytes(path.read_bytes() + offsets + footer)
    (expected,), _ = pyxdf.load_xdf(path, dejitter_timestamps=False)
    assert len(expected["time_series"]) == 597
    np.testing.assert_array_equal(ep.read(path).get_data(), expected["time_series"].T * 1e-6)


@pytest.mark.parametrize("name", ["stream.xdf", "channels.mat"])
def test_a_full_disk_is_named_and_not_taken_for_damage(monkeypatch, tmp_path, name):
    def fail(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    WRITERS[name](tmp_path / name)
    monkeypatch.setattr(scratch.Shelf, "put", fail)
    with pytest.raises(ep.EegpipeError, match=rf"{name}: needs room on disk.*TMPDIR"):
        ep.read(tmp_path / name, sfreq=128)
