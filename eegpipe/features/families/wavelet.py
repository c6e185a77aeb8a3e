"""Energy, entropy, mean and variance of each level of the discrete wavelet transform."""

import math
from collections.abc import Sequence

import numpy as np
import pywt

from eegpipe.core.bands import Band
from eegpipe.core.matrix.columns import Column
from eegpipe.features.kernels.compiled import inner_kernel, kernel, mean_of, variance_of
from eegpipe.features.kernels.series import entropy_of
from eegpipe.features.plan import Block, Layout, Plan, whole_number
from eegpipe.features.registry import Bands, register
from eegpipe.runtime.errors import SettingError, unknown

_UNITS = {"energy": "µV²", "entropy": "nat", "mean": "µV", "variance": "µV²"}


@register("wavelet", Bands.NEVER)
def wavelet(
    layout: Layout,
    *,
    wavelet: str = "db4",
    levels: int | None = None,
    frequencies: Sequence[float] | None = None,
) -> Plan:
    """Detail level j covers sfreq/2^(j+1) to sfreq/2^j, and the approximation what lies below.

    By default the details reach down to 4 Hz. `levels` sets the depth instead, and `frequencies`
    keeps just the details whose centre lies in that range, whatever the sampling rate.
    """
    if wavelet not in pywt.wavelist(kind="discrete"):
        raise unknown("wavelet", wavelet, pywt.wavelist(kind="discrete"))
    depth, kept = _choose_levels(layout, levels, frequencies)
    layout.require(2 ** (depth + 1), f" for level {depth}")
    filters = np.array(pywt.Wavelet(wavelet).filter_bank[:2])[:, ::-1].copy()
    columns = [
        Column((name,), unit, band, measure)
        for band in kept.values()
        for measure, unit in _UNITS.items()
        for name in layout.ch_names
    ]

    def compute(block: Block) -> np.ndarray:
        return block.by_measure(_decompose(block.signals, filters, depth)[:, list(kept)])

    return Plan(columns, compute)


def _choose_levels(
    layout: Layout, levels: int | None, frequencies: Sequence[float] | None
) -> tuple[int, dict[int, Band]]:
    """The depth, and the band of each kept row of `_decompose`."""
    sfreq, (lowest, highest) = layout.sfreq, layout.pass_band
    details = [Band(f"D{j}", sfreq / 2 ** (j + 1), sfreq / 2**j) for j in range(1, 25)]
    if frequencies is not None:
        low, high = frequencies
        kept = {j: b for j, b in enumerate(details) if low <= b.low * math.sqrt(2) < high}
        if levels is not None or not kept or high > sfreq / 2:
            raise SettingError(
                f"frequencies={list(frequencies)} must span an octave below {sfreq / 2:g} Hz, "
                "and cannot be given together with levels."
            )
        return max(kept) + 1, kept
    depth = max(1, math.ceil(math.log2(sfreq / 8))) if levels is None else levels
    whole_number("levels", depth, most=len(details))
    bands = dict(enumerate([*details[:depth], Band(f"A{depth}", 0.0, details[depth - 1].low)]))
    fitting = {j: b for j, b in bands.items() if b.low < highest and b.high > lowest}
    return depth, fitting if levels is None else bands


@kernel
def _decompose(signals: np.ndarray, filters: np.ndarray, depth: int) -> np.ndarray:
    """As `pywt.wavedec` in symmetric mode. Returns (signals, details then approximation, 4)."""
    taps = filters.shape[1]
    out = np.empty((len(signals), depth + 1, 4))
    work = np.empty((5, signals.shape[1] + 2 * taps))
    even, odd, coarse, detail, squares = work[0], work[1], work[2], work[3], work[4]
    for s in range(len(signals)):
        n, signal = signals.shape[1], signals[s]
        for i in range(n):
            coarse[i] = signal[i]
        for level in range(depth):
            _split_padded(coarse, n, taps // 2 - 1, even, odd)
            n = (n + taps - 1) // 2
            coarse[:n] = 0.0
            detail[:n] = 0.0
            for k in range(taps // 2):
                a, b = even[k:], odd[k:]
                low_a, low_b = filters[0, 2 * k], filters[0, 2 * k + 1]
                high_a, high_b = filters[1, 2 * k], filters[1, 2 * k + 1]
                for i in range(n):
                    coarse[i] += low_a * a[i] + low_b * b[i]
                for i in range(n):
                    detail[i] += high_a * a[i] + high_b * b[i]
            _summarise(detail[:n], squares[:n], out[s, level])
        _summarise(coarse[:n], squares[:n], out[s, depth])
    return out


@inner_kernel
def _split_padded(x: np.ndarray, n: int, pad: int, even: np.ndarray, odd: np.ndarray) -> None:
    """The even and the odd samples of x[:n], with `pad` mirrored ones before and after."""
    inner_even, inner_odd = even[pad:], odd[pad:]
    for i in range(n // 2):
        inner_even[i], inner_odd[i] = x[2 * i], x[2 * i + 1]
    for i in range(pad):
        even[i], odd[i] = _mirrored(x, n, 2 * (i - pad)), _mirrored(x, n, 2 * (i - pad) + 1)
    for i in range(n // 2, n // 2 + pad + 1):
        inner_even[i], inner_odd[i] = _mirrored(x, n, 2 * i), _mirrored(x, n, 2 * i + 1)


@inner_kernel
def _mirrored(x: np.ndarray, n: int, i: int) -> float:
    while i < 0 or i >= n:
        i = -1 - i if i < 0 else 2 * n - 1 - i
    return x[i]


@inner_kernel
def _summarise(coefficients: np.ndarray, squares: np.ndarray, out: np.ndarray) -> None:
    for i in range(len(coefficients)):
        squares[i] = coefficients[i] ** 2
    mean = mean_of(coefficients)
    out[0], out[1] = mean_of(squares) * len(squares), entropy_of(squares)
    out[2], out[3] = mean, variance_of(coefficients, mean)
