"""Features of the waveform and its differences."""

import numpy as np

from eegpipe.features.kernels.compiled import inner_kernel, kernel, mean_of, range_of, variance_of
from eegpipe.features.plan import Layout, Plan, whole_number
from eegpipe.features.registry import Bands, register


@register("hjorth", Bands.ON_REQUEST)
def hjorth(layout: Layout) -> Plan:
    """Activity, mobility and complexity (Hjorth 1970), with differences taken per sample."""
    layout.require(4)
    columns = layout.per_measure({"activity": "µV²", "mobility": "1/sample", "complexity": ""})
    return Plan(columns, lambda block: block.by_measure(_hjorth(block.signals)))


@register("statistics", Bands.ON_REQUEST)
def statistics(layout: Layout) -> Plan:
    """Moments, the maximum, and the mean absolute differences at lags 1 and 2."""
    layout.require(4)
    units = {"mean": "µV", "std": "µV", "power": "µV²", "max": "µV"}
    units |= {"diff1": "µV", "diff1_norm": "", "diff2": "µV", "diff2_norm": ""}
    return Plan(layout.per_measure(units), lambda b: b.by_measure(_statistics(b.signals)))


@register("hoc", Bands.ON_REQUEST)
def higher_order_crossings(layout: Layout, *, orders: int = 10) -> Plan:
    """For order k, the sign changes of the (k − 1)th difference of the signal less its mean."""
    layout.require(whole_number("orders", orders) + 2)
    columns = layout.per_measure({f"order{k + 1}": "count" for k in range(orders)})
    return Plan(columns, lambda block: block.by_measure(_crossings(block.signals, orders)))


@register("nsi", Bands.ON_REQUEST)
def non_stationary_index(layout: Layout, *, segments: int = 10) -> Plan:
    """The standard deviation of the segments' means, of the standardised signal."""
    layout.require(2 * whole_number("segments", segments, least=2))
    return Plan(layout.per_channel(""), lambda block: _nsi(block.signals, segments))


@kernel
def _hjorth(signals: np.ndarray) -> np.ndarray:
    n = signals.shape[1]
    out = np.empty((len(signals), 3))
    for s in range(len(signals)):
        x = signals[s]
        # The means of the differences telescope.
        mean0 = mean_of(x)
        mean1 = (x[n - 1] - x[0]) / (n - 1)
        mean2 = (x[n - 1] - x[n - 2] - x[1] + x[0]) / (n - 2)
        sum0 = (x[n - 2] - mean0) ** 2 + (x[n - 1] - mean0) ** 2
        sum1 = (x[n - 1] - x[n - 2] - mean1) ** 2
        sum2 = 0.0
        for i in range(n - 2):
            step = x[i + 1] - x[i]
            sum0 += (x[i] - mean0) ** 2
            sum1 += (step - mean1) ** 2
            sum2 += (x[i + 2] - x[i + 1] - step - mean2) ** 2
        var0, var1, var2 = sum0 / n, sum1 / (n - 1), sum2 / (n - 2)
        out[s, 0] = var0
        out[s, 1] = np.sqrt(var1 / var0)
        out[s, 2] = np.sqrt(var2 * var0) / var1 if var1 > 0 else 0.0
    return out


@kernel
def _statistics(signals: np.ndarray) -> np.ndarray:
    n = signals.shape[1]
    out = np.empty((len(signals), 8))
    for s in range(len(signals)):
        x = signals[s]
        mean = mean_of(x)
        variance = variance_of(x, mean)
        std = np.sqrt(variance * n / (n - 1))
        lag1, lag2 = abs(x[n - 1] - x[n - 2]), 0.0
        for i in range(n - 2):
            lag1 += abs(x[i + 1] - x[i])
            lag2 += abs(x[i + 2] - x[i])
        out[s, 0], out[s, 1], out[s, 2], out[s, 3] = mean, std, variance + mean**2, range_of(x)[1]
        out[s, 4], out[s, 5] = lag1 / (n - 1), lag1 / (n - 1) / std
        out[s, 6], out[s, 7] = lag2 / (n - 2), lag2 / (n - 2) / std
    return out


@kernel
def _crossings(signals: np.ndarray, orders: int) -> np.ndarray:
    n = signals.shape[1]
    out, difference = np.empty((len(signals), orders)), np.empty(n)
    for s in range(len(signals)):
        x = signals[s]
        out[s, 0] = _crossings_of(x, mean_of(x))
        for k in range(1, orders):
            if k == 1:
                for i in range(n - 1):
                    difference[i] = x[i + 1] - x[i]
            else:
                for i in range(n - k):
                    difference[i] = difference[i + 1] - difference[i]
            out[s, k] = _crossings_of(difference[: n - k], 0.0)
    return out


@inner_kernel
def _crossings_of(x: np.ndarray, level: float) -> int:
    later, count = x[1:], 0
    for i in range(len(later)):
        count += (x[i] < level) != (later[i] < level)
    return count


@kernel
def _nsi(signals: np.ndarray, segments: int) -> np.ndarray:
    size = signals.shape[1] // segments
    out, means = np.empty(len(signals)), np.empty(segments)
    for s in range(len(signals)):
        x = signals[s]
        for k in range(segments):
            means[k] = mean_of(x[k * size : (k + 1) * size])
        out[s] = np.sqrt(variance_of(means, mean_of(means)) / variance_of(x, mean_of(x)))
    return out
