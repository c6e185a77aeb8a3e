"""What a feature row is: its recording, subject, session, trial, time and label."""

import numpy as np
import pandas as pd

IDS = ("recording", "subject", "session", "trial")
FIELDS = (*IDS, "start", "stop", "label")


def complete_rows(table: pd.DataFrame) -> pd.DataFrame:
    """A row table with every field. Ids are text, and an unknown id is empty.

    Rows that name neither a trial nor a recording each count as a trial of their own.
    """
    table = table.reset_index(drop=True)
    if "trial" not in table:
        table["trial"] = "1" if "recording" in table else np.arange(1, len(table) + 1)
    for field in IDS:
        values = table[field].tolist() if field in table else [""] * len(table)
        table[field] = pd.Series(["" if pd.isna(v) else str(v) for v in values], dtype=object)
    for field in ("start", "stop"):
        table[field] = table[field].astype(float) if field in table else np.nan
    table["label"] = _labels(table["label"].tolist() if "label" in table else [None] * len(table))
    return table[[*FIELDS, *table.columns.difference(FIELDS, sort=False)]]


def group_index(rows: pd.DataFrame, fields: tuple[str, ...] = IDS) -> np.ndarray:
    """A number for each distinct combination of fields, in order of first appearance.

    By default that is a number for each trial: trial 1 of two recordings are two trials.
    """
    return rows.groupby(list(fields), sort=False, dropna=False).ngroup().to_numpy()


def group_members(rows: pd.DataFrame, fields: tuple[str, ...] = IDS) -> list[np.ndarray]:
    """The row numbers in each group, in the order of `group_index`."""
    index = group_index(rows, fields)
    if not len(index):
        return []
    return np.split(np.argsort(index, kind="stable"), np.cumsum(np.bincount(index))[:-1])


def _labels(values: list[object]) -> pd.Series:
    """Labels of one type: numbers stay numbers unless some labels are text."""
    present = [value for value in values if not pd.isna(value)]
    as_text = any(isinstance(value, str) for value in present)
    if present and not as_text and len(present) == len(values):
        return pd.Series(values)
    labels = [None if pd.isna(v) else str(v) if as_text else v for v in values]
    return pd.Series(labels, dtype=object)
