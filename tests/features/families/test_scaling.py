import antropy
import mne
import numpy as np
import pytest
from scipy import signal
from specparam import SpectralModel

import eegpipe as ep
from tests.helpers import make_raw, noise, values_of


def coloured(exponent, offset=2.0, *, peak=0.0, seconds=900, seed=0):
    """Noise at 200 Hz whose density is 10^offset / f^exponent, with a peak of `peak` decades."""
    freqs = np.maximum(np.fft.rfftfreq(200 * seconds, 1 / 200), 0.5)
    decades = offset - exponent * np.log10(freqs) + peak * np.exp(-0.5 * (freqs - 10) ** 2)
    return np.fft.irfft(np.fft.rfft(noise(200 * seconds, seed=seed)) * 10 ** (decades / 2))


@pytest.mark.parametrize("n", [60, 512, 801, 5000])
def test_dfa_is_antropys(n):
    for x in (noise(n), noise(n).cumsum() + 1000):
        assert values_of(x, "dfa").item() == pytest.approx(antropy.detrended_fluctuation(x))


def test_dfa_of_white_noise_and_of_a_random_walk():
    x, boxes = noise(40_000), {"shortest": 16, "longest": 400}
    assert values_of(x, "dfa", **boxes).item() == pytest.approx(0.5, abs=0.03)
    assert values_of(x.cumsum(), "dfa", **boxes).item() == pytest.approx(1.5, abs=0.03)


@pytest.mark.parametrize("peak", [0, 0.5, 1.5])
@pytest.mark.parametrize("exponent", [0, 1, 2])
def test_the_aperiodic_part_is_found_under_a_peak(exponent, peak):
    found = values_of(coloured(exponent, peak=peak), "aperiodic", segment=2)
    np.testing.assert_allclose(found[["exponent", "offset"]], [exponent, 2], atol=0.06)


@pytest.mark.filterwarnings("ignore")  # of specparam's own arithmetic
def test_the_aperiodic_part_is_close_to_specparams():
    x = coloured(1.4, 1.5, peak=1)
    model = SpectralModel(verbose=False, peak_width_limits=(1, 8))
    model.fit(*signal.welch(x, 200, "hamming", 400), [2, 40])
    found = values_of(x, "aperiodic", segment=2)[["offset", "exponent"]]
    np.testing.assert_allclose(found, model.get_params("aperiodic"), atol=0.06)


def test_the_aperiodic_part_is_fitted_where_the_filter_passes():
    raw = make_raw(coloured(1)[None], 200, ["Cz"])
    with mne.use_log_level("ERROR"):
        raw.filter(None, 25)
    assert ep.extract(raw, "aperiodic", window=None).values[0, 0] == pytest.approx(1, abs=0.08)
    with pytest.raises(ep.EegpipeError, match="must lie in the data's 0-25 Hz"):
        ep.extract(raw, {"aperiodic": {"frequencies": [30, 45]}})
