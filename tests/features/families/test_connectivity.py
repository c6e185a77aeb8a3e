import numpy as np
import pytest
from mne_connectivity import spectral_connectivity_epochs
from mne_features.bivariate import compute_phase_lock_val
from numpy.lib.stride_tricks import sliding_window_view
from scipy import signal

import eegpipe as ep
from tests.helpers import noise, tone


def features(x, request, names=None):
    return ep.extract(np.asarray(x)[None], request, sfreq=200, ch_names=names)


def test_plv():
    x = np.array([tone(10), tone(10, 3, phase=2), tone(11)])
    np.testing.assert_allclose(
        features(x, "plv").select(band="alpha").values, [[1, 0, 0]], atol=1e-9
    )
    x = noise(4, 801) + noise(801, seed=1)
    x -= x.mean(axis=1, keepdims=True)
    ours = features(x, {"plv": {"bands": {"all": (0, 100)}}}).values[0]
    np.testing.assert_allclose(ours, compute_phase_lock_val(x))
    freqs = np.fft.rfftfreq(801, 1 / 200)
    alpha = np.fft.irfft(np.fft.rfft(x) * ((freqs >= 8) & (freqs < 13)), 801)
    ours = features(x, "plv").select(band="alpha").values[0]
    np.testing.assert_allclose(ours, compute_phase_lock_val(alpha), atol=0.01)


def test_covariance():
    x = [tone(10, 10), tone(10, 4, phase=0.3 + np.pi / 3) + tone(40, 9)]
    alpha = features(x, "covariance").select(band="alpha")
    assert alpha.columns["channel"].tolist() == ["ch1", "ch1-ch2", "ch2"]
    np.testing.assert_allclose(alpha.values[0], [50, 10, 8], rtol=0.01)
    x = noise(3, 60_000) + noise(60_000, seed=1)
    beta = signal.filtfilt(signal.firwin(1001, (13, 30), pass_zero=False, fs=200), 1, x)
    ours = features(x, "covariance").select(band="beta").values[0]
    np.testing.assert_allclose(ours, np.cov(beta)[np.triu_indices(3)], rtol=0.05)


def test_coherence_of_a_shared_source_in_noise_and_scipys():
    x = noise(2, 40_000) + noise(40_000, seed=1)
    np.testing.assert_allclose(features(x, "coherence").values, 0.25, atol=0.04)
    freqs, expected = signal.coherence(*x[:, :800], fs=200, nperseg=200)
    ours = features(x[:, :800], "coherence").select(band="alpha").values.item()
    assert ours == pytest.approx(expected[(freqs >= 8) & (freqs < 13)].mean())


def test_wpli_sees_a_lag_and_is_blind_to_a_copy():
    x = noise(800)
    values = features([x, signal.hilbert(x).imag, -0.3 * x], "wpli").to_array()[0]
    np.testing.assert_allclose(values, [[1, 0, 1]] * 5, atol=0.01)
    assert features(noise(2, 40_000), "wpli").values.max() < 0.15


@pytest.mark.filterwarnings("ignore")  # of the peer's few cycles in a segment
def test_coherence_and_wpli_are_mne_connectivitys():
    x = noise(3, 2000) + [np.roll(noise(2000, seed=1), lag) for lag in range(3)]
    segments = sliding_window_view(x, 200, axis=1)[:, ::100].swapaxes(0, 1)
    pairs, ways = (
        np.triu_indices(3, 1),
        {"coherence": {"squared": False}, "wpli": {"pooled": False}},
    )
    peers = spectral_connectivity_epochs(
        segments,
        method=["coh", "wpli"],
        indices=pairs,
        sfreq=200,
        mode="fourier",
        fmin=13,
        fmax=29,
        faverage=True,
        verbose="ERROR",
    )
    ours = features(x, ways).select(band="beta").values[0]
    np.testing.assert_allclose(ours, np.ravel([own.get_data() for own in peers]), atol=0.005)
