import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PyEMD import EMD

import eegpipe as ep
from tests.helpers import noise


def reference(x):
    sifter = EMD()
    sifter.emd(x, max_imf=5)
    return sifter.get_imfs_and_residue()[0]


@given(n=st.integers(64, 700), seed=st.integers(0, 999), quantised=st.booleans())
def test_the_compiled_sifter_agrees_with_emd_signal(n, seed, quantised):
    x = noise(n, seed=seed) + noise(n, seed=seed + 1).cumsum()
    x[3:-3] = x[3:-3].round() if quantised else x[3:-3]
    np.testing.assert_allclose(ep.emd(x)[0][:2], reference(x)[:2], atol=1e-7)


@pytest.mark.parametrize("n", [8, 12, 20, 64, 65, 66, 129])
def test_short_signals_with_few_extrema_to_mirror(n):
    for seed in range(40):
        x = 10 * noise(n, seed=seed).cumsum()
        for ours, theirs in zip(ep.emd(x)[0][:1], reference(x), strict=False):
            np.testing.assert_allclose(ours, theirs, atol=1e-7)


def test_a_signal_does_not_depend_on_those_sifted_before_it():
    signals = np.array([1e9 * noise(300), noise(300).cumsum().cumsum(), np.zeros(300), noise(300)])
    np.testing.assert_array_equal(ep.emd(signals)[0], [ep.emd(x)[0] for x in signals])


def test_rounding_does_not_break_ties_between_an_end_and_an_extremum():
    steps = np.random.default_rng(5).standard_normal((3000, 10)).cumsum(axis=1).round()
    np.testing.assert_allclose(ep.emd(3 * steps)[0] / 3, ep.emd(steps)[0], atol=1e-9)


def test_on_real_eeg(real):
    raw = ep.preprocess(ep.read(real / "eegmmidb/S001R02.edf"), ica=False)
    volts = raw.get_data(start=1600, stop=2240)
    imfs, residue = ep.emd(volts * 1e6)
    correlations = [
        [
            np.corrcoef(ours, theirs)[0, 1]
            for ours, theirs in zip(modes[:3], reference(x), strict=False)
        ]
        for modes, x in zip(imfs, volts * 1e6, strict=True)
    ]
    assert (np.median(correlations, axis=0) >= 0.99).all()
    np.testing.assert_allclose(imfs.sum(axis=1) + residue, volts * 1e6, atol=1e-9)
    np.testing.assert_allclose(ep.emd(volts)[0] * 1e6, imfs, atol=1e-7)
