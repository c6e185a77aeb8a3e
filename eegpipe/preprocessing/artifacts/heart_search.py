"""The order in which a stretch without an ECG channel is searched for heartbeats."""

from collections.abc import Iterator

import numpy as np

from eegpipe.core.recording.events import find_events
from eegpipe.preprocessing.artifacts.beats import beats_in_eeg, faint_beats_in_eeg, follows_events
from eegpipe.preprocessing.artifacts.heart import HeartField
from eegpipe.preprocessing.artifacts.stretch import Stretch

_MOST_COMPONENTS = 64


def rhythms_in_eeg(part: Stretch, filters: np.ndarray, *, thorough: bool) -> Iterator[np.ndarray]:
    """Yield the seconds of the beats that the EEG shows. `filters` give its components.

    If `thorough`, faint beats count too, and what the first beats leave is searched again, since
    a stronger rhythm such as a pump's may have hidden the heart.
    """
    channels, setting = part.channels, (filters, part.positions, part.usable, part.sfreq)
    if not thorough:
        yield from (beats for beats in [beats_in_eeg(channels, *setting)] if beats is not None)
        return
    onsets = np.array([event.onset for event in find_events(part.raw)]) - part.start / part.sfreq

    def search(channels: list[np.ndarray]) -> np.ndarray | None:
        clear = beats_in_eeg(channels, *setting)
        return faint_beats_in_eeg(channels, *setting) if clear is None else clear

    if (first := search(channels)) is None:
        return
    if not follows_events(first, onsets):
        yield first
    if field := field_at(first, part, channels):
        second = search([x - w @ field.courses for x, w in zip(channels, field.maps, strict=True)])
        if second is not None and not any(follows_events(second, own) for own in (first, onsets)):
            yield second


def field_at(beats: np.ndarray, part: Stretch, channels: list[np.ndarray]) -> HeartField | None:
    """Return the field that `channels` have at these beats, if it rises above noise."""
    covariance = np.cov(part.sample(min(len(part.picks), _MOST_COMPONENTS)))
    return HeartField.fit(channels, covariance, beats, part.usable, part.sfreq)
