import numpy as np
import pytest

from eegpipe.live.gaps import Gaps


def lost(kept, jitter, late=0.0):
    stamps = 5000 + kept / 100 + jitter * np.random.default_rng(0).uniform(size=len(kept)) + late
    gaps, parts = Gaps(100, 1), np.array_split(np.arange(len(kept)), 37)
    chunks = [own for part in parts for own in gaps.split(kept[None, part], stamps[part], 0.3)]
    np.testing.assert_array_equal(np.hstack([own.samples for own in chunks])[0], kept)
    return {int(own.samples[0, 0]): own.n_lost for own in chunks if own.n_lost}


def test_exact_stamps_show_every_lost_sample():
    assert lost(np.delete(np.arange(1000), [300, *range(500, 560)]), 0) == {301: 1, 560: 60}


def test_jitter_is_no_gap_but_a_long_silence_is():
    assert lost(np.arange(1000), 0.1) == {}
    assert lost(np.delete(np.arange(1000), range(500, 600)), 0.1) == pytest.approx(
        {600: 100}, abs=10
    )


def test_samples_that_are_stamped_on_a_late_arrival_are_not_lost():
    numbers = np.arange(1000)
    stalled = np.where((numbers >= 500) & (numbers < 560), (559 - numbers) / 100, 0)
    assert lost(numbers, 0.001, stalled) == {}
    assert lost(numbers, 0.001, (49 - numbers % 50) / 100) == {}  # packets of half a second


def test_a_change_of_the_clock_costs_one_window_and_not_years():
    assert lost(np.arange(1000), 0, 1.7e9 * (np.arange(1000) >= 500)) == {500: 1}
