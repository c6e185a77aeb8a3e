"""Recordings and stretches that are copies of each other."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from eegpipe.core.design.rows import IDS, group_index
from eegpipe.core.matrix.matrix import FeatureMatrix
from eegpipe.core.recording.facts import RecordingFacts
from eegpipe.core.recording.fingerprints import shared_moments
from eegpipe.evaluation.audit.findings import Finding
from eegpipe.runtime.errors import listing
from eegpipe.runtime.text import counted

_COLUMNS_COMPARED = 32
_LEAST_DISTINCT_ROWS = 8


def copied_trials(
    features: FeatureMatrix, trials: pd.DataFrame, facts: Mapping[str, RecordingFacts]
) -> np.ndarray:
    """Return pairs of row numbers of `trials` that hold the same EEG, of shape (n_pairs, 2).

    They share landmarks, or have a row of equal features. A trial is its own copy if it has a
    window twice.
    """
    pairs = np.vstack([_by_landmarks(trials, facts), _by_features(features)])
    return np.unique(np.sort(pairs, axis=1), axis=0)


def copy_findings(trials: pd.DataFrame, pairs: np.ndarray) -> Iterator[Finding]:
    """Say which copies there are. Whether the split parts them is judged with the split."""
    first, second = (trials.iloc[side].reset_index(drop=True) for side in pairs.T)
    other_label = first["label"] != second["label"]
    other_subject = (first["subject"] != second["subject"]) & ~other_label
    itself = pd.Series(pairs[:, 0] == pairs[:, 1])

    def named(which: pd.Series, field: str | None = None) -> str:
        both = zip(first[which].itertuples(), second[which].itertuples(), strict=True)
        return listing(dict.fromkeys(_pair_in_words(a, b, field) for a, b in both), limit=3)

    if other_label.any():
        message = (
            f"The same EEG has two labels: {named(other_label, 'label')}. One of each is wrong, "
            "so leave both out, or the one that you know to be the copy."
        )
        yield Finding("refusal", "copies", message, leak=True)
    if other_subject.any():
        message = (
            f"The same EEG belongs to two subjects: {named(other_subject, 'subject')}. It would "
            "be both trained on and tested. Leave out the copy."
        )
        yield Finding("refusal", "copies", message, leak=True)
    if (repeated := ~(other_label | other_subject | itself)).any():
        message = f"The same EEG is in the study twice: {named(repeated)}. Leave out the copy."
        yield Finding("warning", "copies", message)
    if itself.any():
        names = listing(first["recording"][itself].unique(), limit=3) or "The features"
        message = (
            f"{names}: the windows of {counted(itself.sum(), 'trial')} are there twice, and count "
            "twice. Give each feature file once, and no two that hold the same recording."
        )
        yield Finding("warning", "copies", message)


def _pair_in_words(first: pd.Series, second: pd.Series, field: str | None) -> str:
    def one(trial: pd.Series) -> str:
        name = trial.recording
        if first.recording == second.recording:
            name = f"{name} trial {trial.trial}".strip()
        return f"{name} ({getattr(trial, field)})" if field else name

    return f"{one(first)} = {one(second)}"


def _by_landmarks(trials: pd.DataFrame, facts: Mapping[str, RecordingFacts]) -> np.ndarray:
    known = [name for name in trials["recording"].unique() if name in facts]
    moments = shared_moments({n: facts[n].landmarks for n in known if not facts[n].end_to_end})
    pairs = np.column_stack(
        [
            _trial_at(trials, moments["recording"], moments["second"]),
            _trial_at(trials, moments["original"], moments["original_second"]),
        ]
    )
    return pairs[(pairs >= 0).all(axis=1) & (pairs[:, 0] != pairs[:, 1])]


def _trial_at(trials: pd.DataFrame, recordings: pd.Series, seconds: pd.Series) -> np.ndarray:
    """The row number of the trial in which each moment lies, or -1."""
    found = np.full(len(seconds), -1)
    for name in recordings.unique():
        own = trials[trials["recording"] == name].sort_values("start")
        asked = (recordings == name).to_numpy()
        latest_begun = np.searchsorted(own["start"], seconds[asked], side="right") - 1
        inside = (latest_begun >= 0) & (seconds[asked] < own["stop"].to_numpy()[latest_begun])
        found[asked] = np.where(inside, own.index[latest_begun], -1)
    return found


def _by_features(features: FeatureMatrix) -> np.ndarray:
    """Counts and other coarse features can be equal by chance, so some must be continuous."""
    some = np.unique(np.linspace(0, features.shape[1] - 1, _COLUMNS_COMPARED).astype(int))
    values = pd.DataFrame(features.values[:, some])
    content = pd.factorize(pd.util.hash_pandas_object(values, index=False))[0]
    originals = np.unique(content, return_index=True)[1]
    copies = np.flatnonzero(originals[content] != np.arange(len(content)))
    if not len(copies) or len(originals) < _LEAST_DISTINCT_ROWS:
        return np.empty((0, 2), dtype=int)
    distinct = values.iloc[originals]
    continuous = (distinct.nunique() > 0.95 * len(distinct)) & (distinct % 1 != 0).any()
    if continuous.sum() < 2:
        return np.empty((0, 2), dtype=int)
    rows = np.column_stack([originals[content[copies]], copies])
    pairs = group_index(features.rows, (*IDS, "label"))[rows]
    starts = features.rows["start"].to_numpy()[rows]
    return pairs[(pairs[:, 0] != pairs[:, 1]) | (starts[:, 0] == starts[:, 1])]
