"""Fractal dimensions: 1 for a smooth curve, towards 2 for one that fills the plane."""

import functools
import math

import numpy as np

from eegpipe.features.kernels.compiled import TINY, kernel, range_of
from eegpipe.features.plan import Block, Layout, Plan, whole_number
from eegpipe.features.registry import Bands, register


@register("higuchi_fd", Bands.ON_REQUEST)
def higuchi(layout: Layout, *, kmax: int = 10) -> Plan:
    """The slope of ln L(k) against ln(1/k), with L(k) the length at lag k (Higuchi 1988)."""
    layout.require(2 * whole_number("kmax", kmax, least=2))
    scales = -np.log(np.arange(1, kmax + 1))
    slope = (scales - scales.mean()) / np.sum((scales - scales.mean()) ** 2)

    def compute(block: Block) -> np.ndarray:
        return _higuchi(block.signals, _step_weights(block.x.shape[2], kmax), slope)

    return Plan(layout.per_channel(""), compute)


@register("sevcik_fd", Bands.ON_REQUEST)
def sevcik(layout: Layout, *, pieces: int = 10) -> Plan:
    """1 + ln L / ln(2(N − 1)), with L the length in the unit square, averaged over pieces."""
    layout.require(4 * whole_number("pieces", pieces))
    return Plan(layout.per_channel(""), lambda block: _sevcik(block.signals, pieces))


@functools.lru_cache(maxsize=4)
def _step_weights(n: int, kmax: int) -> np.ndarray:
    """The share of |x[i + k] − x[i]| in L(k). One weighted sum then serves all k offsets."""
    lags = np.arange(1, kmax + 1)[:, None]
    steps_at_offset = (n - 1 - np.arange(n) % lags) // lags
    return (n - 1) / (steps_at_offset * lags**3)


@kernel
def _higuchi(signals: np.ndarray, weights: np.ndarray, slope: np.ndarray) -> np.ndarray:
    out = np.zeros(len(signals))
    for s in range(len(signals)):
        x = signals[s]
        for k in range(len(weights)):
            later, weight, length = x[k + 1 :], weights[k], 0.0
            for i in range(len(later)):
                length += abs(later[i] - x[i]) * weight[i]
            out[s] += slope[k] * math.log(length + TINY)
    return out


@kernel
def _sevcik(signals: np.ndarray, pieces: int) -> np.ndarray:
    size = signals.shape[1] // pieces
    out = np.ones(len(signals))
    for s in range(len(signals)):
        for piece in range(pieces):
            x = signals[s, piece * size : (piece + 1) * size]
            low, high = range_of(x)
            rise, run, length = 1 / (high - low) if high > low else 0.0, 1 / (size - 1), 0.0
            for i in range(size - 1):
                length += math.sqrt(((x[i + 1] - x[i]) * rise) ** 2 + run**2)
            out[s] += math.log(length) / (pieces * math.log(2 * (size - 1)))
    return out
