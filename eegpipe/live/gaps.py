"""Finding lost samples by the time stamps of those that came."""

from collections.abc import Iterator

import numpy as np

from eegpipe.live.source import Chunk

# Many devices stamp their samples on arrival, so a step shorter than this may be a mere delay.
_LEAST_GAP_SECONDS = 0.25
# Stamps are exact if a whole second of them keeps to the rate within this share of a sample.
_EXACT = 1e-3


class Gaps:
    """Splits chunks where their stamps jump. Exact stamps show even a single lost sample."""

    def __init__(self, sfreq: float) -> None:
        self._sfreq, self._last = sfreq, np.nan
        self._n_regular, self._is_exact = 0, True

    def split(self, samples: np.ndarray, stamps: np.ndarray) -> Iterator[Chunk]:
        """Yield the stretches of (channels, samples) between the gaps."""
        extra = np.nan_to_num(np.diff(stamps, prepend=self._last) * self._sfreq - 1)
        self._last = stamps[-1]
        n_lost = np.rint(extra).astype(int)
        is_gap = extra > _LEAST_GAP_SECONDS * self._sfreq
        self._is_exact &= bool(np.all(is_gap | ((np.abs(extra - n_lost) < _EXACT) & (n_lost >= 0))))
        if self._is_exact:
            is_gap |= (n_lost > 0) & (self._n_regular + np.arange(len(extra)) >= self._sfreq)
        self._n_regular += len(extra)
        starts = np.union1d(0, np.flatnonzero(is_gap))
        for start, part in zip(starts, np.split(samples, starts[1:], axis=1), strict=True):
            yield Chunk(part, int(n_lost[start]) if is_gap[start] else 0)
