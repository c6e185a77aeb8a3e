import numpy as np
import pytest
from PyEMD import CEEMDAN, EEMD, EMD
from scipy import signal

import eegpipe as ep
from tests.helpers import noise, tone, values_of


def test_two_tones_are_taken_apart():
    features = values_of(tone(31, 4) + tone(5, 9), "hilbert")
    measured = features[["amplitude1", "frequency1", "amplitude2", "frequency2", "energy2"]]
    np.testing.assert_allclose(measured, [4, 31, 9, 5, 800 * 81 / 2], rtol=0.06)


def test_the_measures_agree_with_scipys_analytic_signal():
    x = noise(799).cumsum()
    imfs = ep.emd(x)[0]
    analytic = signal.hilbert(imfs)
    phase = np.angle(analytic)
    frequency = np.diff(np.unwrap(phase)).mean(axis=1) * 200 / (2 * np.pi)
    expected = [np.abs(analytic).mean(axis=1), phase.mean(axis=1), frequency, (imfs**2).sum(axis=1)]
    np.testing.assert_allclose(values_of(x, "hilbert"), np.transpose(expected).ravel(), atol=1e-9)


def test_missing_modes_are_zero():
    assert not values_of(np.arange(800.0) ** 2, "hilbert").any()
    features = values_of(tone(10), "hilbert")
    assert len(features) == 20
    assert not features[4:].any()


@pytest.mark.parametrize("backend", ["emd-signal", "eemd", "ceemdan"])
def test_other_back_ends_are_repeatable_in_any_unit(backend):
    x = tone(31, 4, seconds=1) + tone(5, 9, seconds=1) + noise(200) / 10
    imfs, _ = ep.emd(x, backend=backend, ensemble=4)
    np.testing.assert_allclose(
        ep.emd(x * 1e-6, backend=backend, ensemble=4)[0] * 1e6, imfs, atol=1e-6
    )
    library = {"emd-signal": EMD, "eemd": EEMD, "ceemdan": CEEMDAN}[backend](
        trials=4, parallel=False
    )
    if backend != "emd-signal":
        library.noise_seed(0)
    np.testing.assert_allclose(imfs[0], library(x, max_imf=5)[0], atol=1e-6)
