"""Running the steps over all recordings, so that a bad one fails alone."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

from eegpipe.core.errors import EegpipeError, collect_notes, listing
from eegpipe.core.matrix import FeatureMatrix
from eegpipe.core.parallel import run_tasks
from eegpipe.core.threads import count_jobs
from eegpipe.features.registry import USER_FEATURES, Planner
from eegpipe.io.recording import Recording
from eegpipe.study import steps
from eegpipe.study.settings import Settings


@dataclass
class Outcome:
    """What became of one recording."""

    name: str
    error: str | None = None
    notes: list[str] = field(default_factory=list)
    features: FeatureMatrix | None = None


def extract_all(recordings: Sequence[Recording], settings: Settings) -> list[Outcome]:
    """The features of each recording, all at one rate and on the same channels."""
    outcomes = _run(recordings, settings)
    done = {i: o.features for i, o in enumerate(outcomes) if o.features is not None}
    if not done:
        return outcomes
    rates = Counter(features.info["sfreq"] for features in done.values())
    rate = min(rates, key=lambda r: (-rates[r], r))
    having = {i: features.columns["first"].unique().tolist() for i, features in done.items()}
    counts = Counter(name for names in having.values() for name in names)
    least = len(done) if settings.data.channels == "common" else len(done) / 2
    channels = [name for name, count in counts.items() if count >= least]
    odd = [i for i in done if done[i].info["sfreq"] != rate or set(having[i]) != set(channels)]
    alike = settings.but(data={"channels": channels}, preprocess={"resample": rate})
    for i, outcome in zip(odd, _run([recordings[i] for i in odd], alike), strict=True):
        outcome.notes.append(f"{outcome.name}: matched to {rate:g} Hz and {listing(channels)}.")
        outcomes[i] = outcome
    return outcomes


def _run(recordings: Sequence[Recording], settings: Settings) -> list[Outcome]:
    n_threads = max(1, count_jobs(settings.jobs) // max(len(recordings), 1))
    tasks = [(recording, settings, n_threads, USER_FEATURES) for recording in recordings]
    return run_tasks(_extract_one, tasks, title="Recordings", n_jobs=settings.jobs)


def _extract_one(
    recording: Recording, settings: Settings, n_threads: int, user_features: dict[str, Planner]
) -> Outcome:
    USER_FEATURES.update(user_features)  # a worker process has not run the user's script
    with collect_notes() as notes:
        outcome = Outcome(recording.name, notes=notes)
        try:
            raw = steps.load(recording, settings)
            trials = steps.trials_of(raw, recording, settings)
            raw = steps.clean(raw, trials, settings)
            outcome.features = steps.features_of(raw, trials, settings, n_threads)
        except EegpipeError as error:
            outcome.error = str(error)
    return outcome
