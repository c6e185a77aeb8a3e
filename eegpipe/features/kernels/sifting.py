"""Empirical mode decomposition (Huang et al. 1998), compiled.

A sift subtracts the mean of the splines through the maxima and through the minima. A mode is
finished when its maxima are positive and its minima negative, its extrema and zero crossings
differ in number by at most one, and the last sift took less than a fifth of its energy. That is
emd-signal's default rule, less its absolute thresholds, which make the result depend on the unit.
"""

import numpy as np

from eegpipe.features.kernels.compiled import inner_kernel, kernel
from eegpipe.features.kernels.lanes import LANES, append_set_bits, rises
from eegpipe.features.kernels.spline import WORK_ROWS, draw_spline_sum

_MAX_SIFTS = 1000
_ENERGY_SHARE = 0.2
_MIRRORED = 4  # knots beyond each end of the signal, two for each envelope
_SPARE = 72  # vectors are read and written past the end of a signal


@kernel
def sift(signals: np.ndarray, n_imfs: int) -> np.ndarray:
    """The first modes of each signal, as (signals, modes, samples). A missing mode is zero."""
    n = signals.shape[1]
    imfs = np.zeros((len(signals), n_imfs, n))
    room = (n + _SPARE) // LANES * LANES  # whole vectors, so that every row is aligned
    rows, work = np.zeros((4, room)), np.zeros((WORK_ROWS, room))
    mode, residue, envelope_sum, y = rows[0], rows[1], rows[2], rows[3]
    t, ends = np.zeros(room, dtype=np.int32), np.empty((2, 2), dtype=np.int64)
    for s in range(len(signals)):
        signal, floor = signals[s], 0.0
        for i in range(n):
            mode[i] = residue[i] = signal[i]
            floor += 1e-24 * signal[i] ** 2  # below this, a residue is rounding error
        for k in range(n_imfs):
            if not _sift_mode(mode, n, floor, t, y, ends, envelope_sum, work):
                break
            imf = imfs[s, k]
            for i in range(n):
                imf[i] = mode[i]
                mode[i] = residue[i] = residue[i] - mode[i]
    return imfs


@inner_kernel
def _sift_mode(
    x: np.ndarray,
    n: int,
    floor: float,
    t: np.ndarray,
    y: np.ndarray,
    ends: np.ndarray,
    envelope_sum: np.ndarray,
    work: np.ndarray,
) -> bool:
    """Sift the first `n` values of `x` in place. False if they are a trend, and no mode.

    `t`, `y` and `ends` are room for the knots of both envelopes.
    """
    extrema = t[_MIRRORED:]
    count = _find_extrema(x, n, extrema)
    for _ in range(_MAX_SIFTS):
        if count < 3:
            return False
        n_knots = count + 2 * _MIRRORED
        _place_knots(x, n, count, t, y, ends)
        draw_spline_sum(t, y, n_knots, ends, envelope_sum, n, work)
        energy = taken = 0.0
        for i in range(n):
            mean = 0.5 * envelope_sum[i]
            energy += x[i] ** 2
            taken += mean**2
            x[i] -= mean
        if energy <= floor:
            return False
        count = _find_extrema(x, n, extrema)
        if taken < _ENERGY_SHARE * energy and _straddles_zero(y, n_knots):
            crossings = 0
            for i in range(n - 1):
                crossings += (x[i] < 0) != (x[i + 1] < 0)
            if abs(count - crossings) < 2:
                break
    return True


@inner_kernel
def _straddles_zero(y: np.ndarray, n_knots: int) -> bool:
    """Whether no knot of the upper envelope is negative, and none of the lower one positive."""
    sign = 1.0 if y[_MIRRORED] > y[_MIRRORED + 1] else -1.0
    wrong = 0
    for j in range(n_knots):
        wrong += (-sign if j & 1 else sign) * y[j] < 0
    return wrong == 0


@inner_kernel
def _find_extrema(x: np.ndarray, n: int, extrema: np.ndarray) -> int:
    """Write the indices of the maxima and minima, in order, and return their number."""
    ties = 0
    for i in range(n - 1):
        ties += x[i] == x[i + 1]
    if ties:
        return _find_extrema_among_ties(x, n, extrema)
    one, count = np.uint64(1), 0
    carry = np.uint64(x[1] > x[0])
    for start in range(0, n - 1, 64):
        rising = rises(x, start)
        turns = rising ^ ((rising << one) | carry)
        carry = rising >> np.uint64(63)
        if n - 1 - start < 64:
            turns &= (one << np.uint64(n - 1 - start)) - one
        count = append_set_bits(extrema, count, turns, start)
    return count


@inner_kernel
def _find_extrema_among_ties(x: np.ndarray, n: int, extrema: np.ndarray) -> int:
    """A flat top or bottom, as quantised signals have, is one extremum at its middle."""
    count = direction = level_since = 0
    for i in range(1, n):
        if x[i] != x[i - 1]:
            now = 1 if x[i] > x[i - 1] else -1
            if now == -direction:
                extrema[count] = np.rint((level_since + i - 1) / 2)
                count += 1
            direction, level_since = now, i
    return count


@inner_kernel
def _place_knots(
    x: np.ndarray, n: int, count: int, t: np.ndarray, y: np.ndarray, ends: np.ndarray
) -> None:
    """Give their heights to the extrema in t[_MIRRORED:], and mirror some beyond each end.

    Maxima and minima alternate, so one envelope has the even knots and the other the odd ones.
    The first and the last knot of each go to its row of `ends`.
    """
    extrema, heights = t[_MIRRORED:], y[_MIRRORED:]
    for i in range(count):
        heights[i] = x[np.uint32(extrema[i])]  # an unsigned index is not checked for being negative
    for side in range(2):
        end, outermost, outward = (0, 0, -1) if side == 0 else (n - 1, count - 1, 1)
        for rank in range(2):
            axis, near, far = _mirror(x, extrema, count, end, rank)
            j = _MIRRORED + outermost + (2 - rank) * outward
            beyond = j + 2 * outward
            t[j], y[j] = 2 * axis - near, x[near]
            if far >= 0:
                t[beyond], y[beyond] = 2 * axis - far, x[far]
                ends[j % 2, side] = beyond
            else:  # there is only one to mirror, so the second just fills its place
                t[beyond], y[beyond] = t[j] + outward, y[j]
                ends[j % 2, side] = j


@inner_kernel
def _mirror(
    x: np.ndarray, extrema: np.ndarray, count: int, end: int, rank: int
) -> tuple[int, int, int]:
    """The axis at one end, and the two samples that are mirrored in it (Rilling et al. 2003).

    `rank` is 0 for the kind of extremum that lies nearest to the end, and 1 for the other kind.
    A sample that does not exist is -1.
    """
    outer, step = (0, 1) if end == 0 else (count - 1, -1)
    e0, e1, e2 = extrema[outer], extrema[outer + step], extrema[outer + 2 * step]
    e3 = extrema[outer + 3 * step] if count > 3 else -1
    e4 = extrema[outer + 4 * step] if count > 4 else -1
    if x[end] <= x[e1] if x[e0] > x[e1] else x[end] >= x[e1]:
        # The end overshoots the second extremum, and so counts as one of that kind.
        return (end, e0, e2) if rank == 0 else (end, end, e1)
    reach = min(abs((e4 if e4 >= 0 else e2) - e0), abs((e3 if e3 >= 0 else e1) - e0))
    if reach >= abs(e0 - end):
        return (e0, e2, e4) if rank == 0 else (e0, e1, e3)
    return (end, e0, e2) if rank == 0 else (end, e1, e3)
