import numpy as np
import pytest
from scipy import signal

import eegpipe as ep
from tests.helpers import noise, tone, values_of

EDGES = [(1, 4), (4, 8), (8, 13), (13, 30), (30, 50)]


def band_means(freqs, density):
    return [density[(freqs >= low) & (freqs < high)].mean() for low, high in EDGES]


@pytest.mark.parametrize("sfreq", [128, 200, 500])
def test_de_of_tones_is_the_closed_form_at_any_rate(sfreq):
    de = values_of(tone(10, 20, sfreq=sfreq) + tone(40, 3, sfreq=sfreq) + 500, "de", sfreq=sfreq)
    expected = 0.5 * np.log(2 * np.pi * np.e * np.array([20, 3]) ** 2 / 2)
    np.testing.assert_allclose(de[["alpha", "gamma"]], expected, atol=1e-9)


@pytest.mark.parametrize(("sfreq", "n"), [(200, 800), (125, 777)])
def test_psd_agrees_with_scipy(sfreq, n):
    x = noise(n).cumsum()
    welch = band_means(*signal.welch(x, sfreq, "hamming", sfreq))
    np.testing.assert_allclose(values_of(x, "psd", sfreq=sfreq), welch)
    np.testing.assert_allclose(values_of(x, "psd", sfreq=sfreq, log=True), np.log(welch))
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
