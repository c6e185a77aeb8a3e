"""Parting one person's trials into the first few, which get labels, and those that come later."""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from eegpipe.core.design.design import Design
from eegpipe.core.design.rows import first_rows, group_index, members_of
from eegpipe.core.design.session_order import in_order_of_time
from eegpipe.core.design.spans import time_spans

# A trial touches another if less than this lies between them, as filters carry signal that far.
_APART_SECONDS = 2.0
# Seconds. Files whose dates lie closer may bear the time at which they were converted.
_SESSIONS_APART = 600.0


class LabelledFirst(NamedTuple):
    """Two values for each row.

    Attributes
    ----------
    turn : ndarray of float
        1 in a subject's first trial of a class, 2 in the second, and so on. It is infinite in the
        trials that are never labelled.
    later : ndarray of bool
        Whether the row follows all labelled trials of its subject, and touches none.
    """

    turn: np.ndarray
    later: np.ndarray

    @classmethod
    def of(cls, design: Design, n_trials: int, *, rated: bool) -> Self:
        """Label `n_trials` of each class, or in all if `rated`. Who has too few gets no row."""
        turn, later = np.full(len(design.rows), np.inf), np.zeros(len(design.rows), dtype=bool)
        kind = np.zeros(len(turn), dtype=int) if rated else design.label
        place = _place_in_time(design)
        for own in members_of(design.subject):
            ranks = pd.Series(place[own]).groupby(kind[own]).rank(method="dense").to_numpy()
            labelled = own[ranks <= n_trials]
            if len(set(kind[own][ranks == n_trials])) <= kind.max():
                continue
            after = own[place[own] > place[labelled].max()]
            after = after[~np.isin(design.block[after], design.block[labelled])]
            if len(after := after[~_touching(design, after, labelled)]):
                turn[labelled], later[after] = ranks[ranks <= n_trials], True
        return cls(turn, later)

    def take(self, rows: np.ndarray) -> Self:
        """Return the values of some rows."""
        return type(self)(self.turn[rows], self.later[rows])


def _place_in_time(design: Design) -> np.ndarray:
    """A number for each row's trial, which rises with time within a subject."""
    names, place = design.rows["session"].to_numpy(), design.order.place.copy()
    for own in members_of(design.subject):
        order = _sessions_in_order(design, own)
        place[own] += pd.Index(order).get_indexer(names[own]) * len(place)
    return place


def _sessions_in_order(design: Design, own: np.ndarray) -> Sequence[str]:
    """By their times where those tell, or else by their names, or else as they are listed."""
    rows = design.rows.iloc[own]
    if rows["recording"].nunique() == 1:
        times, least_apart = pd.Series(time_spans(rows)[0], rows.index), 0.0
    else:
        times, least_apart = rows["recording"].map(design.began).astype(float), _SESSIONS_APART
    began = times.groupby(rows["session"], sort=False).min()
    if began.notna().all() and (np.diff(np.sort(began)) > least_apart).all():
        return began.sort_values().index.tolist()
    return in_order_of_time(began.index.tolist()) or began.index.tolist()


def _touching(design: Design, rows: np.ndarray, labelled: np.ndarray) -> np.ndarray:
    """Whether each of `rows` is in a trial that begins where the labelled ones of its file end."""
    if not len(rows):
        return np.zeros(0, dtype=bool)
    both = design.rows.iloc[np.concatenate([rows, labelled])]
    (start, stop), file = time_spans(both), group_index(both, ("recording",))
    n = len(rows)
    ends = pd.Series(stop[n:]).groupby(file[n:]).max().reindex(file[:n]).to_numpy()
    trial = design.trial[rows]
    return np.isin(trial, trial[start[:n] < ends + _APART_SECONDS])


def trials_in_first_session(design: Design) -> int:
    """Return how many trials of each class a first session usually holds.

    Where subjects have a single session, it is half of those.
    """
    first = first_rows(design.trial)
    trials = pd.DataFrame({name: getattr(design, name)[first] for name in ("session", "label")})
    usual = int(trials.value_counts().median())
    return usual if design.session.max() + 1 >= 1.5 * (design.subject.max() + 1) else usual // 2
