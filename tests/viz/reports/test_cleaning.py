import numpy as np
from scipy import signal

from eegpipe.viz.reports.cleaning import spectra_of
from tests.helpers import make_raw, noise


def test_each_channels_spectrum_is_scipys():
    x = 300 + noise(8, 128 * 10)
    freqs, density = spectra_of(make_raw(x))
    all_freqs, expected = signal.welch(x, 128, np.hanning(258)[1:-1], noverlap=0)
    np.testing.assert_array_equal(freqs, all_freqs[1:])
    # SciPy does not double the bin at the Nyquist frequency.
    np.testing.assert_allclose(density[:, :-1], expected[:, 1:-1])
