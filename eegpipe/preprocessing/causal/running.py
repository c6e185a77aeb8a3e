"""Quantities that run along the last axis of (channels, samples), and on from chunk to chunk."""

import numpy as np
from scipy import signal


class RunLength:
    """For each sample, how many in a row have been true."""

    def __init__(self, n_channels: int) -> None:
        self._length = np.zeros((n_channels, 1), dtype=np.int64)

    def push(self, holds: np.ndarray) -> np.ndarray:
        """Return the lengths for the next samples."""
        count = np.arange(1, holds.shape[1] + 1)
        lengths = count - np.maximum.accumulate(np.where(holds, -self._length, count), axis=1)
        self._length = lengths[:, -1:].copy()
        return lengths


class RunningMean:
    """A mean that forgets, with a time constant of `n_samples`. It is unbiased from the start."""

    def __init__(self, n_channels: int, n_samples: float) -> None:
        self._decay = float(np.exp(-1 / n_samples))
        self._state = np.zeros((n_channels + 1, 1))

    def push(self, x: np.ndarray, weights: np.ndarray | None = None) -> np.ndarray:
        """Return the means for the next samples. Until one has any weight, they are 0."""
        terms = np.vstack([x, np.ones(x.shape[1])])
        if weights is not None:
            terms *= weights
        sums, self._state = signal.lfilter([1.0], [1.0, -self._decay], terms, zi=self._state)
        return sums[:-1] / np.maximum(sums[-1], np.finfo(float).tiny)


class LastKnown:
    """Each channel's latest value that is not NaN."""

    def __init__(self, first: np.ndarray) -> None:
        self._last = first[:, None]

    def push(self, x: np.ndarray) -> np.ndarray:
        """Return the value before these samples, and that at each of them."""
        x = np.hstack([self._last, x])
        if (unknown := np.isnan(x)).any():
            places = np.maximum.accumulate(np.where(unknown, 0, np.arange(x.shape[1])), axis=1)
            x = np.take_along_axis(x, places, axis=1)
        self._last = x[:, -1:].copy()
        return x


class Previous:
    """Each sample's predecessor."""

    def __init__(self, first: np.ndarray) -> None:
        self._last = first[:, None]

    def push(self, x: np.ndarray) -> np.ndarray:
        """Return the samples, one place later."""
        shifted, self._last = np.hstack([self._last, x[:, :-1]]), x[:, -1:].copy()
        return shifted
