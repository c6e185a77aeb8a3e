"""DEAP (Koelstra et al. 2012): the original BDF files, and the preprocessed .dat and .mat files."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

import mne
import numpy as np
from scipy.io import loadmat

from eegpipe.core.design.trial_order import PRESENTED
from eegpipe.core.recording.trials import Trial
from eegpipe.core.settings.sections import DataSet, Labels, Reading, Trials
from eegpipe.datasets import caps
from eegpipe.datasets.layout import Clip, expect_shape, files_matching, join_clips
from eegpipe.datasets.safe_pickle import load_arrays
from eegpipe.io.manifests.recording import Recording
from eegpipe.io.manifests.sheet import read_sheet
from eegpipe.runtime.errors import InputError

_SCALES = ("valence", "arousal", "dominance", "liking")
_IDS = ("participant_id", "trial", "experiment_id")
_LABELS = Labels(target="valence", threshold=5.0)
_VIDEO_ONSET = Trials(events=[4], duration=60.0, baseline=5.0)
_TYPES = {f"EXG{n}": "eog" if n <= 4 else "emg" for n in range(1, 9)}
_SFREQ, _BEFORE_VIDEO = 128, 384

Scores = dict[str, float | None]  # by scale; None is an empty cell


class Rating(NamedTuple):
    """A row of participant_ratings.csv. `video` is its Experiment_id, `logged` its Start_time."""

    trial: int
    video: int
    scores: Scores
    logged: float | None = None


Ratings = dict[int, list[Rating]]  # by participant


def find_deap(folder: Path, choice: DataSet) -> dict[str, list[Recording]]:
    """The "clean" and "raw" versions that the folder holds."""
    versions: dict[str, list[Recording]] = {}
    for suffix in ("dat", "mat"):
        for directory, paths in files_matching(folder, rf"s\d\d\.{suffix}").items():
            ratings = _ratings_near(directory)
            versions.setdefault("clean", [_preprocessed_recording(path, ratings) for path in paths])
    for directory, paths in files_matching(folder, r"s\d\d\.bdf").items():
        # A lab's own s01.bdf is not DEAP, so it takes the ratings or the folder's name to tell.
        ratings = _ratings_near(directory)
        if ratings:
            versions.setdefault("raw", [_bdf_recording(path, ratings) for path in paths])
        elif directory.name == "data_original" and not versions:
            raise InputError(
                f"{directory}: DEAP's BDF files hold no labels. Put the folder metadata_csv or "
                "metadata_xls, with its participant_ratings, beside this one."
            )
    return versions


def _bdf_recording(path: Path, ratings: Ratings) -> Recording:
    """The k-th video onset is the row with Trial = k."""
    rows = sorted(ratings.get(int(path.stem[1:]), []), key=lambda row: row.trial)
    if not rows or [row.trial for row in rows] != list(range(1, len(rows) + 1)):
        raise InputError(f"{path}: participant_ratings lacks some or all of its trials.")
    listed = tuple(_trial(path, row.trial, row.video, row.scores) for row in rows)
    options = Reading(trigger_mask=0xFF, types=_TYPES)
    times = tuple(row.logged for row in rows if row.logged is not None)
    logged = times if len(times) == len(rows) else ()
    return Recording(
        path, path.name, listed, options=options, rule=_VIDEO_ONSET, labels=_LABELS, logged=logged
    )


def _preprocessed_recording(path: Path, ratings: Ratings) -> Recording:
    rows = ratings.get(int(path.stem[1:]), [])
    return Recording(path, path.name, loader=partial(_load_preprocessed, rows=rows), labels=_LABELS)


def _load_preprocessed(
    path: Path, options: Reading, rows: list[Rating]
) -> tuple[mne.io.BaseRaw, list[Trial]]:
    """Row i is Experiment_id i + 1. The ratings file wins, since altered labels circulate."""
    with path.open("rb") as file:
        content = load_arrays(file, path) if path.suffix == ".dat" else loadmat(file)
    data, labels = np.asarray(content["data"]), np.asarray(content["labels"], dtype=float)
    expect_shape(path, "data", data, (None, 40, None))
    expect_shape(path, "labels", labels, (len(data), 4))
    rated = {row.video: row.scores for row in rows}
    # The file holds the trials by video, and each person saw them in an order of their own.
    presented, clips = {row.video: row.trial for row in rows}, []
    for video, (samples, own) in enumerate(zip(data[:, :32], labels, strict=True), 1):
        trial = _trial(path, video, video, rated.get(video) or dict(zip(_SCALES, own, strict=True)))
        trial = replace(trial, fields={**trial.fields, PRESENTED: presented.get(video, np.nan)})
        clips.append(Clip(samples[:, _BEFORE_VIDEO:], trial, samples[:, :_BEFORE_VIDEO]))
    return join_clips(path, clips, caps.DEAP, _SFREQ, options, pass_band=(4.0, 45.0), clean=True)


def _trial(path: Path, number: int, video: int, scores: Scores) -> Trial:
    fields: dict[str, object] = {"subject": path.stem[1:], "video": video, "stimulus": str(video)}
    for scale in _SCALES:
        score = scores[scale]
        if score is None or not 1 <= score <= 9:
            raise InputError(
                f"{path}: the {scale} of video {video} is {score}, outside DEAP's 1 to 9. "
                "A copy with altered labels circulates; use the original participant_ratings.csv."
            )
        fields[scale] = float(score)
    return Trial(name=str(number), fields=fields)


def _ratings_near(directory: Path) -> Ratings:
    places = (
        folder / inner / f"participant_ratings.{suffix}"
        for suffix in ("csv", "xls", "xlsx")
        for inner in ("", "metadata_csv", "metadata_xls", "metadata")
        for folder in (directory, directory.parent)
    )
    path = next((place for place in places if place.is_file()), None)
    if path is None:
        return {}
    sheet = read_sheet(path, required=_IDS + _SCALES, known=["start_time"])
    # The times are needed only where triggers are lost, so a fault in them stops nothing else.
    times = sheet.values("start_time") if "start_time" in sheet.columns else {}
    ratings: Ratings = {}
    for line in sheet.rows:
        participant, trial, video = (sheet.number(line, name) for name in _IDS)
        scores = {scale: sheet.number(line, scale) for scale in _SCALES}
        if participant is None or trial is None or video is None:
            raise sheet.error(line, "Participant_id, Trial and Experiment_id cannot be empty.")
        logged = time if isinstance(time := times.get(line), float) else None
        rating = Rating(int(trial), int(video), scores, logged)
        ratings.setdefault(int(participant), []).append(rating)
    return ratings
