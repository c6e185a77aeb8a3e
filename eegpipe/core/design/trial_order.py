"""The order in which the trials of a session took place, however they are spread over files."""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from eegpipe.core.design.rows import LEVELS, group_index, members_of
from eegpipe.core.design.spans import time_spans
from eegpipe.runtime.ordering import natural_sorted

# The column that gives the order where a file holds its trials in another, as DEAP's does. Where it
# is empty, the order is not known.
PRESENTED = "presentation_order"


class TrialOrder(NamedTuple):
    """Three values for each row.

    Attributes
    ----------
    place : ndarray of int
        How many trials of its session came before the row's own.
    as_listed : ndarray of bool
        Whether nothing told the order of its session's files, which were then taken as listed.
    timeless : ndarray of bool
        Whether its session is one array of trials without times, whose order means nothing.
    """

    place: np.ndarray
    as_listed: np.ndarray
    timeless: np.ndarray


def trial_order(rows: pd.DataFrame, began: Mapping[str, float]) -> TrialOrder:
    """Order the trials of a recording by their times, and the recordings of a session.

    Recordings go by the numbers of their trials, or else by the dates in `began`.
    """
    trial = group_index(rows)
    first = np.unique(trial, return_index=True)[1]
    start = pd.Series(time_spans(rows)[0]).groupby(trial).min().to_numpy()
    names, ids = (rows[field].to_numpy()[first] for field in ("recording", "trial"))
    if PRESENTED in rows:
        start = pd.to_numeric(rows[PRESENTED], errors="coerce").to_numpy(float)[first]
    place = np.zeros(len(first), dtype=int)
    as_listed, timeless = np.zeros((2, len(first)), dtype=bool)
    for own in members_of(group_index(rows, LEVELS["session"])[first]):
        recording, distinct = pd.factorize(names[own])
        if len(distinct) == 1:
            timeless[own] = np.isnan(start[own]).all()
        elif PRESENTED in rows and len(set(start[own][~np.isnan(start[own])])) == len(own):
            recording = np.zeros(len(own))
        elif (numbered := _ranks_by_number(ids[own])) is not None:
            recording = pd.Series(numbered).groupby(recording).transform("min").to_numpy()
        elif len({began.get(name) for name in distinct} - {None}) == len(distinct):
            recording = np.array([began[name] for name in names[own]])
        else:
            as_listed[own] = True
        place[own[np.lexsort((np.nan_to_num(start[own]), recording))]] = np.arange(len(own))
    return TrialOrder(place[trial], as_listed[trial], timeless[trial])


def _ranks_by_number(ids: Sequence[str] | np.ndarray) -> np.ndarray | None:
    """Ids tell an order if they are distinct, and alike but for a number, as t9 and t10."""
    if len(set(ids)) < len(ids) or len({re.sub(r"\d+", "#", name) for name in ids}) > 1:
        return None
    rank = {name: k for k, name in enumerate(natural_sorted(ids))}
    return np.array([rank[name] for name in ids])
