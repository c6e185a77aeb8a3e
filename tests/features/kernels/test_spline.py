import numba
import numpy as np
import pytest
from scipy.interpolate import CubicSpline

from eegpipe.features.kernels.lanes import LANES
from eegpipe.features.kernels.spline import WORK_ROWS, draw_spline_sum


@numba.njit  # not cached, because a cache would not notice changes to the spline
def draw(t, y, n_knots, ends, out, n, work):
    draw_spline_sum(t, y, n_knots, ends, out, n, work)


def spline_through(t, y):
    return CubicSpline(t, y, bc_type="natural" if len(t) == 3 else "not-a-knot")


@pytest.mark.parametrize("longest_gap", [1, 3, 20, 3000])
@pytest.mark.parametrize("n_knots", [6, 7, 8, 9, 64, 65, 301])
@pytest.mark.parametrize("fillers", [0, 1, 2])
def test_the_sum_agrees_with_scipys_splines(n_knots, longest_gap, fillers):
    rng = np.random.default_rng(n_knots)
    total = n_knots + 2 * fillers
    t = rng.integers(1, longest_gap + 1, total).cumsum()
    y = rng.standard_normal(total)
    knots = np.arange(fillers, fillers + n_knots)
    t -= (t[knots[1]] + t[knots[2]]) // 2  # the samples begin between two knots, and end on one
    n = t[knots[-2]] + 1
    splines = knots[::2], knots[1::2]
    expected = sum(spline_through(t[own], y[own])(np.arange(n)) for own in splines)

    spare = LANES + 2
    t, y = np.pad(t, (0, spare)).astype(np.int32), np.pad(y, (0, spare))
    ends = np.array([own[[0, -1]] for own in splines])
    # What an earlier call has left behind must not matter.
    out, work = np.full(n + spare, np.nan), np.full((WORK_ROWS, len(t)), np.nan)
    draw(t, y, total, ends, out, n, work)
    np.testing.assert_allclose(out[:n], expected, atol=1e-11 * np.abs(expected).max())
