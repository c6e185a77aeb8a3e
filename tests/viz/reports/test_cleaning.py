import numpy as np
from scipy import signal

from eegpipe.viz.reports.cleaning import mean_spectrum
from tests.helpers import make_raw, noise


def test_the_mean_spectrum_is_scipys():
    x = 300 + noise(8, 128 * 10)
    freqs, density = mean_spectrum(make_raw(x))
    all_freqs, expected = signal.welch(x, 128, np.hanning(258)[1:-1], noverlap=0)
    np.testing.assert_array_equal(freqs, all_freqs[1:])
    # SciPy does not double the bin at the Nyquist frequency.
    np.testing.assert_allclose(density[:-1], np.median(expected, axis=0)[1:-1])
