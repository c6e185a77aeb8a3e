"""Causal cleaning against closed forms, SciPy and a real recording."""

import numpy as np
import pytest
from scipy import signal

import eegpipe as ep
from eegpipe.preprocessing.causal.filters import Resampler
from tests.helpers import CAP, make_raw, noise, scalp_noise, tone

PLAIN = {"causal": True, "reference": None, "ica": False}


def cleaned(x, sfreq=200, names=CAP, **options):
    return ep.preprocess(make_raw(x, sfreq, names), **PLAIN | options)


@pytest.mark.parametrize(
    ("frequency", "gain"), [(0.5, 0.062), (1, 0.707), (10, 1), (30, 1), (50, 0), (60, 0), (80, 0)]
)
def test_the_filters_have_butterworths_gain_and_stop_the_hum(frequency, gain):
    x = tone(frequency, 50, seconds=40)[None] + 4000
    out = cleaned(x, names=["Cz"]).get_data()[0, -4000:] * 1e6
    assert out.std() * np.sqrt(2) / 50 == pytest.approx(gain, abs=0.003)


@pytest.mark.parametrize(("up", "down"), [(1, 2), (32, 125), (5, 4)])
def test_the_resampler_is_scipys_with_a_lag(up, down):
    x, resampler = noise(2, 3000), Resampler(2, 100 * down, 100 * up)
    chunks = np.split(x, [1, 2, 50, 51, 700], axis=1)
    ours = np.hstack([resampler.push(own, np.zeros(own.shape, np.int8))[0] for own in chunks])
    lag = 10 * max(up, down) / down
    if lag % 1:  # SciPy's samples then lie between ours, so the input is delayed to match
        expected = signal.resample_poly(np.pad(x, ((0, 0), (10, 0))), up, down, axis=1)
    else:
        expected = np.pad(signal.resample_poly(x, up, down, axis=1), ((0, 0), (int(lag), 0)))
    np.testing.assert_allclose(ours[:, 20:], expected[:, 20 : ours.shape[1]], atol=1e-9)


def test_a_jump_costs_one_window_and_does_not_ring_into_the_next():
    x = scalp_noise()
    jumped = x + 20_000 * (np.arange(x.shape[1]) >= 1580)
    usual, mended = (ep.extract(cleaned(own)) for own in (x, jumped))
    assert mended.info["dropped"] == {"spike": 1}
    np.testing.assert_allclose(mended.values[1:], usual.values[2:], atol=0.05)


@pytest.mark.parametrize("fault", ["flat", "nan", "noisy"])
def test_a_channel_is_interpolated_as_mne_does_while_it_fails(fault):
    x = scalp_noise()
    expected = cleaned(x)
    expected.info["bads"] = ["Cz"]
    expected.interpolate_bads(verbose="ERROR")
    x[9, 1600:3200] = {"flat": 0, "nan": np.nan, "noisy": 10 * noise(1600)}[fault]
    with pytest.warns(ep.EegpipeWarning, match=rf"interpolated Cz \({fault}, for"):
        raw = cleaned(x)
    np.testing.assert_allclose(
        raw.get_data("Cz", 2200, 3200), expected.get_data("Cz", 2200, 3200), atol=1e-9
    )
    assert ep.extract(raw).rows["start"].tolist() == [0, 4, 12, 16, 20]


@pytest.mark.parametrize(("reference", "sources"), [("average", CAP), (["T7", "T8"],) * 2])
def test_the_reference_is_the_mean_of_its_channels(reference, sources):
    plain, referenced = cleaned(scalp_noise()), cleaned(scalp_noise(), reference=reference)
    expected = plain.get_data() - plain.get_data(sources).mean(axis=0)
    np.testing.assert_allclose(referenced.get_data(), expected, atol=1e-15)


def test_real_blinks_are_removed_and_alpha_stays(real):
    raw = ep.read(real / "formats/eeglab_data.set")
    before, after = (ep.preprocess(raw, causal=True, ica=ica) for ica in (False, True))
    blinks = signal.find_peaks(before.get_data("Fpz")[0], height=80e-6, distance=128)[0]
    assert len(blinks) >= 10
    heights = [own.get_data("Fpz")[0, blinks] for own in (before, after)]
    assert np.median(np.abs(heights[1] / heights[0])) < 0.1
    alpha = [
        ep.extract(own, "psd").select(band="alpha", channel=["O1", "Oz", "O2"])
        for own in (before, after)
    ]
    assert alpha[1].values.mean() > 0.97 * alpha[0].values.mean()


def test_coarse_steps_are_not_taken_for_clipping():
    assert not ep.extract(cleaned(5 * np.round(scalp_noise() / 5))).info["dropped"]
