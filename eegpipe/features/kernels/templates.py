"""Counting the pairs of short stretches of a signal that match, for sample entropy.

The samples near a given one are kept as a set of bits. Sorted by value, each sample's set is that
of the one before with a few bits changed, and two stretches match where the sets of their samples
overlap. One machine word thus compares 64 pairs at once.
"""

import numpy as np
from numba import types
from numba.core.typing import Context
from numba.extending import intrinsic

from eegpipe.features.kernels.compiled import Intrinsic, inner_kernel, kernel

_BITS = 64
# A long signal is compared with this many words of itself at a time, which bounds the memory.
_MOST_WORDS = 16


@kernel
def matching_pairs(
    signals: np.ndarray, by_value: np.ndarray, radii: np.ndarray, order: int
) -> np.ndarray:
    """For each signal, the pairs of templates that match over `order` samples, and over one more.

    `by_value` sorts each signal. Two samples match if they are less than the signal's radius apart.
    The templates start at all but the last `order` samples, and none is paired with itself.
    """
    n = signals.shape[1]
    n_templates = n - order
    words = min(_MOST_WORDS, (n_templates + _BITS - 1) // _BITS)
    near = np.empty((n, words + order), np.uint64)
    current, valid = np.empty(words + order, np.uint64), np.empty(words, np.uint64)
    counts = np.zeros((len(signals), 2), np.int64)
    for first in range(0, n_templates, words * _BITS):
        bits = _bits_of_samples(n, first, words, order)
        valid[:] = 0
        for i in range(first, min(n_templates, first + words * _BITS)):
            valid[(i - first) % words] |= np.uint64(1) << np.uint64((i - first) // words)
        for s in range(len(signals)):
            _find_near(signals[s], by_value[s], radii[s], bits, words, current, near)
            _count_overlaps(near, valid, n_templates, order, counts[s])
    return (counts - n_templates) // 2


@kernel
def _bits_of_samples(n: int, first: int, words: int, order: int) -> np.ndarray:
    """The word and the bit of each sample.

    Bit b of word w stands for sample `first + b * words + w`, so that the next sample is in the
    next word. `order` more words repeat the first ones a bit lower, so that this always holds.
    """
    places = np.full((n, 2), -1, np.int64)
    for i in range(first, min(n, first + words * _BITS + order)):
        bit = min((i - first) // words, _BITS - 1)
        places[i, 0], places[i, 1] = i - first - bit * words, bit
    return places


@inner_kernel
def _find_near(
    x: np.ndarray,
    by_value: np.ndarray,
    radius: float,
    places: np.ndarray,
    words: int,
    current: np.ndarray,
    near: np.ndarray,
) -> None:
    """Fill `near` with the set of samples within the radius of each sample."""
    for w in range(len(current)):
        current[w] = 0
    n, low, high = len(x), 0, 0
    for k in range(n):
        own = by_value[k]
        while high < n and x[by_value[high]] - x[own] < radius:
            _toggle(current, places[by_value[high], 0], places[by_value[high], 1], words)
            high += 1
        while x[own] - x[by_value[low]] >= radius:
            _toggle(current, places[by_value[low], 0], places[by_value[low], 1], words)
            low += 1
        for w in range(len(current)):
            near[own, w] = current[w]


@inner_kernel
def _toggle(current: np.ndarray, word: int, bit: int, words: int) -> None:
    while bit >= 0 and word < len(current):
        current[word] ^= np.uint64(1) << np.uint64(bit)
        word, bit = word + words, bit - 1


@inner_kernel
def _count_overlaps(
    near: np.ndarray, valid: np.ndarray, n_templates: int, order: int, counts: np.ndarray
) -> None:
    shorter = longer = 0
    for i in range(n_templates):
        for w in range(len(valid)):
            shared = valid[w] & near[i, w]
            for k in range(1, order):
                shared &= near[i + k, w + k]
            shorter += _set_bits(shared)
            longer += _set_bits(shared & near[i + order, w + order])
    counts[0] += shorter
    counts[1] += longer


@intrinsic
def _set_bits(_: Context, word: types.Type) -> Intrinsic:
    return types.int64(types.uint64), lambda c, b, s, a: b.ctpop(a[0])
