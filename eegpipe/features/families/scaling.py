"""How a signal's fluctuations grow with the scale: over time (DFA), and over frequency (1/f)."""

import functools
import math
from collections.abc import Sequence

import numpy as np

from eegpipe.core.bands import Band
from eegpipe.features import spectrum as spectra
from eegpipe.features.kernels.compiled import TINY, inner_kernel, kernel, mean_of
from eegpipe.features.plan import (
    Block,
    Layout,
    Plan,
    for_each_length,
    frequency_range,
    whole_number,
)
from eegpipe.features.registry import Bands, register
from eegpipe.runtime.errors import SettingError

_BOX_GROWTH, _LEAST_BOXES = 1.2, 10
# Below this share of the profile's own size, a fluctuation is only rounding.
_LEAST_FLUCTUATION = 1e-20

_LEAST_BINS = 5
# A peak is a run of bins above the line, of which one lies this many spreads above it.
_PEAK_SPREADS = 2.5
_MOST_REFITS = 10


@register("dfa", Bands.ON_REQUEST)
def detrended_fluctuation(layout: Layout, *, shortest: int = 4, longest: int | None = None) -> Plan:
    """The slope of ln F(n) against ln n (Peng et al. 1994).

    F(n) is the root mean square of the signal's running sum about a line in each box of n samples.
    The boxes grow by a fifth, from `shortest` to `longest` or to a tenth of the window.
    """
    whole_number("shortest", shortest, least=3)
    least = math.ceil(1.5 * shortest)
    if longest is None:
        layout.require(_LEAST_BOXES * least)
    else:
        layout.require(2 * whole_number("longest", longest, least=least, most=10**7))

    def compute(block: Block) -> np.ndarray:
        sizes = _box_sizes(shortest, longest or block.x.shape[2] / _LEAST_BOXES)
        scales = np.log(sizes) - np.log(sizes).mean()
        return (
            0.5 * np.log(_squared_fluctuations(block.signals, sizes)) @ scales / (scales @ scales)
        )

    return Plan(layout.per_channel(""), compute)


@register("aperiodic", Bands.NEVER)
@for_each_length
def aperiodic(
    layout: Layout,
    *,
    frequencies: Sequence[float] | None = None,
    segment: float | None = None,
) -> Plan:
    """The line log₁₀ P = offset − exponent · log₁₀ f through Welch's spectrum, without its peaks.

    It is fitted from 2 to 40 Hz, as far as the data holds those, or between `frequencies`.
    """
    lowest, highest = layout.pass_band
    low, high = (max(lowest, 2), min(highest, 40))
    if frequencies is not None:
        low, high = frequency_range(frequencies)
        if low < lowest - 1e-6 or high > highest + 1e-6:
            raise SettingError(f"frequencies must lie in the data's {lowest:g}-{highest:g} Hz.")
    if high <= low:
        raise SettingError(f"finds none of 2-40 Hz in the data's {lowest:g}-{highest:g} Hz.")
    layout.unnamed_bands.append(Band("aperiodic part", low, high))
    why = f" to put {_LEAST_BINS} bins between {low:g} and {high:g} Hz"
    least = math.ceil((_LEAST_BINS + 2) * layout.sfreq / (high - low))
    layout.require(least, why)
    seconds = segment or min(max(layout.sfreq, least), layout.n_samples) / layout.sfreq
    estimator = spectra.choose_estimator(layout, "welch", seconds, bands=False)
    if estimator.size < least:
        raise SettingError(f"needs a segment of at least {least / layout.sfreq:.3g} s{why}.")
    # The taper spreads the removal of the mean into the first bin, and the last has no twin.
    bins = np.arange(2, (estimator.size + 1) // 2)
    freqs = bins * layout.sfreq / estimator.size
    inside = (freqs >= low - 1e-6) & (freqs <= high + 1e-6)
    bins, log_freqs = bins[inside], np.log10(freqs[inside])

    def compute(block: Block) -> np.ndarray:
        density = block.shared(spectra.spectrum, estimator).density[..., bins]
        log_power = np.log10(density + TINY).reshape(-1, len(bins))
        return block.by_measure(_lines_under_peaks(log_freqs, log_power))

    return Plan(layout.per_measure({"exponent": "", "offset": "log10(µV²/Hz)"}), compute)


@functools.lru_cache(maxsize=16)
def _box_sizes(shortest: int, longest: float) -> np.ndarray:
    steps = np.arange(math.floor(math.log(longest / shortest, _BOX_GROWTH)) + 1)
    return np.unique(np.floor(shortest * _BOX_GROWTH**steps).astype(np.int64))


@kernel
def _squared_fluctuations(signals: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """F(n)² for each signal and size of box. Samples beyond the last whole box are left out."""
    out, profile = np.empty((len(signals), len(sizes))), np.empty(signals.shape[1])
    for s in range(len(signals)):
        mean, level, energy = mean_of(signals[s]), 0.0, 0.0
        for i in range(len(profile)):
            level += signals[s, i] - mean
            profile[i] = level
            energy += level**2
        for k, n in enumerate(sizes):
            n_boxes, residual = len(profile) // n, _LEAST_FLUCTUATION * energy + TINY
            for box in range(n_boxes):
                residual += _about_its_line(profile[box * n : (box + 1) * n])
            out[s, k] = residual / (n_boxes * n)
    return out


@inner_kernel
def _about_its_line(y: np.ndarray) -> float:
    """The sum of the squared distances of y from its least-squares line."""
    n, total, moment, squares = len(y), 0.0, 0.0, 0.0
    for i in range(n):
        rise = y[i] - y[0]
        total += rise
        moment += rise * (i - 0.5 * (n - 1))
        squares += rise**2
    return max(squares - total**2 / n - moment**2 * 12 / (n * (n * n - 1.0)), 0.0)


@kernel
def _lines_under_peaks(log_freqs: np.ndarray, log_power: np.ndarray) -> np.ndarray:
    """The exponent and the offset of each spectrum: fit a line, leave out the peaks, fit again."""
    out = np.empty((len(log_power), 2))
    for s in range(len(log_power)):
        kept = np.ones(len(log_freqs), np.bool_)
        for _ in range(_MOST_REFITS):
            x, y = log_freqs[kept], log_power[s][kept]
            slope = np.sum((x - x.mean()) * y) / np.sum((x - x.mean()) ** 2)
            out[s, 0], out[s, 1] = -slope, y.mean() - slope * x.mean()
            above = log_power[s] - slope * log_freqs - out[s, 1]
            # A peak only adds power, so the bins below the line show the spread of the noise.
            spread = np.sqrt(2 * np.mean(np.minimum(above[kept], 0.0) ** 2))
            remaining = kept & ~_in_peaks(above, _PEAK_SPREADS * spread + 1e-9)
            if remaining.sum() == len(x) or 2 * remaining.sum() < len(kept):
                break
            kept = remaining
    return out


@kernel
def _in_peaks(above: np.ndarray, height: float) -> np.ndarray:
    """Which bins lie in a run above the line that reaches this height."""
    inside = above > height
    for i in range(1, len(above)):
        inside[i] |= inside[i - 1] and above[i] > 0
    for i in range(len(above) - 2, -1, -1):
        inside[i] |= inside[i + 1] and above[i] > 0
    return inside
