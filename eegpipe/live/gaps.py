"""Finding lost samples by the time stamps of those that came.

A sample's lag is its stamp less the time that its number gives it. Samples that are only late
catch up, and the lag falls back. After a loss it stays up.
"""

from collections.abc import Iterator

import numpy as np

from eegpipe.live.source import Chunk

# Many devices stamp their samples on arrival. A smaller rise of the lag is then no sign of a loss,
# and a larger one is only once it has lasted for so many seconds of samples.
_LEAST_GAP_SECONDS, _CATCHING_UP_SECONDS = 0.25, 1.0
# Stamps are exact while each step is a whole number of samples, within this share of one.
_EXACT = 1e-3
# A jump that exceeds the time that has passed by so much is a change of the clock.
_CLOCK_CHANGE_SECONDS = 60.0


class Gaps:
    """Splits chunks where samples were lost. Exact stamps show even a single lost sample."""

    def __init__(self, sfreq: float, n_channels: int) -> None:
        self._sfreq, self._is_exact, self._last = sfreq, True, np.nan
        self._samples, self._stamps = np.empty((n_channels, 0)), np.empty(0)  # those in doubt
        self._n_passed, self._lag, self._waited = 0, np.nan, 0.0

    def split(self, samples: np.ndarray, stamps: np.ndarray, waited: float) -> Iterator[Chunk]:
        """Yield the stretches between the gaps. `waited` are the seconds since the last call."""
        steps = np.nan_to_num(np.diff(stamps, prepend=self._last) * self._sfreq, nan=1.0)
        self._is_exact &= bool(np.all((np.abs(steps - np.rint(steps)) < _EXACT) & (steps > 0.5)))
        self._last, self._waited = stamps[-1], self._waited + waited
        self._samples = np.hstack([self._samples, samples])
        self._stamps = np.append(self._stamps, stamps)
        while len(self._stamps) and (chunk := self._next()):
            yield chunk
        if not len(self._stamps):
            self._waited = 0.0

    def _next(self) -> Chunk | None:
        """The first stretch of the waiting samples, or None while they may still catch up."""
        lags = self._stamps - (self._n_passed + np.arange(len(self._stamps))) / self._sfreq
        is_exact = self._is_exact and self._n_passed + len(lags) >= self._sfreq
        tolerance = 0.5 / self._sfreq if is_exact else _LEAST_GAP_SECONDS
        rise, n_lost = np.nan_to_num(lags.min() - self._lag), 0
        if rise > tolerance:
            if not is_exact and len(lags) < _CATCHING_UP_SECONDS * self._sfreq:
                return None
            is_new_clock = rise > self._waited + _CLOCK_CHANGE_SECONDS
            n_lost = 1 if is_new_clock else round(rise * self._sfreq)
        n = np.flatnonzero(lags <= lags.min() + tolerance)[-1] + 1
        chunk = Chunk(self._samples[:, :n], n_lost, float(self._stamps[n - 1]))
        self._samples, self._stamps = self._samples[:, n:], self._stamps[n:]
        self._n_passed, self._lag = self._n_passed + n, lags.min()
        return chunk
