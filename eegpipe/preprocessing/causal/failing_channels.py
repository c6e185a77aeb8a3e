"""Giving up a channel while it fails, and interpolating it from the others meanwhile."""

from itertools import pairwise

import mne
import numpy as np

from eegpipe.core.positions import is_placed, positions_in
from eegpipe.preprocessing import spatial
from eegpipe.preprocessing.causal.faults import State
from eegpipe.preprocessing.causal.running import LastKnown, Previous, RunLength, RunningMean
from eegpipe.runtime.medians import medians

# A channel is given up after so many seconds of faults, and trusted after so many without.
_GIVE_UP_SECONDS, _TRUST_SECONDS = 1.0, 2.0
# It is noisy while its steps from sample to sample are this many times the median channel's.
_NOISY, _LEAST_TO_COMPARE = 8.0, 4
_MOST_REMEMBERED = 32


class FailingChannels:
    """Watches the filtered channels of `info`.

    Those that are `absent` are interpolated throughout. Others are while they fail, if they are
    `replaceable`, have a position and are few. Otherwise their faults stand.
    """

    def __init__(
        self, info: mne.Info, sfreq: float, absent: np.ndarray, replaceable: np.ndarray
    ) -> None:
        n_channels = len(absent)
        self._info, self._sfreq, self._absent, self._n_seen = info, sfreq, absent, 0
        is_eeg = np.array(info.get_channel_types()) == "eeg"
        self._placed = is_eeg & is_placed(positions_in(info, range(n_channels)))
        self._replaceable, self._most = replaceable, spatial.most_rebuilt(int(is_eeg.sum()))
        self._previous = Previous(np.zeros(n_channels))
        self._roughness = RunningMean(n_channels, sfreq)
        self._faulty, self._sound = RunLength(n_channels), RunLength(n_channels)
        self._given_up = LastKnown(np.zeros(n_channels))
        self._weights: dict[bytes, np.ndarray] = {}

    def push(self, x: np.ndarray, states: np.ndarray) -> None:
        """Mark the noisy samples and replace those of failed channels, in place."""
        given_up = np.broadcast_to(self._absent[:, None], x.shape)
        if self._replaceable.any():
            states[self._noisy(x) & (states == State.GOOD)] = State.NOISY
            given_up = given_up | self._failing(states >= State.NOISY)
        changes = np.flatnonzero((given_up[:, 1:] != given_up[:, :-1]).any(axis=0)) + 1
        for start, stop in pairwise([0, *changes, x.shape[1]]):
            rebuilt = given_up[:, start] if self._can_rebuild(given_up[:, start]) else self._absent
            if rebuilt.any():
                sources = x[self._placed & ~rebuilt, start:stop]
                x[rebuilt, start:stop] = self._weights_for(rebuilt) @ sources
                states[rebuilt, start:stop] = State.INTERPOLATED

    def _noisy(self, x: np.ndarray) -> np.ndarray:
        """Blinks are large but smooth, so they do not count. The first second says too little."""
        roughness = self._roughness.push(np.abs(x - self._previous.push(x)))
        is_late = self._n_seen + np.arange(x.shape[1]) >= self._sfreq
        self._n_seen += x.shape[1]
        present = roughness[~self._absent]
        is_judged = is_late & (len(present) >= _LEAST_TO_COMPARE)
        return is_judged & (roughness > _NOISY * medians(present, axis=0))

    def _failing(self, faulty: np.ndarray) -> np.ndarray:
        verdicts = np.full(faulty.shape, np.nan)
        verdicts[self._faulty.push(faulty) >= _GIVE_UP_SECONDS * self._sfreq] = 1.0
        verdicts[self._sound.push(~faulty) >= _TRUST_SECONDS * self._sfreq] = 0.0
        return self._given_up.push(verdicts)[:, 1:] > 0

    def _can_rebuild(self, channels: np.ndarray) -> bool:
        return bool(
            channels.sum() <= self._most
            and (self._placed & (self._replaceable | self._absent))[channels].all()
            and (self._placed & ~channels).sum() >= spatial.LEAST_SOURCES
        )

    def _weights_for(self, rebuilt: np.ndarray) -> np.ndarray:
        if (key := rebuilt.tobytes()) not in self._weights:
            if len(self._weights) >= _MOST_REMEMBERED:
                self._weights.clear()
            placed = mne.pick_info(self._info, np.flatnonzero(self._placed))
            self._weights[key] = spatial.interpolation_weights(placed, rebuilt[self._placed])
        return self._weights[key]
