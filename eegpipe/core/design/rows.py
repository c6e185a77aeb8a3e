"""What a feature row is: its recording, subject, session, trial, time and label."""

import ast
import re
from collections.abc import Hashable, Iterable

import numpy as np
import pandas as pd

from eegpipe.runtime.errors import SettingError, unknown

IDS = ("recording", "subject", "session", "trial")
FIELDS = (*IDS, "start", "stop", "label")
# The fields that tell one subject, session or trial from every other.
LEVELS = {"subject": ("subject",), "session": ("subject", "session"), "trial": IDS}

_ID = "(id|no|nr|num|number|code|name|idx|index)?"
_OTHER_NAMES = {
    "subject": re.compile(
        f"(subject|subj|sub|sbj|participant|person|volunteer|proband|vp){_ID}|patient{_ID[:-1]}"
    ),
    "session": re.compile(f"(session|sess|ses){_ID}"),
}


def complete_rows(table: pd.DataFrame) -> pd.DataFrame:
    """A row table with every field. Ids are text, and an unknown id is empty.

    Rows that name neither a trial nor a recording each count as a trial of their own. Subjects and
    sessions that have no column of that name are taken from one such as `participant_id`.
    """
    n = len(table)
    given = {field: table[field].to_numpy(dtype=object) for field in FIELDS if field in table}
    given.setdefault("trial", np.full(n, "1") if "recording" in table else np.arange(1, n + 1))
    fields: dict[str, pd.Series | np.ndarray] = {
        field: _ids(given.get(field, np.full(n, ""))) for field in IDS
    }
    for field in _OTHER_NAMES:
        if (column := column_for(field, table.columns)) and not fields[field].any():
            fields[field] = as_ids(table[column])
    fields |= {
        field: given.get(field, np.full(n, np.nan)).astype(float) for field in ("start", "stop")
    }
    fields["label"] = _labels(given.get("label", np.full(n, None)))
    extras = {field: table[field].array for field in table.columns if field not in FIELDS}
    return pd.DataFrame(fields | extras)


def column_for(field: str, names: Iterable[Hashable]) -> str | None:
    """Return the first of `names` that is another usual name for "subject" or "session"."""
    others = (name for name in names if isinstance(name, str) and name != field)
    pattern = _OTHER_NAMES[field]
    return next((n for n in others if pattern.fullmatch(re.sub(r"[\W_]", "", n.lower()))), None)


def as_ids(column: pd.Series) -> pd.Series:
    """Return a column as ids. Whole numbers that were read as 1.0 become "1"."""
    values = [int(v) if isinstance(v, float) and v.is_integer() else v for v in column.tolist()]
    return _ids(np.array(values, dtype=object))


def group_index(rows: pd.DataFrame, fields: tuple[str, ...] = IDS) -> np.ndarray:
    """A number for each distinct combination of fields, in order of first appearance.

    By default that is a number for each trial: trial 1 of two recordings are two trials.
    """
    columns = [rows[field].to_numpy() for field in fields]
    begins = _beginnings_of_runs(columns, len(rows))
    index = np.zeros(len(begins), dtype=np.int64)
    for column in columns:  # as pandas' groupby, whose own overhead outlasts a small fit
        codes, distinct = pd.factorize(column[begins], use_na_sentinel=False)
        index = pd.factorize(index * len(distinct) + codes)[0]
    return index.repeat(np.diff(begins, append=len(rows)))


def _beginnings_of_runs(columns: list[np.ndarray], n_rows: int) -> np.ndarray:
    """Neighbouring rows mostly agree, and comparing them is far quicker than looking each up."""
    differs = np.arange(n_rows) == 0
    try:
        for column in columns:
            differs[1:] |= column[1:] != column[:-1]
    except TypeError:  # pandas' NA is neither equal nor unequal
        return np.arange(n_rows)
    return np.flatnonzero(differs)


def group_members(rows: pd.DataFrame, fields: tuple[str, ...] = IDS) -> list[np.ndarray]:
    """The row numbers in each group, in the order of `group_index`."""
    return members_of(group_index(rows, fields))


def members_of(groups: np.ndarray) -> list[np.ndarray]:
    """The row numbers in each group, for groups that are numbered from 0."""
    if not len(groups):
        return []
    return np.split(np.argsort(groups, kind="stable"), np.cumsum(np.bincount(groups))[:-1])


def first_rows(groups: np.ndarray) -> np.ndarray:
    """The first row of each group, for groups that are numbered from 0."""
    return np.unique(groups, return_index=True)[1]


def check_ids_in(condition: str, rows: pd.DataFrame) -> None:
    """Refuse a condition that takes ids for numbers: `subject != 4` would hold for every row."""
    try:
        tree = ast.parse(re.sub(r"`[^`]*`|@\w+", "_", condition).strip())
    except SyntaxError:  # which pandas explains
        return
    for node in (node for node in ast.walk(tree) if isinstance(node, ast.Compare)):
        sides = (node.left, *node.comparators)
        for field in (side.id for side in sides if isinstance(side, ast.Name) and side.id in IDS):
            if any(isinstance(op, ast.Lt | ast.LtE | ast.Gt | ast.GtE) for op in node.ops):
                raise SettingError(f"Ids are text, so {field} has no order. List them with `in`.")
            known = rows[field].unique().tolist()
            for part in ast.walk(node):
                if isinstance(part, ast.Constant) and part.value not in known:
                    raise unknown(f"{field} (ids are text, in quotes)", part.value, known)


def _ids(values: np.ndarray) -> pd.Series:
    return pd.Series(
        list(map(str, np.where(pd.isna(values), "", values.astype(object)))), dtype=object
    )


def _labels(values: np.ndarray) -> pd.Series:
    """Labels of one type: numbers stay numbers unless some labels are text."""
    missing = pd.isna(values)
    as_text = any(isinstance(value, str) for value in values)
    if len(values) and not as_text and not missing.any():
        return pd.Series(values.tolist())
    labels = np.array([str(value) if as_text else value for value in values], dtype=object)
    labels[missing] = None
    return pd.Series(labels, dtype=object)


def means_by(values: np.ndarray, groups: np.ndarray) -> np.ndarray:
    """Return the mean row of each group, which are numbered from 0."""
    sums = np.column_stack([np.bincount(groups, column) for column in values.T])
    return sums / np.bincount(groups)[:, None]
