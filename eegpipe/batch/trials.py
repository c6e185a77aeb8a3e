"""A recording's trials, from what its manifest, its events and the settings say together."""

from collections.abc import Sequence
from dataclasses import replace

import mne

from eegpipe.batch.request import Request
from eegpipe.core.recording.events import find_events
from eegpipe.core.recording.raw import provenance_of
from eegpipe.core.recording.segments import segment_trials
from eegpipe.core.recording.trials import Trial, describe_events, is_whole, trials_at_events
from eegpipe.core.settings.idle import tell_idle
from eegpipe.core.settings.provenance import TrialRecord
from eegpipe.core.settings.sections import Trials
from eegpipe.core.settings.steps import Step
from eegpipe.datasets.onset_matching import rows_of_onsets
from eegpipe.features.engine.signals import default_trials, trial_record
from eegpipe.io.manifests.recording import Recording
from eegpipe.runtime.errors import EegpipeError, InputError, listing
from eegpipe.runtime.notices import collect_notices, notify

# Seconds by which resampling and single precision may move an event.
_SAME_TIME = 0.02


def trials_of(
    raw: mne.io.BaseRaw, recording: Recording, request: Request
) -> tuple[list[Trial], TrialRecord]:
    """Return the trials, and the record of how they were found."""
    asked, listed = (request.wanted.trials or Trials()).as_a(Trials), list(recording.listed)
    if recording.timed and not (is_whole(listed) and asked.events):
        return listed, _record_of_times(raw, recording, asked, request.trials_stated)
    rule = (recording.rule or Trials()).overlaid(asked)
    if rule.events and (request.trials_stated or _has_events(raw, recording.name, rule)):
        if request.trials_stated and rule.duration:
            tell_idle(asked, {Step.CLOSING_TRIALS: "a duration is given"}, recording=recording.name)
        found = trials_at_events(raw, **dict(rule))
        return _matched(raw, recording, found, rule), rule.as_a(TrialRecord)
    if request.trials_stated:
        why = "no events are named. For a part of a recording, give start and stop in a manifest"
        tell_idle(asked, {Step.CUTTING_AT_EVENTS: why}, recording=recording.name)
    if len(listed) > 1:
        raise InputError(
            f"{recording.name}: has {len(listed)} rows in the manifest, but no times for them. "
            "Give each row a start and a stop, or name the events that start the trials."
        )
    if (listed[0].label is not None or listed[0].name) and not segment_trials(raw, None):
        return listed, trial_record(listed, listed=True)
    windowing = request.wanted.windowing
    found = default_trials(raw, windowing.window if windowing else None, request.notes)
    return _matched(raw, recording, found, Trials()), trial_record(found, listed=False)


def _record_of_times(
    raw: mne.io.BaseRaw, recording: Recording, asked: Trials, stated: bool
) -> TrialRecord:
    """A cleaned folder lists times that may have come from events, which prediction needs."""
    if asked.events and _finds(raw, asked, recording.listed):
        return asked.as_a(TrialRecord)
    if stated:
        why = "its trials' times are listed already. To cut others, list it without times"
        tell_idle(asked, {Step.CUTTING_AT_EVENTS: why}, recording=recording.name)
    earlier = provenance_of(raw).trials
    if earlier and earlier.events and _finds(raw, earlier.as_a(Trials), recording.listed):
        return earlier
    return trial_record(recording.listed, listed=True)


def _finds(raw: mne.io.BaseRaw, rule: Trials, trials: Sequence[Trial]) -> bool:
    """Whether the rule finds each of these trials, with its baseline."""

    def times(trial: Trial) -> tuple[float, ...]:
        return trial.start, trial.stop or 0.0, *(trial.baseline or (0.0, 0.0))

    def alike(first: Trial, second: Trial) -> bool:
        return all(
            abs(a - b) < _SAME_TIME for a, b in zip(times(first), times(second), strict=True)
        )

    try:
        with collect_notices():
            found = trials_at_events(raw, **dict(rule))
    except EegpipeError:
        return False
    return all(any(alike(trial, other) for other in found) for trial in trials)


def _has_events(raw: mne.io.BaseRaw, name: str, rule: Trials) -> bool:
    """A recording to be predicted need not have the cues of training, but the user is told."""
    wanted = set(map(str, rule.events))
    if any(event.answers_to(wanted) for event in find_events(raw)):
        return True
    notify(
        f"has none of the events {listing(rule.events)} at which training cut its trials, "
        "so it is not cut so. If it has others, name them under [trials] in a study file.",
        recording=name,
    )
    return False


def _matched(
    raw: mne.io.BaseRaw, recording: Recording, found: list[Trial], rule: Trials
) -> list[Trial]:
    """Give the k-th trial what the k-th row of the manifest says. A single row serves for all."""
    listed = recording.listed
    if len(listed) == 1:
        listed = (replace(listed[0], name=None),) * len(found)
    if rows := rows_of_onsets([trial.start for trial in found], recording.logged):
        lost = [row.name for k, row in enumerate(listed) if k not in rows]
        notify(
            f"has the events of only {len(found)} of its {len(listed)} trials. "
            f"By the spacing of their start times, the {len(lost)} left out are {listing(lost)}.",
            recording=recording.name,
        )
        listed = tuple(listed[k] for k in rows)
    if len(found) != len(listed):
        by_time = ", by their start times either" if recording.logged else ""
        raise InputError(
            f"{recording.name}: {len(found)} trials start with event {listing(rule.events)}, "
            f"but {len(listed)} are listed; {describe_events(raw)}. They cannot be matched"
            f"{by_time}. Give each trial's start and stop in a manifest."
        )
    events_give_labels = isinstance(rule.events, dict)
    return [
        replace(
            trial,
            label=trial.label if row.label is None or events_give_labels else row.label,
            name=row.name or trial.name,
            baseline=row.baseline or trial.baseline,
            fields={
                **trial.fields,
                **{
                    k: v
                    for k, v in row.fields.items()
                    if v not in ("", None) or k not in trial.fields
                },
            },
        )
        for trial, row in zip(found, listed, strict=True)
    ]
