import mne
import numpy as np
import pandas as pd
import pytest

import eegpipe as ep
from eegpipe.core.recording.segments import raw_from_epochs
from eegpipe.preprocessing.seams import resample_to
from tests.helpers import CHANNELS, head, make_raw, noise

PLAIN = {"ica": False, "bad_channels": False}


def epochs_of(microvolts, sfreq=128):
    n = len(microvolts)
    events = np.column_stack([1000 * np.arange(1, n + 1), np.zeros(n, int), 1 + np.arange(n) % 2])
    return mne.EpochsArray(
        microvolts * 1e-6,
        mne.create_info(CHANNELS, sfreq, "eeg"),
        events,
        tmin=-1,
        event_id={"left": 1, "right": 2},
        metadata=pd.DataFrame({"rating": np.arange(n)}),
    )


def test_each_epoch_is_cleaned_as_a_recording_of_its_own_and_keeps_what_it_had():
    x = noise(4, 8, 512) + 1000 * noise(4, 8, 1, seed=1)  # offsets that differ by millivolts
    epochs = epochs_of(x)
    clean = ep.preprocess(epochs, **PLAIN)
    alone = [ep.preprocess(make_raw(piece), **PLAIN).get_data() for piece in x]
    np.testing.assert_allclose(clean.get_data(), alone, atol=1e-12)
    np.testing.assert_array_equal(clean.events, epochs.events)
    assert (type(clean), clean.tmin, clean.event_id) == (type(epochs), -1, epochs.event_id)
    assert clean.metadata.equals(epochs.metadata)
    assert ep.extract(clean).provenance.cleaning[0].h_freq == 45
    np.testing.assert_array_equal(epochs.get_data(), x * 1e-6)
    assert (ep.history(epochs), epochs.info["highpass"]) == ({}, 0)
    assert ep.preprocess(epochs, copy=False, **PLAIN) is epochs


def test_neither_the_notch_nor_resampling_reaches_the_next_epoch():
    x = noise(3, 8, 2049)
    louder = x * np.array([1, 5, 1])[:, None, None]
    first, second = (
        ep.preprocess(epochs_of(data, 256), notch=50, resample=100, **PLAIN) for data in (x, louder)
    )
    assert (first.info["sfreq"], first.tmin, len(first.times)) == (100, -1, 800)
    np.testing.assert_allclose(first.get_data()[::2], second.get_data()[::2], atol=1e-12)
    raws = [raw_from_epochs(epochs_of(data, 256)) for data in (x, louder)]
    for raw in raws:
        resample_to(raw, 100)
    np.testing.assert_allclose(*(raw.get_data(stop=800) for raw in raws), atol=1e-12)


def test_epochs_that_are_shorter_than_the_filter_get_a_warning():
    with pytest.warns(ep.EegpipeWarning, match="epochs of 2 s are shorter than the high-pass"):
        ep.preprocess(epochs_of(noise(4, 8, 256)), **PLAIN)


def test_a_damaged_epoch_is_dropped_with_its_metadata():
    x = noise(6, 8, 512)
    x[2, 3, 500:] = np.nan
    with pytest.warns(ep.EegpipeWarning, match=r"dropped 1 of 6 epochs as damaged \(BAD_nan\)"):
        clean = ep.preprocess(epochs_of(x), **PLAIN)
    assert clean.metadata["rating"].tolist() == [0, 1, 3, 4, 5]
    assert clean.drop_log[2] == ("BAD_nan",)


def test_blinks_are_removed_from_epochs_that_are_not_loaded():
    raw = head(blinks_per_minute=30).pick(["Fp1", "Fp2", *CHANNELS[2:], "Cz", "Pz"])
    epochs = mne.make_fixed_length_epochs(raw, 4)
    peaks = [np.abs(ep.preprocess(epochs, ica=ica).get_data("Fp1")).max() for ica in (False, True)]
    assert peaks[1] < 0.6 * peaks[0]
    assert not epochs.preload
