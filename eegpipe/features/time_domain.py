"""Features of the waveform and its differences."""

import numpy as np

from eegpipe.features.compiled import TINY, kernel, mean_of
from eegpipe.features.plan import Layout, Plan
from eegpipe.features.registry import register


@register("hjorth")
def hjorth(layout: Layout) -> Plan:
    """Activity, mobility and complexity (Hjorth 1970), with differences taken per sample."""
    layout.require(4)
    columns = layout.per_measure({"activity": "µV²", "mobility": "1/sample", "complexity": ""})
    return Plan(columns, lambda block: block.by_measure(_hjorth(block.signals)))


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
        out[s, 2] = np.sqrt(var2 * var0) / (var1 + TINY)
    return out
