"""Running a task for every recording, so that a bad one fails alone."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from eegpipe.batch.agreement import Agreement
from eegpipe.batch.choices_table import Choices
from eegpipe.batch.cleaned_folder import output_names, study_mark
from eegpipe.batch.quality import Outcome
from eegpipe.batch.request import Request
from eegpipe.batch.worker import Job, Target, clean_one, extract_one, guarded
from eegpipe.core.matrix.concat import same_columns
from eegpipe.core.matrix.matrix import FeatureMatrix
from eegpipe.core.settings.sections import Execution, Settings
from eegpipe.features.registry import USER_FEATURES
from eegpipe.io.manifests.recording import Recording
from eegpipe.runtime.errors import InputError, SettingError, listing
from eegpipe.runtime.notices import Notice, NoticeKind, collect_notices, notify
from eegpipe.runtime.output_folder import OutputFolder
from eegpipe.runtime.parallel import CRASHED, run_tasks
from eegpipe.runtime.threads import count_jobs, single_threaded
from eegpipe.sources.memory import HeldRecording

# The arguments of a worker's function: the recording, the job, and any more.
_Task = tuple[Any, ...]

# More different notes on interpolated channels than this are given as one.
_MOST_INTERPOLATION_NOTES = 3
_MOST_LISTED = 8


def clean_all(
    recordings: Sequence[Recording],
    settings: Settings,
    cache: Path | None,
    folder: OutputFolder,
    choices: Mapping[str, Choices],
) -> list[Outcome]:
    """Clean each recording into a file of its own in `folder`, whose lock the caller holds."""
    job = _job(Request.of(settings).without_features(), settings, cache, recordings)
    folder = replace(folder, path=folder.path.absolute())
    study, kind = study_mark(settings.data.input, folder.path), settings.preprocess.format
    tasks: list[_Task] = [
        (recording, job, Target(folder, name, kind, study), choices.get(recording.name, Choices()))
        for recording, name in zip(recordings, output_names(recordings, kind), strict=True)
    ]
    return _run(clean_one, tasks, settings)


def extract_each(
    recordings: Sequence[Recording], request: Request, execution: Execution, cache: Path | None
) -> list[Outcome]:
    """Return the features of each recording, as `request` asks."""
    job = _job(request, execution, cache, recordings)
    return _run(extract_one, [(recording, job) for recording in recordings], execution)


def extract_all(
    recordings: Sequence[Recording], settings: Settings, cache: Path | None
) -> list[Outcome]:
    """Return the features of each recording, all with the same rate, channels and bands.

    A recording that lacks a channel which half of them have fails. A rarer channel is left out.
    """
    request = Request.of(settings)
    outcomes = extract_each(recordings, request, settings, cache)
    made = {i: own.features for i, own in enumerate(outcomes) if own.features is not None}
    if not made:
        return outcomes
    agreed = Agreement.among(
        list(made.values()),
        common_channels=settings.data.channels == "common",
        equal=settings.features.crop == "equal",
    )
    records = {i: features.provenance for i, features in made.items()}
    if trimming := agreed.trimming({outcomes[i].name: own for i, own in records.items()}):
        notify(trimming)
    odd = [i for i, record in records.items() if not agreed.is_met_by(record)]
    redone = extract_each([recordings[i] for i in odd], agreed.asked_by(request), settings, cache)
    for i, outcome in zip(odd, redone, strict=True):
        if not outcome.error:
            outcome.notices += agreed.changes_to(made[i])
        outcomes[i] = outcome
    _fail_misfits(outcomes)
    return outcomes


def report_outcomes(outcomes: Sequence[Outcome]) -> dict[str, str]:
    """Warn of each failure and notice, and return the failures. If all failed, that is an error."""
    failures = {outcome.name: outcome.error for outcome in outcomes if outcome.error}
    if failures and len(failures) == len(outcomes):
        kind = SettingError if all(outcome.usage_error for outcome in outcomes) else InputError
        first, *others = failures.values()
        raise kind(f"{first} The other {len(others)} recording(s) failed too." if others else first)
    for message in failures.values():
        notify(message)
    for notice in _in_brief(outcomes):
        notify(notice)
    return failures


def _in_brief(outcomes: Sequence[Outcome]) -> Iterator[Notice]:
    """Say once what several recordings were told alike, and once where many were interpolated."""
    told: dict[Notice, list[str]] = {}
    for outcome in outcomes:
        for notice in outcome.notices:
            told.setdefault(replace(notice, recording=None), []).append(outcome.name)
    interpolations = [notice for notice in told if notice.kind is NoticeKind.INTERPOLATED]
    if len(interpolations) > _MOST_INTERPOLATION_NOTES:
        each = [f"{name}: {', '.join(n.items)}" for n in interpolations for name in told.pop(n)]
        shown = each[:_MOST_LISTED]
        if len(each) > _MOST_LISTED:
            shown.append(f"and {len(each) - _MOST_LISTED} more")
        text = f"Channels were interpolated in {len(each)} recordings. {'; '.join(shown)}."
        yield Notice(NoticeKind.INTERPOLATED, text)
    for notice, names in told.items():
        yield replace(notice, recording=listing(dict.fromkeys(names), limit=2))


def _job(
    request: Request, execution: Execution, cache: Path | None, recordings: Sequence[Recording]
) -> Job:
    # Cores go to workers first. Only those left over become threads of a worker.
    n_files = sum(not isinstance(recording, HeldRecording) for recording in recordings)
    spare = 1 if execution.scheduler else count_jobs(execution.jobs) // max(n_files, 1)
    asked = str(request.wanted.features.names) if request.wanted.features else ""
    used = {name: feature for name, feature in USER_FEATURES.items() if repr(name) in asked}
    return Job(request, cache, max(spare, 1), used)


def _run(
    work: Callable[..., Outcome], tasks: Sequence[_Task], execution: Execution
) -> list[Outcome]:
    """What is in memory is worked on here, as sending it to a worker would copy it twice more."""
    files = [task for task in tasks if not isinstance(task[0], HeldRecording)]
    jobs, scheduler = execution.jobs, execution.scheduler
    of_files = iter(run_tasks(work, files, title="Recordings", n_jobs=jobs, scheduler=scheduler))
    outcomes = []
    for recording, job, *more in tasks:
        if isinstance(recording, HeldRecording):
            with single_threaded():
                outcomes.append(work(recording, replace(job, n_threads=count_jobs(jobs)), *more))
        else:
            crashed = Outcome(recording.name, error=f"{recording.name}: {CRASHED}.")
            outcomes.append(next(of_files) or crashed)
    return outcomes


def _fail_misfits(outcomes: list[Outcome]) -> None:
    """Fail what still differs from the most, as by a bad channel or by earlier cleaning."""
    done = [(outcome, outcome.features) for outcome in outcomes if outcome.features is not None]
    kinds: list[list[tuple[Outcome, FeatureMatrix]]] = []
    for member in done:
        kind = next((kind for kind in kinds if _made_alike(kind[0][1], member[1])), None)
        if kind is None:
            kinds.append([member])
        else:
            kind.append(member)
    if len(kinds) > 1:
        usual, model = max(kinds, key=lambda kind: (len(kind), kind[0][1].shape[1]))[0]
        for outcome, features in done:
            if not _made_alike(model, features):
                with guarded(outcome):
                    same_columns(model, features, name=outcome.name, other=usual.name)


def _made_alike(first: FeatureMatrix, second: FeatureMatrix) -> bool:
    try:
        with collect_notices():  # what is only doubtful is said when the features are joined
            same_columns(first, second, name="", other="")
    except InputError:
        return False
    return True
