"""The two things that a worker does with a recording: save it clean, or extract its features."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass
from pathlib import Path

import mne
import numpy as np

from eegpipe.batch import cached_features, steps
from eegpipe.batch.cache import Entry, entry_for
from eegpipe.batch.choices_table import Choices
from eegpipe.batch.cleaned_folder import origin_of
from eegpipe.batch.cleaning import clean_as_asked
from eegpipe.batch.dropped_windows import trial_counts
from eegpipe.batch.manual_edits import choices_after, ica_files, review_of, save_icas
from eegpipe.batch.quality import Facts, Outcome
from eegpipe.batch.request import Request
from eegpipe.core.matrix.controls import CONTROLS_KEY
from eegpipe.core.matrix.matrix import FeatureMatrix
from eegpipe.core.private_apis import samples_of
from eegpipe.core.recording.facts import INFO_KEY
from eegpipe.core.recording.fingerprints import find_landmarks
from eegpipe.core.recording.raw import picks_of, provenance_of, record
from eegpipe.core.recording.trials import Trial
from eegpipe.core.settings.sections import FileFormat, Rejection, Windowing
from eegpipe.features.engine.rejection import with_rejection
from eegpipe.features.engine.signals import from_raw
from eegpipe.features.engine.windowing import NothingLeftError, asked_windows, trial_names
from eegpipe.features.registry import USER_FEATURES, Feature
from eegpipe.io.exports.formats import save_cleaned
from eegpipe.io.manifests.recording import Recording
from eegpipe.preprocessing.review import Review
from eegpipe.runtime.errors import EegpipeError, InputError, SettingError
from eegpipe.runtime.notices import collect_notices
from eegpipe.runtime.output import file_digest
from eegpipe.runtime.output_folder import OutputFolder


@dataclass(frozen=True)
class Job:
    """What every task of a run has in common."""

    request: Request
    cache: Path | None
    n_threads: int
    user_features: dict[str, Feature]

    def entry(self, recording: Recording) -> Entry | None:
        """The recording's place in the cache. A user's function may change unseen, so has none."""
        if self.cache is None or self.user_features or not recording.on_disk:
            return None
        return entry_for(self.cache, recording, self.request)


@dataclass(frozen=True)
class Target:
    """Where a cleaned recording goes: its `name` in the folder, and the mark of its `study`."""

    folder: OutputFolder
    name: str
    format: FileFormat
    study: str

    @property
    def beside_icas(self) -> Path:
        """Its place if it lay at the top of the folder, where the ICAs of all recordings are."""
        return self.folder.path / Path(self.name).name


def extract_one(recording: Recording, job: Job) -> Outcome:
    """Return the recording's features, from the cache if they are there."""
    USER_FEATURES.update(job.user_features)  # a worker process has not run the user's script
    outcome = Outcome(recording.name)
    with guarded(outcome, recording.path):
        entry = job.entry(recording)
        if entry and (cached := entry.load(entry.file(cached_features.SUFFIX))):
            cached.features = cached_features.read(entry.file(cached_features.SUFFIX))
            return cached
        loaded = steps.load(recording, job.request)
        if isinstance(loaded, FeatureMatrix):
            features, read = loaded, []
        else:
            raw, trials = loaded
            read, as_recorded = _files_read(raw), _landmarks(raw)
            controls = job.request.controls and steps.controls_of(raw, trials, job.request)
            clean_as_asked(raw, trials, job.request, job.n_threads)
            outcome.facts = Facts.of(raw)
            features = _counted_features(raw, trials, job, outcome)
            # Cleaning treats a stretch and the whole that it was copied from differently.
            features.info[INFO_KEY][recording.name]["landmarks"].append(as_recorded)
            features.info |= {CONTROLS_KEY: {recording.name: controls}} if controls else {}
        outcome.facts.count_windows(len(features), features.info["dropped"])
        if entry:
            cached_features.write(features, file := entry.file(cached_features.SUFFIX))
            entry.store(outcome, made={file: file_digest(file)}, read=read)
        outcome.features = features
    return outcome


