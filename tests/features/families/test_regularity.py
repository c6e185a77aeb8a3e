import math

import antropy
import numpy as np
import pytest

from tests.helpers import noise, tone, values_of


@pytest.mark.parametrize("order", [1, 2, 3, 5])
@pytest.mark.parametrize("n", [60, 66, 129, 800, 1026, 2500])
def test_sample_entropy_is_antropys(n, order):
    x = np.round(noise(n, seed=n).cumsum() / 10 + tone(10, 20, seconds=20)[:n])  # with ties
    ours = values_of(x, "sample_entropy", order=order, tolerance=0.6).item()
    assert ours == pytest.approx(antropy.sample_entropy(x, order, tolerance=float(0.6 * x.std())))


def test_sample_entropy_of_white_noise_is_that_of_one_match():
    expected = -math.log(math.erf(0.2 / 2))
    assert values_of(noise(8000), "sample_entropy").item() == pytest.approx(expected, abs=0.02)


def test_sample_entropy_is_zero_for_a_cycle_and_bounded_where_nothing_matches():
    assert values_of(np.arange(100) % 4, "sample_entropy").item() == 0
    unmatched = values_of(noise(30), "sample_entropy", tolerance=1e-6).item()
    assert unmatched == pytest.approx(math.log(28 * 27 / 2))


@pytest.mark.parametrize(("order", "delay"), [(2, 1), (3, 1), (3, 4), (4, 2), (6, 1)])
def test_permutation_entropy_is_antropys(order, delay):
    x = np.round(noise(1000))  # with ties
    ours = values_of(x, "permutation_entropy", order=order, delay=delay, normalize=True).item()
    assert ours == pytest.approx(antropy.perm_entropy(x, order, delay, normalize=True))


def test_permutation_entropy_of_a_ramp_a_zigzag_and_noise():
    found = [values_of(x, "permutation_entropy").item() for x in (np.arange(50), np.arange(50) % 2)]
    np.testing.assert_allclose(found, [0, math.log(2)], atol=1e-12)
    assert values_of(noise(9000), "permutation_entropy").item() == pytest.approx(math.log(6), 1e-3)
