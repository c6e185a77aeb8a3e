"""Noticing damaged samples as they come, and keeping their steps out of the filters."""

from enum import IntEnum

import numpy as np

from eegpipe.core.recording.damage import (
    LEAST_AT_RAIL,
    SPIKE_OVER_USUAL,
    SPIKE_VOLTS,
    least_clipped,
    least_flat,
)
from eegpipe.preprocessing.causal.running import LastKnown, Previous, RunLength, RunningMean


class State(IntEnum):
    """What a sample of a channel is. From `NOISY` on it is a fault, and the later one prevails."""

    GOOD = 0
    INTERPOLATED = 1
    NOISY = 2
    CLIPPED = 3
    SPIKE = 4
    FLAT = 5
    NAN = 6

    @property
    def word(self) -> str:
        """Its name in annotations and messages."""
        return self.name.lower()


FAULTS = tuple(state for state in State if state >= State.NOISY)


class FaultWatch:
    """The rules of `find_damage`, judged by the samples so far.

    A flat or clipped stretch therefore counts from the moment at which it is long enough.
    """

    def __init__(self, n_channels: int, sfreq: float) -> None:
        self._sfreq, self._n_seen = sfreq, 0
        self._held = LastKnown(np.full(n_channels, np.nan))
        self._still = RunLength(n_channels)
        self._was_dead = Previous(np.zeros(n_channels, dtype=bool))
        self._usual_step = RunningMean(n_channels, sfreq)
        self._usual_before = Previous(np.zeros(n_channels))
        self._range = np.full((2, n_channels), np.nan)
        self._level = np.zeros((n_channels, 1))

    def push(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the samples without their jumps, and the `State` of each. `x` is in volts.

        Each channel starts at 0, keeps its level while it is missing, and goes on from there.
        """
        missing = ~np.isfinite(x)
        held = self._held.push(np.where(missing, np.nan, x))
        steps = np.nan_to_num(np.diff(held, axis=1))
        sizes, still = np.abs(steps), self._still.push((steps == 0) & ~missing)
        flat = still >= least_flat(self._sfreq)
        usual = self._usual_before.push(self._usual_step.push(sizes))
        spike = sizes > np.maximum(SPIKE_VOLTS, SPIKE_OVER_USUAL * usual)
        comes_back = self._was_dead.push(missing | flat)

        states = np.zeros(x.shape, dtype=np.int8)
        states[self._clipped(held[:, 1:], still)] = State.CLIPPED
        states[spike & ~comes_back], states[flat], states[missing] = (
            State.SPIKE,
            State.FLAT,
            State.NAN,
        )
        steps[spike | comes_back] = 0.0
        levelled = np.cumsum(np.hstack([self._level, steps]), axis=1)[:, 1:]
        self._level, self._n_seen = levelled[:, -1:].copy(), self._n_seen + x.shape[1]
        return levelled, states

    def _clipped(self, x: np.ndarray, still: np.ndarray) -> np.ndarray:
        """In the first second, any sample may be the most extreme so far."""
        low, high = (
            extreme.accumulate(np.column_stack([before, x]), axis=1)[:, 1:]
            for extreme, before in zip((np.fmin, np.fmax), self._range, strict=True)
        )
        self._range = np.array([low[:, -1], high[:, -1]])
        is_late = self._n_seen + np.arange(x.shape[1]) >= self._sfreq
        is_long = still + 1 >= max(LEAST_AT_RAIL, least_clipped(self._sfreq))
        return ((x == low) | (x == high)) & is_long & is_late
