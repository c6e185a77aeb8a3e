import numpy as np
import pytest

from eegpipe.core.recording.fingerprints import find_landmarks, shared_moments
from tests.helpers import noise, tone

CHANNELS = {"F3": 0, "Cz": 1, "O2": 2}


def moments(sfreq=128, **recordings):
    return shared_moments({k: [find_landmarks(x, CHANNELS, sfreq)] for k, x in recordings.items()})


@pytest.mark.parametrize("sfreq", [128, 250, 2048])
def test_a_stretch_is_found_after_cropping_scaling_and_rounding(sfreq):
    x = noise(3, 60 * sfreq)
    copy = np.round(3.7 * x[:, 20 * sfreq + 7 : 35 * sfreq] + 4000, 1)
    other = np.hstack([noise(3, 5 * sfreq, seed=1), copy])
    found = moments(sfreq, a=x, b=other, c=noise(3, 60 * sfreq, seed=2))
    assert len(found) > 6
    assert (set(found["recording"]), set(found["original"])) == ({"b"}, {"a"})
    np.testing.assert_allclose(
        found["original_second"] - found["second"], 15 + 7 / sfreq, atol=2e-3
    )


def test_the_order_of_the_channels_is_no_part_of_it():
    x = noise(3, 1280)
    assert find_landmarks(x, CHANNELS, 128) == find_landmarks(
        x[::-1], {"F3": 2, "Cz": 1, "O2": 0}, 128
    )


def test_a_stretch_that_repeats_within_one_recording():
    x = noise(3, 128 * 10)
    found = moments(a=np.hstack([x, noise(3, 128 * 10, seed=1), x]))
    assert len(found) > 5
    np.testing.assert_allclose(found["second"] - found["original_second"], 20, atol=2e-3)


@pytest.mark.parametrize("amplitude", [0, 30, 300, 30_000])
def test_mains_and_coarse_steps_make_no_copies(amplitude):
    mains = tone(50, amplitude, sfreq=250, seconds=300)
    recordings = {str(i): np.round(noise(3, len(mains), seed=i) / 8) * 8 + mains for i in range(12)}
    assert moments(250, **recordings).empty


def test_flat_short_and_broken_signals_have_none():
    for x in (np.zeros((3, 999)), noise(3, 5), np.full((3, 999), np.nan)):
        assert find_landmarks(x, CHANNELS, 128) == ""
