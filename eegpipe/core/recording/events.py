"""Events and bad stretches of a recording, from its annotations and trigger channels."""

import re
from collections.abc import Collection, Mapping
from types import MappingProxyType
from typing import NamedTuple

import mne
import numpy as np

from eegpipe.core.recording.buttons import button_bits
from eegpipe.core.recording.raw import history, picks_of

SEAM = "EDGE boundary"  # where samples that were not recorded in a row meet
# The extras of an epoch's event: the seconds that the epoch reaches before it, and after.
EPOCH_BEFORE, EPOCH_AFTER = "epoch_before", "epoch_after"

# How the annotations of blinks and muscle bursts begin. They are neither events nor bad.
ARTIFACT_MARK = "ARTIFACT_"

_UNUSABLE = re.compile(r"bad(_|\b)|edge\b|boundary$|new segment", re.IGNORECASE)
_STIMULUS_CODE = re.compile(r"(?:Stimulus/)?[Ss] *(\d+)|(\d+)\.0+")

Extras = Mapping[str, str | int | float | None]
_LONGEST_GLITCH = 0.001  # seconds, and one sample at least


class Event(NamedTuple):
    """Something that happened `onset` seconds after the first sample.

    `extras` are those of its annotation, such as the other columns of a BIDS events.tsv.
    """

    onset: float
    duration: float
    name: str
    extras: Extras = MappingProxyType({})

    @property
    def fields(self) -> dict[str, object]:
        """What the rows of a trial that begins here get to know."""
        return {k: v for k, v in self.extras.items() if k not in (EPOCH_BEFORE, EPOCH_AFTER)}

    def answers_to(self, names: Collection[str]) -> str | None:
        """Return the one of `names` that means this event: its name, its code, or a part of it."""
        code = _STIMULUS_CODE.fullmatch(self.name)
        aliases = [self.name, " ".join(self.name.split()), code and str(int(code[1] or code[2]))]
        aliases += [str(self.extras.get("value", "")).removesuffix(".0"), *self.name.split("/")]
        return next((alias for alias in aliases if alias and alias in names), None)


def find_events(raw: mne.io.BaseRaw) -> list[Event]:
    """Annotations and trigger codes in order of time, without marks of damage or artefacts."""
    events = [
        event
        for event in _annotations(raw)
        if not (_marks_damage(event) or event.name.startswith(ARTIFACT_MARK))
    ]
    if not history(raw).get("triggers_annotated"):
        for pick in picks_of(raw, "stim"):
            onsets, codes = trigger_onsets(raw.get_data([pick])[0], raw.info["sfreq"])
            times = onsets / raw.info["sfreq"]
            events += [Event(t, 0.0, str(code)) for t, code in zip(times, codes, strict=True)]
    return sorted(events, key=lambda event: event[:3])


def bad_stretches(raw: mne.io.BaseRaw) -> list[Event]:
    """Stretches that are marked bad, and the seams at which the recording is not continuous."""
    # An EEGLAB boundary lasts as long as the data that was cut out, not as what follows it, and
    # BrainVision gives every marker one sample.
    return [
        event._replace(duration=0.0)
        if event.name.lower().startswith(("boundary", "new segment"))
        else event
        for event in _annotations(raw)
        if _marks_damage(event)
    ]


def marked_artifacts(raw: mne.io.BaseRaw, kind: str) -> list[Event]:
    """Return the stretches that are marked as "blink" or as "muscle"."""
    return [event for event in _annotations(raw) if event.name == ARTIFACT_MARK + kind]


def _marks_damage(event: Event) -> bool:
    """An epoch's own label may be any word, "bad" too."""
    return bool(_UNUSABLE.match(event.name)) and EPOCH_AFTER not in event.extras


def _annotations(raw: mne.io.BaseRaw) -> list[Event]:
    marks = raw.annotations
    return [
        Event(float(onset - raw.first_time), float(duration), str(name), dict(extras or {}))
        for onset, duration, name, extras in zip(
            marks.onset, marks.duration, marks.description, marks.extras, strict=True
        )
    ]


def trigger_onsets(channel: np.ndarray, sfreq: float) -> tuple[np.ndarray, np.ndarray]:
    """Return the samples at which a line takes a new code other than 0, and those codes."""
    codes = np.rint(np.nan_to_num(channel, posinf=0, neginf=0).clip(-(2**53), 2**53)).astype(
        np.int64
    )
    starts = np.flatnonzero(np.diff(codes, prepend=codes[0] + 1))
    starts, levels = _settled(starts, codes[starts], len(codes), sfreq)
    # The first code is an event unless it is the idle level, or one phase of a free-running clock.
    later = set(levels[1:].tolist())
    first_counts = np.mean(codes == levels[0]) < 0.5 and (0 in later or len(later) > 2)
    buttons = button_bits(levels, np.diff(starts, append=len(codes)) / sfreq)
    parts = np.column_stack([levels & ~sum(buttons), *(levels & bit for bit in buttons)])
    is_event = (parts != 0) & (np.diff(parts, axis=0, prepend=0) != 0)
    is_event[starts == 0] &= first_counts
    return starts[np.nonzero(is_event)[0]], parts[is_event]


def is_analog(channel: np.ndarray) -> bool:
    """Whether a line changes so often that it carries a signal or a count, and no codes."""
    return len(channel) > 50 and bool(np.mean(np.diff(np.nan_to_num(channel)) != 0) > 0.4)


def _settled(
    starts: np.ndarray, levels: np.ndarray, n_samples: int, sfreq: float
) -> tuple[np.ndarray, np.ndarray]:
    """Take out the codes that a port shows while its lines change, as the 1 in 0, 1, 5, 5, 5.

    Such a code is brief beside its neighbours, and each of its bits is that of one of them.
    """
    lengths = np.diff(starts, append=n_samples)
    before, level, after = levels[:-2], levels[1:-1], levels[2:]
    between = (level & ~(before | after) == 0) & (before & after & ~level == 0) & (level != 0)
    brief = lengths[1:-1] <= max(1, round(_LONGEST_GLITCH * sfreq))
    steady = np.minimum(lengths[:-2], lengths[2:]) >= 3 * lengths[1:-1]
    glitches = np.flatnonzero(between & brief & steady) + 1
    # The code that follows began with the first line that changed.
    return np.delete(starts, glitches + 1), np.delete(levels, glitches)
