import mne
import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view
from scipy.stats import zscore

import eegpipe as ep
from eegpipe.core.design.spans import stretch_index
from tests.helpers import make_raw, noise, tone


def events_at(samples):
    return np.column_stack([samples, np.zeros_like(samples), np.ones_like(samples)])


def epochs_at(seconds, tmin=0, tmax=2):
    raw = make_raw(noise(8, 128 * 40))
    return mne.Epochs(
        raw, events_at(128 * np.array(seconds)), tmin=tmin, tmax=tmax, baseline=(None, None)
    )


def test_epochs_know_their_time_also_when_resampled_and_saved(tmp_path):
    epochs = epochs_at([3, 4, 10, 11, 30], tmin=-0.5).load_data().resample(256)
    epochs.save(tmp_path / "a-epo.fif")
    for given in (epochs, mne.read_epochs(tmp_path / "a-epo.fif")):
        rows = ep.extract(given).rows
        assert rows["epoch_start"].tolist() == [2.5, 3.5, 9.5, 10.5, 29.5]
        assert stretch_index(rows).tolist() == [0, 0, 1, 1, 2]


def test_made_up_events_are_not_believed():
    x = noise(20, 8, 256) + tone(10, 20, sfreq=128, seconds=2)
    epochs = mne.EpochsArray(x * 1e-6, make_raw(x[0]).info)
    assert stretch_index(ep.extract(epochs).rows).tolist() == list(range(20))


@pytest.mark.parametrize("step", [1, 32, 128, 230])
def test_sliding_windows_are_recognised_when_shuffled_and_scaled(step):
    trials = noise(30, 2, 256 + 4 * step)
    x = sliding_window_view(trials, 256, axis=2)[:, :, ::step].swapaxes(1, 2).reshape(150, 2, 256)
    order = np.random.default_rng(0).permutation(150)
    found = stretch_index(ep.extract(zscore(x, axis=2)[order], sfreq=128).rows)
    assert len(set(found)) == len(set(zip(found, order // 5, strict=True))) == 30


def test_windows_that_share_nothing_get_no_times():
    assert "epoch_start" not in ep.extract(np.round(noise(500, 2, 128) / 10), sfreq=128).rows


def test_windows_before_the_event_are_left_out():
    with pytest.warns(ep.EegpipeWarning, match="4 windows lie mostly before"):
        fm = ep.extract(epochs_at([5, 15], tmin=-2), window=1)
    assert fm.rows["start"].tolist() == [2, 3, 2, 3]
    assert len(ep.extract(epochs_at([5, 15], tmin=-2, tmax=0), window=1)) == 4


def test_epochs_name_their_subject():
    epochs = epochs_at([5, 15])
    epochs.info["subject_info"] = {"his_id": "P7"}
    assert set(ep.extract(epochs).rows["subject"]) == {"P7"}


def test_trial_numbers_that_come_again_are_other_trials():
    listed = [("1", "a"), ("1", "a"), ("2", "b"), ("1", "a"), ("1", "b")]
    trials = [ep.Trial(4 * k, 4 * k + 4, label, name) for k, (name, label) in enumerate(listed)]
    rows = ep.extract(make_raw(noise(8, 128 * 20)), trials=trials).rows
    assert rows["trial"].tolist() == ["1", "1", "2", "1 (2)", "1 (3)"]


def test_windows_that_were_filtered_one_by_one():
    x = sliding_window_view(noise(10, 2, 640), 512, axis=2)[:, :, ::32].swapaxes(1, 2)
    filtered = mne.filter.filter_data(x.reshape(50, 2, 512), 128, 1, 45, method="iir")
    assert stretch_index(ep.extract(filtered, sfreq=128).rows).tolist() == list(np.arange(50) // 5)
    rhythms = np.array([[tone(10, sfreq=128, phase=k)] for k in range(50)]) + noise(50, 1, 512) / 20
    assert "epoch_start" not in ep.extract(rhythms, sfreq=128).rows
