"""Which event closes a trial that has no duration. A key press on the way does not."""

from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import pairwise

from eegpipe.core.design.spans import SLACK
from eegpipe.core.recording.events import EPOCH_AFTER, Event
from eegpipe.runtime.errors import InputError, listing
from eegpipe.runtime.notices import notify

# For each trial by the number of its event, the events from there to the next trial.
_Between = Mapping[int, Sequence[Event]]


def closing_events(
    events: Sequence[Event],
    starts: Sequence[str | None],
    end: Sequence[str | int] | str | int | None,
    recording: str,
) -> dict[int, float]:
    """Return the second at which each trial closes, by the number of its event, where one does.

    `starts` has a name for each event that starts a trial. `end` are the closing events, if the
    user has named them.
    """
    numbers = [k for k, name in enumerate(starts) if name]
    between = {
        k: [own for own in events[k + 1 : following + 1] if own.onset > events[k].onset + SLACK]
        for k, following in pairwise([*numbers, len(events)])
    }
    if end:
        return _at_named(events, between, [end] if isinstance(end, str | int) else end, recording)
    starting = set(filter(None, starts))
    open_ended = {
        k: [own for own in later if not own.answers_to(starting)]
        for k, later in between.items()
        if events[k].duration <= SLACK and not events[k].extras.get(EPOCH_AFTER)
    }
    closers = _at_usual(open_ended)
    for name in dict.fromkeys(starts[k] for k in open_ended) if not closers else ():
        closers |= _at_usual({k: own for k, own in open_ended.items() if starts[k] == name})
    _doubt({k: own for k, own in open_ended.items() if k not in closers}, recording)
    return closers


def _at_named(
    events: Sequence[Event], between: _Between, end: Sequence[str | int], recording: str
) -> dict[int, float]:
    names = list(map(str, end))
    found = {k: [e.onset for e in later if e.answers_to(names)] for k, later in between.items()}
    if unclosed := [f"{events[k].onset:g} s" for k, onsets in found.items() if not onsets]:
        text = f"no event {listing(names)} closes the trial at {listing(unclosed, limit=3)}"
        if len(unclosed) == len(found):
            raise InputError(f"{recording}: {text}. Correct the setting end.")
        notify(f"{text}, which therefore ends at the next event.", recording=recording)
    return {k: onsets[0] for k, onsets in found.items() if onsets}


def _at_usual(between: _Between) -> dict[int, float]:
    """The closing event comes in every trial that has any event, and next in most."""
    firsts = Counter(later[0].name for later in between.values() if later)
    if not firsts or (usual := firsts.most_common(1)[0])[1] <= len(between) / 2:
        return {}
    found = {k: [e.onset for e in later if e.name == usual[0]] for k, later in between.items()}
    comes_in_all = all(found[k] or not between[k] for k in found)
    return {k: onsets[0] for k, onsets in found.items() if onsets and comes_in_all}


def _doubt(between: _Between, recording: str) -> None:
    """Say so if some trials end at an event that all have, and others at one before it."""
    closed = [later for later in between.values() if later]
    in_all = set.intersection(*({own.name for own in later} for later in closed)) if closed else ()
    early = Counter(later[0].name for later in closed if later[0].name not in in_all)
    if (at_once := [later[0].name for later in closed if later[0].name in in_all]) and early:
        notify(
            f"{early.total()} trial(s) end at the next event, {listing(early, limit=3)}, and "
            f"others at {at_once[0]}. If that closes them all, give it as --end {at_once[0]}.",
            recording=recording,
        )
