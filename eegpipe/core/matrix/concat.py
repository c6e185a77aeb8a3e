"""Joining feature matrices, once their columns are known to mean the same.

Two folders may each hold an `eeg.fif`, and every Epochs object is called "epochs". Such recordings
get names of their own, or trial 1 of one would count as the same trial as trial 1 of the other.
"""

from collections import Counter
from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import dataclass, replace
from itertools import count
from math import isclose

import numpy as np
import pandas as pd

from eegpipe.core.channels import standard_names
from eegpipe.core.design.rows import IDS
from eegpipe.core.matrix.columns import (
    channels_in,
    features_with_bands,
    locate_columns,
    with_channels_renamed,
)
from eegpipe.core.matrix.contents import Contents, Matrix
from eegpipe.core.matrix.controls import CONTROLS_KEY
from eegpipe.core.matrix.lost_trials import LOST_TRIALS
from eegpipe.core.recording.facts import INFO_KEY, RecordingFacts, facts_in
from eegpipe.core.settings.differences import differences, refuse_differences
from eegpipe.core.settings.provenance import Provenance, of_joined_columns, of_joined_rows
from eegpipe.runtime.errors import InputError, listing

ADVICE = "Make the features of both with the same settings."


def join_rows(parts: Sequence[Matrix], names: Sequence[str] = ()) -> Contents:
    """Stack the rows of matrices with the same columns. `names` stand for them in messages."""
    first, names = parts[0], names or [_name_of(part) for part in parts]
    values = [first.values]
    for part, name in zip(parts[1:], names[1:], strict=True):
        order = same_columns(first, part, name=name, other=names[0])
        values.append(part.values if (np.diff(order) == 1).all() else part.values[:, order])
    # Parts that each pass for a first one of unknown making may still differ from each other.
    known = [(p, name) for p, name in zip(parts, names, strict=True) if p.provenance.features]
    for part, name in known[1:] if not first.provenance.features else ():
        same_columns(known[0][0], part, name=name, other=known[0][1])
    return stack_rows(parts, values)


def stack_rows(parts: Sequence[Matrix], values: Sequence[np.ndarray]) -> Contents:
    """Stack matrices without comparing them. `values` are theirs, in the columns of the first."""
    first = parts[0]
    dropped: Counter[str] = Counter()
    for part in parts:
        dropped.update(part.info.get("dropped", {}))
    info = {**first.info, "dropped": dict(dropped)}
    rows = pd.concat([part.rows for part in parts], ignore_index=True)
    renamed = names_apart([p.rows for p in parts], values, [facts_in(p.info) for p in parts])
    if any(renamed):
        each = (p.rows["recording"].replace(new) for p, new in zip(parts, renamed, strict=True))
        rows["recording"] = pd.concat(each, ignore_index=True)
    for key in ("history", INFO_KEY, LOST_TRIALS, CONTROLS_KEY):
        by_recording = {
            new.get(name, name): entry
            for part, new in zip(parts, renamed, strict=True)
            if isinstance(part.info.get(key), dict)
            for name, entry in part.info[key].items()
        }
        info |= {key: by_recording} if by_recording else {}
    provenance = of_joined_rows([part.provenance for part in parts])
    return Contents(np.vstack(values), first.columns, rows, info, provenance)


def join_columns(parts: Sequence[Matrix]) -> Contents:
    """Put side by side the columns of matrices with the same rows."""
    first, where = parts[0], [*IDS, "start"]
    if not all(part.rows[where].equals(first.rows[where]) for part in parts):
        raise InputError("To join columns, the matrices need the same rows in one order.")
    records = [_record_of(part) for part in parts]
    expected, *others = (replace(record, features=None, joined=()) for record in records)
    for number, given in enumerate(others, 2):
        found = differences(expected, given)
        refuse_differences(found, name=f"Part {number}", other="part 1", advice=ADVICE)
    columns = pd.concat([part.columns for part in parts], ignore_index=True)
    values = np.hstack([part.values for part in parts])
    record = of_joined_columns(records, features_with_bands(columns))
    return Contents(values, columns, first.rows, first.info, record)


def same_columns(expected: Matrix, given: Matrix, *, name: str, other: str) -> np.ndarray:
    """Do what `matching_columns` does, and also refuse columns that only `given` has."""
    order = matching_columns(expected, given, name=name, other=other, advice=ADVICE)
    if len(order) < len(given.columns):
        _refuse_absent(_spelled_like(expected, given), expected, other)
    return order


def matching_columns(
    expected: Matrix, given: Matrix, *, name: str, other: str, advice: str
) -> np.ndarray:
    """Return where `given` keeps each column of `expected`, if they are there and mean the same.

    `name` and `other` stand for `given` and `expected` in messages.
    """
    given = _spelled_like(expected, given)
    found = differences(_record_of(expected), given.provenance)
    if any(difference.certain for difference in found):
        _refuse_absent(expected, given, name, channels_only=True)  # the plainer cause, if it is one
    refuse_differences(found, name=name, other=other, advice=advice)
    order = locate_columns(expected.columns["name"], given.columns["name"])
    if (order < 0).any():
        _refuse_absent(expected, given, name)
    for field, what in (("low", "band edges"), ("high", "band edges"), ("unit", "units")):
        ours, theirs = expected.columns[field].to_numpy(), given.columns[field].to_numpy()[order]
        # FIF holds a filter's edges, which trim the bands, in single precision.
        alike = ours == theirs if field == "unit" else np.isclose(ours, theirs, equal_nan=True)
        if not alike.all():
            column = int(alike.argmin())
            raise InputError(
                f"{name}: has other {what} than {other}: {theirs[column]} and not {ours[column]} "
                f"for {expected.columns['name'].iloc[column]}. {advice}"
            )
    return order


def _spelled_like(expected: Matrix, given: Matrix) -> Matrix:
    """Give each site the name that it has in `expected`, as T7 for "EEG T3-Ref"."""
    if np.array_equal(expected.columns["name"], given.columns["name"]):
        return given
    ours, theirs = channels_in(expected.columns), channels_in(given.columns)
    of_site = dict(zip(standard_names(ours), ours, strict=True))
    new = {
        name: of_site[site]
        for name, site in zip(theirs, standard_names(theirs), strict=True)
        if name not in ours and site in of_site and of_site[site] not in theirs
    }
    respelled = copy(given)
    respelled.columns = with_channels_renamed(given.columns, new) if new else given.columns
    return respelled


def _refuse_absent(
    having: Matrix, lacking: Matrix, name: str, *, channels_only: bool = False
) -> None:
    absent = having.columns[locate_columns(having.columns["name"], lacking.columns["name"]) < 0]
    present = channels_in(lacking.columns)
    if channels := [channel for channel in channels_in(absent) if channel not in present]:
        raise InputError(f"{name}: lacks channel {listing(channels)}.")
    if not channels_only:
        raise InputError(f"{name}: lacks {listing(absent['name'], limit=4)}.")


def _record_of(matrix: Matrix) -> Provenance:
    return matrix.provenance.narrowed_to(matrix.columns["feature"].unique())


def _name_of(matrix: Matrix) -> str:
    return listing(matrix.rows["recording"].unique(), limit=2) or "one matrix"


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
