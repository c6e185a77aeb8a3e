"""Telling apart recordings of one name, when feature matrices are joined.

Two folders may each hold an `eeg.fif`, and every Epochs object is called "epochs". Left alike,
trial 1 of one would count as the same trial as trial 1 of the other.
"""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import count
from math import isclose

import numpy as np
import pandas as pd

from eegpipe.core.recording.facts import RecordingFacts


@dataclass
class _Recording:
    """What some rows say of a recording: each trial's labels, and a value of each window."""

    landmarks: list[str]
    labels: dict[tuple[str, ...], set[str]]
    values: dict[tuple[object, ...], float]

    def agrees_with(self, other: "_Recording") -> bool:
        if self.landmarks and other.landmarks and self.landmarks != other.landmarks:
            return False
        trials, windows = self.labels.keys() & other.labels, self.values.keys() & other.values
        return all(self.labels[k] & other.labels[k] for k in trials) and all(
            isclose(self.values[k], other.values[k]) for k in windows
        )


def names_apart(
    rows: Sequence[pd.DataFrame],
    values: Sequence[np.ndarray],
    facts: Sequence[Mapping[str, RecordingFacts]],
) -> list[dict[str, str]]:
    """Return, for each part, new names such as "eeg.fif (2)" for the recordings that need one.

    Namesakes are different recordings if their landmarks differ, or if they disagree about a trial.
    """
    counts = Counter(name for table in rows for name in table["recording"].unique())
    known: dict[str, dict[str, _Recording]] = {name: {} for name, n in counts.items() if n > 1}
    renamed: list[dict[str, str]] = [{} for _ in rows]
    for part, table in enumerate(rows):
        for name in known.keys() & set(table["recording"].unique()):
            own = (table["recording"] == name).to_numpy()
            landmarks = facts[part].get(name, RecordingFacts()).landmarks[:1]
            this, namesakes = _described(table[own], values[part][own, :1], landmarks), known[name]
            new = next((n for n, other in namesakes.items() if other.agrees_with(this)), None)
            if new is None:
                numbered = (f"{name} ({k})".strip() for k in count(len(namesakes) + 1))
                new = next(n for n in numbered if n not in counts) if namesakes else name
                counts[new] += 1
            held = namesakes.setdefault(new, this)
            held.labels |= this.labels
            held.values |= this.values
            renamed[part] |= {name: new} if new != name else {}
    return renamed


def _described(rows: pd.DataFrame, values: np.ndarray, landmarks: list[str]) -> _Recording:
    described = _Recording(landmarks, {}, {})
    fields = rows[["subject", "session", "trial", "label", "start"]].to_numpy()
    for (*trial, label, start), value in zip(fields, values.sum(axis=1), strict=True):
        described.labels.setdefault(tuple(trial), set()).add(str(label))
        if np.isfinite(start + value):
            described.values[*trial, start] = value
    return described
