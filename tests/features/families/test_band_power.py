import numpy as np
import pytest
from mne_features import univariate
from scipy import signal

import eegpipe as ep
from tests.features.spectra import EDGES, band_means
from tests.helpers import noise, tone, values_of


@pytest.mark.parametrize("sfreq", [128, 200, 500])
def test_de_of_tones_is_the_closed_form_at_any_rate(sfreq):
    de = values_of(tone(10, 20, sfreq=sfreq) + tone(40, 3, sfreq=sfreq) + 500, "de", sfreq=sfreq)
    expected = 0.5 * np.log(2 * np.pi * np.e * np.array([20, 3]) ** 2 / 2)
    np.testing.assert_allclose(de[["alpha", "gamma"]], expected, atol=1e-9)


@pytest.mark.parametrize(("sfreq", "n"), [(200, 800), (125, 777)])
def test_psd_agrees_with_scipy(sfreq, n):
    x = noise(n).cumsum()
    averaged = band_means(*signal.welch(x, sfreq, "hamming", sfreq))
    np.testing.assert_allclose(values_of(x, "psd", sfreq=sfreq), averaged)
    np.testing.assert_allclose(values_of(x, "psd", sfreq=sfreq, log=True), np.log(averaged))
    short_time = band_means(*signal.periodogram(x, sfreq, "hann"))
    np.testing.assert_allclose(values_of(x, "psd", sfreq=sfreq, method="stft"), short_time)


def test_real_occipital_alpha_doubles_with_closed_eyes(real):
    for subject in ("001", "002", "003", "004", "038", "040"):
        opened, closed = (
            ep.extract(ep.read(real / f"eegmmidb/S{subject}R0{run}.edf"), "psd")
            .select(band="alpha", channel=["O1", "Oz", "O2"])
            .values.mean()
            for run in (1, 2)
        )
        assert closed >= 2 * opened


def test_psd_agrees_with_mne_features():
    x = noise(8, 800).cumsum(axis=1)
    ours = ep.extract(x[None], "psd", sfreq=200).values.reshape(5, 8) * np.diff(EDGES)
    theirs = univariate.compute_pow_freq_bands(
        200,
        x,
        np.array(EDGES) - [0, 0.5],
        normalize=False,
        psd_params={"welch_n_fft": 200, "welch_n_per_seg": 200, "welch_n_overlap": 100},
    )
    np.testing.assert_allclose(ours.T.ravel(), theirs)


def test_shares_ratios_and_peaks_of_tones():
    x = tone(6, 10) + tone(10, 20) + tone(20, 5)
    shares = values_of(x, "relative_power")
    np.testing.assert_allclose(shares, np.array([0, 100, 400, 25, 0]) / 525, atol=1e-9)
    assert values_of(x, "band_ratio")["beta/theta"] == pytest.approx(0.25)
    assert values_of(x, "band_ratio", ratios=["alpha/beta"])["alpha/beta"] == pytest.approx(16)
    for peak in ("gravity", "maximum"):
        peaks = values_of(x, "peak_frequency", peak=peak)
        np.testing.assert_allclose(peaks[["theta", "alpha", "beta"]], [6, 10, 20])


def test_ar_power_keeps_a_peak_that_is_narrower_than_a_bin():
    assert values_of(tone(10.06) + noise(800) / 1e3, "ar_power")["alpha"] == pytest.approx(50, 0.02)


def test_the_spectrum_is_scipys():
    x = noise(2, 3, 512)
    fm = ep.extract(x, "spectrum", sfreq=128)
    expected = signal.welch(x, 128, "hamming", nperseg=128)[1][..., 1:51]
    np.testing.assert_allclose(fm.to_array(), np.log(expected).swapaxes(1, 2), atol=1e-9)
    assert fm.bands[9] == "10Hz"


@pytest.mark.parametrize("bands", ["standard", "seed", "seed-iv"])
def test_a_set_of_bands_holds_all_the_power_of_any_tone(bands):
    for frequency in np.arange(2, 49, 0.5):
        de = values_of(tone(frequency, 20), "de", bands=bands)
        assert np.sum(np.exp(2 * de) / (2 * np.pi * np.e)) == pytest.approx(200)
