"""Resampling in blocks gives what MNE gives for the whole."""

import mne
import numpy as np
import pytest

from eegpipe.core.private_apis import part_lengths, samples_of
from eegpipe.core.recording import resampling
from eegpipe.runtime import scratch
from tests.helpers import noise
from tests.memory import is_on_disk, peak_bytes


def recording(n_channels=12, n_samples=3001):
    data, types = noise(n_channels, n_samples) * 1e-6, ["eeg"] * n_channels
    rng = np.random.default_rng(0)
    for row in (5, n_channels - 1):
        data[row], types[row] = (
            rng.integers(1, 9, n_samples) * (rng.random(n_samples) < 0.3),
            "stim",
        )
    raw = mne.io.RawArray(data, mne.create_info(n_channels, 500, types), first_samp=77)
    return raw.set_annotations(mne.Annotations([2.5], [0.5], ["go"]))


@pytest.fixture(autouse=True)
def small_blocks(monkeypatch):
    monkeypatch.setattr(resampling, "_BLOCK_VALUES", 1000)


@pytest.mark.parametrize("sfreq", [128, 250, 333.3, 1024])
@pytest.mark.parametrize("npad", ["auto", 0])
@pytest.mark.parametrize("joined", [False, True])
def test_it_is_mnes_result(sfreq, npad, joined):
    raw = recording().crop(0.31)
    if joined:
        raw.append(recording(n_samples=1777))
    expected = raw.copy().resample(sfreq, npad=npad, verbose="ERROR")
    resampling.resample(raw, sfreq, npad=npad)
    np.testing.assert_array_equal(raw.get_data(), expected.get_data())
    assert part_lengths(raw) == part_lengths(expected)
    # All that MNE keeps of a recording, also what a later version may add.
    ours, theirs = ({**vars(own), "_annotations": None} for own in (raw, expected))
    assert mne.utils.object_diff(ours, theirs) == ""
    assert raw.annotations == expected.annotations


def test_pieces_are_resampled_as_epochs_are():
    raw = recording(n_samples=3000)
    pieces = np.split(raw.get_data("eeg"), 3, axis=1)
    codes = raw.copy().resample(100, verbose="ERROR").get_data("stim")
    resampling.resample_pieces(raw, 100, np.arange(4) * 1000, np.array([0, 201, 400, 600]))
    first, second, third = (mne.filter.resample(own, 100, 500, pad="edge") for own in pieces)
    expected = np.hstack([first, first[:, -1:], second[:, :-1], third])
    np.testing.assert_array_equal(raw.get_data("eeg"), expected)
    np.testing.assert_array_equal(raw.get_data("stim"), codes)


def test_the_result_is_held_once():
    raw = recording(128, 4000)
    peak, _ = peak_bytes(lambda: resampling.resample(raw, 1000))
    assert peak < 1.2 * samples_of(raw).nbytes


def test_a_large_result_goes_to_disk(monkeypatch):
    raw = recording()
    expected = raw.copy().resample(250, verbose="ERROR").get_data()
    monkeypatch.setattr(scratch, "LARGEST_IN_MEMORY", 1000)
    resampling.resample(raw, 250)
    assert is_on_disk(samples_of(raw))
    np.testing.assert_array_equal(raw.get_data(), expected)
