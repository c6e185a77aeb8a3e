"""How predictable a signal is from its last few samples: sample and permutation entropy."""

import math

import numpy as np

from eegpipe.features.kernels.compiled import TINY, kernel
from eegpipe.features.kernels.series import entropy_of
from eegpipe.features.kernels.templates import matching_pairs
from eegpipe.features.plan import Block, Layout, Plan, positive_number, whole_number
from eegpipe.features.registry import Bands, register

_LONGEST_PATTERN = 7


@register("sample_entropy", Bands.ON_REQUEST)
def sample_entropy(layout: Layout, *, order: int = 2, tolerance: float = 0.2) -> Plan:
    """ln(B / A), with B the pairs that match over `order` samples, and A those that go on to.

    Samples match within `tolerance` standard deviations. Where A is 0, the value is the largest
    that the window could give (Richman and Moorman 2000).
    """
    layout.require(10 * whole_number("order", order, most=10))
    positive_number("tolerance", tolerance)

    def compute(block: Block) -> np.ndarray:
        x = block.signals
        radii = tolerance * x.std(axis=1) + TINY
        shorter, longer = matching_pairs(x, np.argsort(x, axis=1), radii, order).T
        all_pairs = math.comb(x.shape[1] - order, 2)
        return np.log(np.where(longer > 0, shorter / np.maximum(longer, 1), all_pairs))

    return Plan(layout.per_channel("nat"), compute)


@register("permutation_entropy", Bands.ON_REQUEST)
def permutation_entropy(
    layout: Layout, *, order: int = 3, delay: int = 1, normalize: bool = False
) -> Plan:
    """−Σ p ln p over the rank orders of `order` samples, `delay` apart (Bandt and Pompe 2002).

    Of two equal samples, the earlier ranks lower. `normalize` divides by ln(order!).
    """
    n_patterns = math.factorial(whole_number("order", order, least=2, most=_LONGEST_PATTERN))
    layout.require(n_patterns + (order - 1) * whole_number("delay", delay))
    scale = math.log(n_patterns) if normalize else 1.0
    return Plan(
        layout.per_channel("" if normalize else "nat"),
        lambda block: _pattern_entropies(block.signals, order, delay, n_patterns) / scale,
    )


@kernel
def _pattern_entropies(signals: np.ndarray, order: int, delay: int, n_patterns: int) -> np.ndarray:
    n = signals.shape[1] - (order - 1) * delay
    out, codes, counts = np.empty(len(signals)), np.empty(n, np.int32), np.empty(n_patterns)
    for s in range(len(signals)):
        # Lehmer's code of a pattern counts, for each of its samples, the later ones below it.
        codes[:] = 0
        place_value = n_patterns
        for a in range(order - 1):
            place_value //= order - a
            earlier, step = signals[s, a * delay :], np.int32(place_value)
            for b in range(a + 1, order):
                later = signals[s, b * delay :]
                for i in range(n):
                    codes[i] += step if later[i] < earlier[i] else np.int32(0)
        _count(codes, counts)
        out[s] = entropy_of(counts)
    return out


@kernel
def _count(codes: np.ndarray, counts: np.ndarray) -> None:
    """A pass for each of a few patterns vectorises, and so is quicker than one pass for all."""
    if len(counts) <= 6:
        for pattern in range(len(counts)):
            wanted, found = np.int32(pattern), np.int32(0)
            for i in range(len(codes)):
                found = np.int32(found + np.int32(codes[i] == wanted))
            counts[pattern] = found
    else:
        counts[:] = 0.0
        for i in range(len(codes)):
            counts[codes[i]] += 1.0