def clean_one(recording: Recording, job: Job, target: Target, row: Choices) -> Outcome:
    """Clean the recording into its file, unless that is already what it holds.

    `row` is its row of `choices.csv`.
    """
    from eegpipe.viz.reports.cleaning import Before, cleaning_figure

    outcome, folder = Outcome(recording.name), target.folder
    cleaned = folder.path / target.name
    with guarded(outcome, recording.path):
        entry = job.entry(recording)
        cached = entry.load(cleaned) if entry else None
        if cached and cached.choices and row.is_met_by(cached.choices):
            return cached
        loaded = steps.load(recording, job.request)
        if isinstance(loaded, FeatureMatrix):
            raise InputError(f"{recording.name}: holds features, and no signals to clean.")
        raw, outcome.trials = loaded
        outcome.trials_counted = bool((how := provenance_of(raw).trials) and how.counted)
        read, before, review = (
            _files_read(raw),
            Before.of(raw),
            review_of(raw, row, target.beside_icas),
        )
        clean_as_asked(raw, outcome.trials, job.request, job.n_threads, review)
        # What becomes of an edit or an earlier file is said once, and is not cached.
        with collect_notices() as of_this_run:
            outcome.choices = choices_after(review, recording.name)
        outcome.facts = Facts.of(raw)
        windowing = steps.windowing_of(raw, job.request)
        dropped = _count_windows(outcome, raw, windowing)
        record(raw, rejection=windowing.as_a(Rejection).non_default())
        outcome.figure = asdict(cleaning_figure(before, raw, review, dropped))
        with collect_notices(of_this_run):
            made = _save(raw, review, target, origin_of(recording, folder.path, target.study))
        saved = ica_files(target.beside_icas)
        outdated = (path for ica, path in saved.items() if ica not in outcome.choices.icas)
        folder.discard(path.relative_to(folder.path).as_posix() for path in outdated)
        outcome.facts.output = target.name
        if entry:
            entry.store(outcome, made={cleaned: made[cleaned]} | made, read=read)
        outcome.notices += of_this_run
    return outcome


@contextmanager
def guarded(outcome: Outcome, path: Path | None = None) -> Iterator[None]:
    """Make whatever goes wrong with one recording its outcome, so that it stops no other."""
    with collect_notices(outcome.notices):
        try:
            yield
        except Exception as error:
            known = isinstance(error, EegpipeError)
            text = " ".join((str(error) if known else f"{type(error).__name__}: {error}").split())
            text = text.replace(str(path), outcome.name) if path else text
            outcome.error = text if outcome.name in text else f"{outcome.name}: {text}"
            outcome.usage_error, outcome.features = isinstance(error, SettingError), None


def _landmarks(raw: mne.io.BaseRaw) -> str:
    channels = {raw.ch_names[pick]: pick for pick in picks_of(raw, "eeg")}
    return find_landmarks(samples_of(raw), channels, raw.info["sfreq"])


def _files_read(raw: mne.io.BaseRaw) -> list[Path]:
    return [Path(name) for name in raw.filenames if isinstance(name, str | Path)]


def _save(
    raw: mne.io.BaseRaw, review: Review, target: Target, origin: dict[str, str]
) -> dict[Path, str]:
    """Save the recording and its ICAs, and return the files with their digests."""
    with target.folder.staged(origin) as scratch:
        save_cleaned(raw, scratch / target.name, target.format)
        save_icas(review, scratch / target.beside_icas.name)
        # The runs of a BIDS session share that file, so it is no single one's.
        files = (f for f in scratch.rglob("*") if f.is_file() and "_coordsystem" not in f.name)
        names = [file.relative_to(scratch).as_posix() for file in files]
    return {target.folder.path / name: target.folder.digest_of(name) for name in names}


def _counted_features(
    raw: mne.io.BaseRaw, trials: list[Trial], job: Job, outcome: Outcome
) -> FeatureMatrix:
    """A recording that loses every window fails, and still counts towards its class's loss."""
    windowing = steps.windowing_of(raw, job.request)
    try:
        features = steps.features_of(raw, trials, job.request, job.n_threads)
    except NothingLeftError as error:
        outcome.facts.count_windows(0, error.dropped)
        outcome.counts = trial_counts(raw, trials, windowing, ())
        raise
    outcome.counts = trial_counts(raw, trials, windowing, features.rows["trial"])
    return features


def _count_windows(outcome: Outcome, raw: mne.io.BaseRaw, windowing: Windowing) -> np.ndarray:
    """Enter them in the outcome, and return the first and last second of each that is dropped."""
    trials, end = outcome.trials, raw.n_times / raw.info["sfreq"]
    with collect_notices():
        signals = with_rejection(from_raw(raw, trials, windowing.window), windowing)
    stretches = [(trial.start, trial.stop or end) for trial in trials]
    windows = asked_windows(signals, stretches, windowing)
    outcome.facts.count_windows(len(windows.spans), windows.dropped)
    names = trial_names(trials)
    outcome.counts = trial_counts(raw, trials, windowing, (names[i] for i in windows.trial))
    return np.reshape(windows.spans_of_dropped, (-1, 3))[:, 1:] / raw.info["sfreq"]
