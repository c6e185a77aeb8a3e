"""Measurements that should know nothing of the labels, which a matrix keeps in its `info`.

They are no columns of it, so that no model is ever given them by mistake.
"""

import base64
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from eegpipe.core.design.spans import SLACK
from eegpipe.runtime.errors import InputError, listing

# For each recording and control, a stored `Measured`, or else the reason why there is none.
CONTROLS_KEY = "controls"
CONTROLS = ("eyes", "muscle", "above-band", "before-stimulus")


@dataclass(frozen=True)
class Measured:
    """One control of one recording.

    Attributes
    ----------
    columns : list of str
    spans : ndarray of shape (n_spans, 2)
        The start and stop, in seconds, of each window or trial that was measured, in order of time.
    values : ndarray of shape (n_spans, n_columns)
    """

    columns: list[str]
    spans: np.ndarray
    values: np.ndarray

    def to_dict(self) -> dict[str, object]:
        """Return it for JSON, which would spell each number out at four times the length."""
        packed = base64.b64encode(self.values.astype("<f4").tobytes()).decode()
        return {"columns": self.columns, "spans": self.spans.tolist(), "values": packed}

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> Self:
        """Rebuild what `to_dict` gave."""
        values = np.frombuffer(base64.b64decode(stored["values"]), "<f4").astype(float)
        spans = np.array(stored["spans"])
        return cls(stored["columns"], spans, values.reshape(len(spans), -1))

    def at(self, rows: pd.DataFrame, columns: Sequence[str]) -> np.ndarray:
        """Return for each row the mean of the spans inside it, or else the span that holds it."""
        starts, stops = self.spans.T
        first = np.searchsorted(starts, rows["start"] - SLACK)
        past = np.searchsorted(np.maximum.accumulate(stops), rows["stop"] + SLACK, side="right")
        holding = (np.searchsorted(starts, rows["start"] + SLACK) - 1).clip(min=0)
        first, past = np.where(past > first, [first, past], [holding, holding + 1])
        values = self.values[:, pd.Index(self.columns).get_indexer(columns)]
        sums = np.vstack([np.zeros(len(columns)), values.cumsum(axis=0)])
        return (sums[past] - sums[first]) / (past - first)[:, None]


def control_values(name: str, rows: pd.DataFrame, info: Mapping[str, Any]) -> np.ndarray:
    """Return a control for these rows, in the columns that all their recordings have.

    An InputError gives the reason why the data has no such control.
    """
    members = rows.groupby("recording", sort=False).indices
    absent = (
        "the input holds features, and controls are measured on the recordings. Give those, or "
        "make the features with the setting evaluation.controls"
    )
    stored = {own: info.get(CONTROLS_KEY, {}).get(own, {}).get(name, absent) for own in members}
    if reasons := {own: why for own, why in stored.items() if isinstance(why, str)}:
        why = next(iter(reasons.values()))
        alike = [own for own in reasons if reasons[own] == why]
        raise InputError(why if len(alike) == len(stored) else f"{why} ({listing(alike, limit=3)})")
    measured = {own: Measured.from_dict(content) for own, content in stored.items()}
    shared = sorted(set.intersection(*(set(own.columns) for own in measured.values())))
    if not shared:
        raise InputError("the recordings have no such channel or frequency in common")
    values = np.empty((len(rows), len(shared)))
    for recording, own in measured.items():
        values[members[recording]] = own.at(rows.iloc[members[recording]], shared)
    return values
