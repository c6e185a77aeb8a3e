"""The sum of two cubic splines whose knots alternate, as the maxima and minima of a signal do.

One spline goes through the even knots and the other through the odd ones. So piece j runs from
knot j to knot j + 2, and every step serves both splines at once. From one knot to the next their
sum is a single cubic, which is drawn in place of the two.
"""

import numpy as np

from eegpipe.features.kernels.compiled import inner_kernel
from eegpipe.features.kernels.lanes import LANES, counting, first_half, load, load_pair, store

WORK_ROWS = 7
_CHUNK = 64  # knots after which the minors are scaled back, well before they can underflow
_SHORT_GAP = 2.5  # up to this mean gap between knots, half a vector covers nearly every gap

# The coefficients of 1, d, d² and d³, where d is the distance from a knot.
Cubic = tuple[float, float, float, float]
Cubics = tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]


@inner_kernel
def draw_spline_sum(
    t: np.ndarray,
    y: np.ndarray,
    n_knots: int,
    ends: np.ndarray,
    out: np.ndarray,
    n: int,
    work: np.ndarray,
) -> None:
    """Write the sum of the two splines through (t, y) at 0, 1, ... n − 1 to `out`.

    `t` is int32. It rises along each spline and, within those samples, from each knot to the next.
    Each row of `ends` has the first and the last knot of a spline. They span those samples, and any
    knots beyond them only fill a place. The ends are not-a-knot, or natural with only three knots.
    `work` is (WORK_ROWS, len(t)). `t`, `y` and `out` have `LANES` + 2 spare places, and `t` is
    overwritten beyond the samples.
    """
    inverse, secant, slope, diagonal, side = work[0], work[1], work[2], work[3], work[4]
    for j in range(0, n_knots, LANES):
        inverse_width = 1.0 / (load(t, j + 2) - load(t, j))
        store(inverse, j, inverse_width)
        store(secant, j, (load(y, j + 2) - load(y, j)) * inverse_width)
    _write_equations(inverse, secant, n_knots, ends, diagonal, side)
    _solve(diagonal, inverse, side, n_knots, slope)

    cubics = work[3], work[4], work[5], work[6]
    for j in range(0, n_knots - 3, LANES):
        # Cubic j begins at knot j + 1, as does a piece of one spline. The other's is under way.
        a0, a1, a2, a3 = _pieces(y, inverse, secant, slope, j + 1)
        under_way = _pieces(y, inverse, secant, slope, j)
        b0, b1, b2, b3 = _move_origin(under_way, load(t, j + 1) - load(t, j))
        store(cubics[0], j, a0 + b0)
        store(cubics[1], j, a1 + b1)
        store(cubics[2], j, a2 + b2)
        store(cubics[3], j, a3 + b3)
    _draw(cubics, t[1:], n_knots - 3, out, n)


@inner_kernel
def _write_equations(
    inverse: np.ndarray,
    secant: np.ndarray,
    n_knots: int,
    ends: np.ndarray,
    diagonal: np.ndarray,
    side: np.ndarray,
) -> None:
    """The symmetric equations for the slopes s, with one row for each knot:

    inverse[j − 2] s[j − 2] + diagonal[j] s[j] + inverse[j] s[j + 2] = side[j]

    Beyond the ends they are s = 0, for which `inverse` is cleared there.
    """
    for j in range(2, n_knots - 2, LANES):
        before, after = load(inverse, j - 2), load(inverse, j)
        store(diagonal, j, 2.0 * (before + after))
        store(side, j, 3.0 * (before * load(secant, j - 2) + after * load(secant, j)))
    for spline in range(2):
        first, last = ends[spline, 0], ends[spline, 1]
        natural = last - first == 4
        diagonal[first], side[first] = _end_row(inverse, secant, first, first + 2, natural)
        diagonal[last], side[last] = _end_row(inverse, secant, last - 2, last - 4, natural)
        inverse[last] = 0.0
        for j in range(first % 2, first, 2):
            inverse[j], diagonal[j], side[j] = 0.0, 1.0, 0.0
        for j in range(last + 2, n_knots + 1, 2):  # one more completes the last pair
            inverse[j], diagonal[j], side[j] = 0.0, 1.0, 0.0


