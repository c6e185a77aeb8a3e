"""Trials: the stretches of a recording that each have one label."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from math import inf

import mne

from eegpipe.core.design.spans import SLACK
from eegpipe.core.recording.closing import closing_events
from eegpipe.core.recording.events import EPOCH_AFTER, Event, find_events
from eegpipe.core.recording.raw import picks_of, source_name
from eegpipe.runtime.errors import InputError, SettingError, listing
from eegpipe.runtime.notices import notify

Label = str | int | float | None

# The brain's response to a stimulus lasts no longer, in seconds.
_LONGEST_RESPONSE = 5.0


@dataclass(frozen=True)
class Trial:
    """A stretch of a recording that has one label, such as one video or one task.

    `extract` cuts each trial into windows. `find_trials` makes trials from a recording's events.
    The parameters are also read-only attributes.

    Parameters
    ----------
    start : float, default=0.0
        Its beginning, in seconds from the recording's first sample.
    stop : float, default=None
        Its end, in seconds from that sample. None runs to the end of the recording.
    label : str, int or float, default=None
        Its class or rating. None leaves it unlabelled.
    name : str, default=None
        Its id, which becomes the field `trial` of the feature rows. None has it numbered.
    baseline : tuple of (float, float), default=None
        The start and stop, in seconds, of the rest that belongs to the trial.
    fields : dict, default={}
        Further columns of the feature rows, such as subject, session and ratings.

    Examples
    --------
    >>> import numpy as np
    >>> import eegpipe as ep
    >>> x = np.random.default_rng(0).normal(size=(2, 12 * 128))  # 2 channels, 12 s
    >>> trials = [ep.Trial(0, 8, "rest"), ep.Trial(8, 12, "task", fields={"valence": 7})]
    >>> ep.extract(x, "de", sfreq=128, trials=trials).labels.tolist()  # windows of 4 s
    ['rest', 'rest', 'task']
    """

    start: float = 0.0
    stop: float | None = None
    label: Label = None
    name: str | None = None
    baseline: tuple[float, float] | None = None
    fields: Mapping[str, object] = field(default_factory=dict)


def trials_at_events(
    raw: mne.io.BaseRaw,
    events: Mapping[str, Label] | Mapping[int, Label] | Sequence[str | int],
    *,
    duration: float | None = None,
    offset: float = 0.0,
    baseline: float | str | None = None,
    end: Sequence[str | int] | str | int | None = None,
) -> list[Trial]:
    """Do what `eegpipe.find_trials` does, for a recording that has been read."""
    if isinstance(events, str | int):
        events = [events]
    pairs = events.items() if isinstance(events, Mapping) else ((e, str(e)) for e in events)
    labels = {str(name): label for name, label in pairs}
    found = find_events(raw)
    names = [event.answers_to(labels) for event in found]
    if not any(names):
        raise InputError(
            f"{source_name(raw)}: none of the events {listing(labels)} occurs; "
            f"{describe_events(raw)}. Correct the events setting, or the trigger mask."
        )
    if absent := [name for name in labels if not any(e.answers_to([name]) for e in found)]:
        notify(
            f"{source_name(raw)}: the event {listing(absent)} never occurs, so it starts no trial; "
            f"{describe_events(raw)}. If it should, correct the events setting."
        )
    last = raw.n_times / raw.info["sfreq"]
    closers = {} if duration else closing_events(found, names, end, source_name(raw))
    trials: list[Trial] = []
    for i, (event, asked_as) in enumerate(zip(found, names, strict=True)):
        if asked_as:
            start = event.onset + offset
            stop = start + duration if duration else closers.get(i) or _end_of(found, i, last)
            if end and stop <= start < last:
                raise InputError(
                    f"{source_name(raw)}: the trial at {event.onset:g} s ends at {stop:g} s, "
                    f"within the offset of {offset:g} s. Shorten that."
                )
            rest = _baseline_before(found, i, baseline)
            name = str(len(trials) + 1)
            trials.append(
                Trial(max(start, 0.0), min(stop, last), labels[asked_as], name, rest, event.fields)
            )
    refuse_overlap(trials, source_name(raw), unless_responses=True)
    return trials


def annotated_trials(raw: mne.io.BaseRaw, least_duration: float) -> list[Trial]:
    """A trial for each annotation that lasts long enough; none if such annotations overlap."""
    lasting = [event for event in find_events(raw) if event.duration >= least_duration - 1e-6]
    if any(a.onset + a.duration > b.onset + SLACK for a, b in pairwise(lasting)):
        return []
    return [
        Trial(
            event.onset, event.onset + event.duration, event.name, str(number), fields=event.fields
        )
        for number, event in enumerate(lasting, 1)
    ]


def is_whole(trials: Sequence[Trial]) -> bool:
    """Whether there is just one trial, which runs from the first sample to the last."""
    return len(trials) == 1 and trials[0].start == 0 and trials[0].stop is None


def describe_events(raw: mne.io.BaseRaw) -> str:
    """Where events were looked for and what was seen, for an error message."""
    channels = [raw.ch_names[pick] for pick in picks_of(raw, "stim")]
    where = f"channel {listing(channels)} and the annotations" if channels else "the annotations"
    counts = Counter(event.name for event in find_events(raw))
    seen = listing((f"{name} ({count} times)" for name, count in counts.items()), limit=12)
    return f"{where} hold {seen or 'no events'}"


def refuse_overlap(trials: Sequence[Trial], source: str, *, unless_responses: bool) -> None:
    """Trials that overlap are a slip, as a rule. Short responses do so by design, as in a speller.

    `Design` keeps those on one side of every fold.
    """
    for first, second in overlapping(trials):
        lengths = [(own.stop or inf) - own.start for own in (first, second)]
        if (
            not unless_responses
            or max(lengths) > _LONGEST_RESPONSE + SLACK
            or first.start == second.start > 0
        ):
            raise InputError(
                f"{source}: the trials that start at {first.start:g} s and {second.start:g} s "
                "overlap, so they would share samples. Give each its own stretch. Only a series "
                f"of responses of up to {_LONGEST_RESPONSE:g} s may overlap, or MNE's epochs."
            )


def overlapping(trials: Sequence[Trial]) -> list[tuple[Trial, Trial]]:
    """Return the neighbours of which the first lasts into the second."""
    neighbours = pairwise(sorted(trials, key=lambda trial: trial.start))
    return [(a, b) for a, b in neighbours if a.stop is None or a.stop > b.start + SLACK]


def _end_of(events: list[Event], index: int, end: float) -> float:
    event = events[index]
    if after := event.extras.get(EPOCH_AFTER):
        return event.onset + float(after)
    if event.duration > SLACK:
        return event.onset + event.duration
    return next((e.onset for e in events[index:] if e.onset > event.onset + SLACK), end)


def _baseline_before(
    events: list[Event], index: int, baseline: float | str | None
) -> tuple[float, float] | None:
    onset = events[index].onset
    if baseline is None:
        return None
    if not isinstance(baseline, str):
        return (max(0.0, onset - baseline), onset) if onset > 0 else None
    if not any(event.answers_to([baseline]) for event in events):
        raise SettingError(f"The baseline event {baseline!r} never occurs in the recording.")
    for i in reversed(range(index)):
        if events[i].answers_to([baseline]):
            return events[i].onset, min(onset, _end_of(events, i, onset))
    return None


@dataclass(frozen=True)
class Notes:
    """Tells a technician's notes from cues: they name no class, and are `most` at the most."""

    classes: tuple[str, ...]
    most: int | None

    def fit(self, annotated: Sequence[Trial]) -> bool:
        """Whether these annotations are notes."""
        few = self.most is None or len(annotated) <= self.most
        return few and not any(trial.label in self.classes for trial in annotated)
