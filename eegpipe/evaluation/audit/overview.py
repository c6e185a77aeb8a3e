"""An overview of a study: who has which classes, in how many trials and minutes."""

import numpy as np
import pandas as pd

from eegpipe.core.design.rows import IDS, group_index
from eegpipe.core.design.spans import time_spans
from eegpipe.runtime.ordering import natural_sorted
from eegpipe.runtime.text import counted

NO_LABEL = "(no label)"
HALVES = ("rated lower", "rated higher")


def trial_table(rows: pd.DataFrame) -> pd.DataFrame:
    """Return a row for each trial, or for each of its labels if it has several.

    It has the ids and `label`; `first_row` and `number`, the trial's in `group_index`; `windows`;
    `start` and `stop` in the recording; and `seconds` and `window`, its length and its windows'.
    """
    start, stop = time_spans(rows)
    table = pd.DataFrame(
        {
            "row": np.arange(len(rows)),
            "number": group_index(rows),
            "start": start,
            "stop": stop,
            "own_start": rows["start"],
            "own_stop": rows["stop"],
            "length": rows["stop"] - rows["start"],
        }
    )
    grouped = table.groupby(group_index(rows, (*IDS, "label")))
    first, last = grouped.min(), grouped.max()
    trials = rows[[*IDS, "label"]].iloc[first["row"]].reset_index(drop=True)
    return trials.assign(
        first_row=first["row"],
        number=first["number"],
        windows=grouped.size(),
        start=first["start"],
        stop=last["stop"],
        # Windows may overlap each other, or leave gaps.
        seconds=np.minimum(
            grouped["length"].sum(min_count=1), last["own_stop"] - first["own_start"]
        ),
        window=grouped["length"].mean(),
    )


def in_halves(table: pd.DataFrame, trials: pd.DataFrame) -> pd.DataFrame:
    """Return rows or trials with their ratings as two classes, for checks that need classes."""
    ratings, middle = table["label"].astype(float), trials["label"].median()
    higher = ratings > middle if (trials["label"] > middle).any() else ratings >= middle
    return table.assign(label=np.array(HALVES, dtype=object)[higher.to_numpy(int)])


def design_table(trials: pd.DataFrame) -> pd.DataFrame:
    """Return the trials, windows and minutes of each subject, session and label."""
    labels = trials["label"].astype(object).where(trials["label"].notna(), NO_LABEL)
    cells = trials.assign(label=labels).groupby(["subject", "session", "label"], sort=False)
    minutes = cells["seconds"].sum(min_count=1) / 60
    table = {"trials": cells.size(), "windows": cells["windows"].sum(), "minutes": minutes}
    return pd.DataFrame(table).reset_index()


def has_one_label_each(table: pd.DataFrame, fields: tuple[str, ...] = ("subject",)) -> bool:
    """Whether labels belong to whole subjects, or other such groups, in all but a few of them."""
    counts = table.groupby(list(fields))["label"].nunique()
    return len(counts) > 1 and (counts == 1).mean() > 0.75


def headline(design: pd.DataFrame) -> str:
    """Return the design in one sentence."""
    labelled = design[design["label"] != NO_LABEL]
    sessions = design.groupby("subject")["session"].nunique()
    n_sessions = counted(int(sessions.max()), "session")
    if sessions.min() < sessions.max():
        n_sessions = f"{sessions.min()} to {n_sessions}"
    labels = counted(labelled["label"].nunique(), "class")
    if set(labelled["label"]) == set(HALVES):
        labels = "ratings"
    elif len(sessions) > 1 and set(labelled.groupby("subject")["label"].nunique()) == {1}:
        labels += ", one for each subject"
    amounts = [counted(design["trials"].sum(), "trial"), counted(design["windows"].sum(), "window")]
    if design["minutes"].notna().all():
        amounts.append(f"{design['minutes'].sum():.1f} minutes")
    return f"{counted(len(sessions), 'subject')} x {n_sessions} x {labels}: {', '.join(amounts)}"


def by_class(design: pd.DataFrame) -> pd.DataFrame:
    """Return the subjects, trials, windows and minutes of each class."""
    classes = design.groupby("label", sort=False)
    table = classes[["trials", "windows"]].sum()
    table.insert(0, "subjects", classes["subject"].nunique())
    minutes = classes["minutes"].sum(min_count=1).round(2).astype(object)
    return table.assign(minutes=minutes.where(minutes.notna(), None)).reset_index()


def grid(design: pd.DataFrame, most_rows: int) -> str:
    """Return a table with the minutes, or else the windows, of each session and class."""
    measure = "minutes" if design["minutes"].notna().all() else "windows"
    named = design.assign(label=design["label"].astype(str))
    table = named.pivot_table(measure, ["subject", "session"], "label", aggfunc="sum")
    table = table.loc[natural_sorted(table.index), natural_sorted(table.columns)]
    if not design["session"].any():
        table = table.droplevel("session")
    text = table.rename_axis(columns=measure).to_string(
        na_rep="-",
        float_format=("{:.1f}" if measure == "minutes" else "{:.0f}").format,
        max_rows=most_rows,
        max_cols=12,
    )
    return "\n".join(line.rstrip() for line in text.splitlines())