@inner_kernel
def _end_row(
    inverse: np.ndarray, secant: np.ndarray, outer: int, inner: int, natural: bool
) -> tuple[float, float]:
    """The diagonal and the right side at an end, from the two pieces nearest to it."""
    if natural:
        return 2 * inverse[outer], 3 * inverse[outer] * secant[outer]
    share = inverse[outer] / (inverse[outer] + inverse[inner])
    side = share * (3 - share) * secant[outer] + (1 - share) ** 2 * secant[inner]
    return inverse[outer] * share, inverse[outer] * side


@inner_kernel
def _solve(
    diagonal: np.ndarray, beside: np.ndarray, side: np.ndarray, n_knots: int, slope: np.ndarray
) -> None:
    """The Thomas algorithm, with one spline in each lane. It overwrites `diagonal` and `side`.

    Its pivots are ratios of successive leading minors. The minors follow a recurrence without
    division, so no step waits for the division of the step before.
    """
    zero = 0.0 * load_pair(diagonal, 0)
    minor = minor_before = zero + 1.0
    coupling = factor = reduced = solved = zero
    for chunk in range(0, n_knots, _CHUNK):
        for j in range(chunk, min(chunk + _CHUNK, n_knots), 2):
            following = load_pair(diagonal, j) * minor - coupling * coupling * minor_before
            minor, minor_before = following, minor
            inverse_pivot = minor_before / minor
            reduced = load_pair(side, j) - factor * reduced
            coupling = load_pair(beside, j)
            factor = coupling * inverse_pivot
            store(diagonal, j, factor)
            store(side, j, reduced * inverse_pivot)
        minor, minor_before = zero + 1.0, minor_before / minor
    for j in range((n_knots - 1) // 2 * 2, -1, -2):
        solved = load_pair(side, j) - load_pair(diagonal, j) * solved
        store(slope, j, solved)


@inner_kernel
def _pieces(
    y: np.ndarray, inverse: np.ndarray, secant: np.ndarray, slope: np.ndarray, j: int
) -> Cubic:
    """The pieces from number j on, one in each lane."""
    first_slope, chord, inverse_width = load(slope, j), load(secant, j), load(inverse, j)
    bend = (first_slope + load(slope, j + 2) - 2.0 * chord) * inverse_width
    square = (chord - first_slope) * inverse_width - bend
    return load(y, j), first_slope, square, bend * inverse_width


@inner_kernel
def _move_origin(cubic: Cubic, distance: float) -> Cubic:
    """The same curve about an origin that lies `distance` later, by Horner's scheme."""
    c0, c1, c2, c3 = cubic
    step = c3 * distance
    once = c2 + step
    twice = once + step
    linear = once * distance + c1
    return linear * distance + c0, twice * distance + linear, twice + step, c3


@inner_kernel
def _draw(cubics: Cubics, t: np.ndarray, n_cubics: int, out: np.ndarray, n: int) -> None:
    """Draw cubic j from t[j] to t[j + 1], as far as that lies among the samples."""
    first, last = 0, n_cubics - 1
    while t[first + 1] <= 0:
        first += 1
    # A knot on the last sample begins a cubic, so that equal heights stay exactly equal there.
    while t[last] >= n:
        last -= 1
    c0, c1, c2, c3 = cubics
    c0[first], c1[first], c2[first], c3[first] = _move_origin(
        (c0[first], c1[first], c2[first], c3[first]), -t[first]
    )
    t[last + 1] = n
    if n < _SHORT_GAP * n_cubics:
        _draw_vectors(cubics, t[1:], first, last, first_half(counting(0)), LANES // 2, out)
    else:
        _draw_vectors(cubics, t[1:], first, last, counting(0), LANES, out)


@inner_kernel
def _draw_vectors(
    cubics: Cubics,
    stops: np.ndarray,
    first: int,
    last: int,
    offsets: float,
    width: int,
    out: np.ndarray,
) -> None:
    """Draw cubics one after another, in vectors whose lanes are `offsets`: 0, 1, ... width − 1.

    Each cubic writes whole vectors and runs past its stop, where the next one writes over it.
    Most cubics then take exactly one vector, which the branch predictor learns.
    """
    start = 0
    for j in range(np.uint64(first), np.uint64(last + 1)):  # unsigned, so not checked for a sign
        c0, c1, c2, c3 = cubics[0][j], cubics[1][j], cubics[2][j], cubics[3][j]
        d, stop = offsets, stops[j]
        store(out, start, ((d * c3 + c2) * d + c1) * d + c0)
        while start + width < stop:
            start, d = start + width, d + width
            store(out, start, ((d * c3 + c2) * d + c1) * d + c0)
        start = stop
