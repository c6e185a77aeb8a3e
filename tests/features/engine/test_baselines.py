import numpy as np
import pytest
from scipy import signal

import eegpipe as ep
from tests.helpers import make_raw, noise, tone

TRIALS = [ep.Trial(5, 13, baseline=(0, 5)), ep.Trial(18, 26, baseline=(13, 18))]


def recording(*pieces):
    x = np.concatenate([tone(f, a, sfreq=128, seconds=s) for f, a, s in pieces])
    return make_raw(x + noise(2, len(x)) / 1000, names=["O1", "O2"])


def test_each_trial_takes_its_iaf_from_its_baseline_and_its_bands_follow():
    raw = recording((8.5, 10, 5), (10, 10, 8), (11.5, 10, 5), (10, 10, 8))
    fm = ep.extract(raw, "de", bands="iaf", trials=TRIALS).select(channel="O1")
    np.testing.assert_allclose(fm.rows["iaf"], [8.5, 8.5, 11.5, 11.5], atol=1e-3)
    assert [fm.bands[i] for i in fm.values.argmax(axis=1)] == ["alpha3"] * 2 + ["alpha2"] * 2
    assert len(fm.bands) == 10


def test_without_a_baseline_the_iaf_is_the_recordings_centre_of_gravity():
    x = noise(8, 128 * 20).cumsum(axis=1)
    freqs, power = signal.welch(x, 128, "hamming", 512)
    alpha = (freqs >= 7.5) & (freqs <= 12.5)
    expected = np.average(freqs[alpha], weights=power.mean(axis=0)[alpha])
    np.testing.assert_allclose(ep.extract(make_raw(x), bands="iaf").rows["iaf"], expected)


@pytest.mark.parametrize(
    "name", ["de", "psd", "ar_power", "peak_frequency", "plv", "dasm", "covariance"]
)
def test_iaf_bands_are_the_fixed_bands_at_those_edges(name):
    raw = make_raw(noise(8, 128 * 8))
    adjusted = ep.extract(raw, name, bands="iaf-broad", iaf=9.0)
    edges = {"theta": (3, 5), "alpha": (5, 11), "beta": (11, 29), "gamma": (29, 50)}
    np.testing.assert_allclose(adjusted.values, ep.extract(raw, name, bands=edges).values)


def test_baseline_correction():
    raw = recording((10, 5, 5), (10, 10, 8), (10, 20, 5), (10, 10, 8))
    de = ep.extract(raw, "de", trials=TRIALS, baseline="subtract").select(band="alpha")
    np.testing.assert_allclose(de.values[:, 0], np.log([2, 2, 0.5, 0.5]), atol=1e-3)
    psd = ep.extract(raw, "psd", trials=TRIALS, baseline="divide").select(band="alpha")
    np.testing.assert_allclose(psd.values[:, 0], [4, 4, 0.25, 0.25], rtol=1e-3)
    with pytest.raises(ValueError, match="the shortest lasts 5 s"):
        ep.extract(raw, trials=TRIALS, window=8, baseline="subtract")


@pytest.mark.parametrize(
    "request_", ["de", {"psd": {"log": True}}, "spectrum", "statistics"], ids=str
)
def test_dividing_what_can_be_zero_or_negative_gets_the_advice_to_subtract(request_):
    raw = make_raw(noise(2, 26 * 128), names=["O1", "O2"])
    with pytest.warns(ep.EegpipeWarning, match='does not suit .* Use "subtract"'):
        ep.extract(raw, request_, trials=TRIALS, baseline="divide")
