"""When each row was recorded, and which trials therefore share samples."""

import numpy as np
import pandas as pd
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from eegpipe.core.design.rows import LEVELS, group_index

# The column of rows from epochs, whose `start` counts from the epoch's first sample: the second
# of the recording at which that sample lies.
EPOCH_START = "epoch_start"
# The columns of rows that were corrected by a baseline: where in the recording that lies.
BASELINE_SPAN = ("baseline_start", "baseline_stop")
# Onsets jitter by a sample or two, which is no overlap to speak of.
SLACK = 0.02

# With fewer baselines in a session, one that serves several classes is like the session itself.
_MANY_BASELINES = 4
_CLOCK = ("recording", "subject", "session")


def time_spans(rows: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """Return each row's start and stop in the seconds of its recording, or NaN where unknown.

    Where two trials of a recording begin at the same second, times count from each trial's own
    beginning, and say nothing of the recording.
    """
    offset = np.zeros(len(rows))
    if EPOCH_START in rows:
        offset = pd.to_numeric(rows[EPOCH_START], errors="coerce").fillna(0).to_numpy(float)
    start, stop = (rows[field].to_numpy(float) + offset for field in ("start", "stop"))
    clock = group_index(rows, _CLOCK)
    trials = pd.DataFrame({"clock": clock, "start": start}).groupby(group_index(rows)).min()
    restarting = trials["clock"][trials.duplicated() & trials["start"].notna()]
    unknown = np.isin(clock, restarting) & (offset == 0)
    return np.where(unknown, np.nan, start), np.where(unknown, np.nan, stop)


def overlapping_trials(rows: pd.DataFrame) -> np.ndarray:
    """Return the pairs of trials whose rows overlap in time, as (n_pairs, 2) of `group_index`."""
    start, stop = time_spans(rows)
    clock, trial = group_index(rows, _CLOCK), group_index(rows)
    order = np.lexsort((start, clock))
    clock, trial, start, stop = clock[order], trial[order], start[order], stop[order]
    pairs, earlier = [np.empty((0, 2), dtype=int)], np.arange(len(rows))
    # In order of time, a row that does not reach its k-th successor reaches no later one.
    for k in range(1, len(rows)):
        earlier = earlier[earlier + k < len(rows)]
        later = earlier + k
        earlier = earlier[(clock[earlier] == clock[later]) & (start[later] < stop[earlier] - SLACK)]
        if not len(earlier):
            break
        found = np.column_stack([trial[earlier], trial[earlier + k]])
        pairs.append(found[found[:, 0] != found[:, 1]])
    return np.unique(np.concatenate(pairs), axis=0)


def stretch_index(rows: pd.DataFrame) -> np.ndarray:
    """Return a number for each row's trial, the same for those that share samples or a baseline."""
    trial, pairs = (
        group_index(rows),
        np.vstack([overlapping_trials(rows), _sharing_a_baseline(rows)]),
    )
    if not len(pairs):
        return trial
    links = coo_array((np.ones(len(pairs)), tuple(pairs.T)), shape=(trial.max() + 1,) * 2)
    return connected_components(links, directed=False)[1][trial]


def _sharing_a_baseline(rows: pd.DataFrame) -> np.ndarray:
    """Pairs of trials from which one baseline's noise was subtracted, which marks them both."""
    if not set(BASELINE_SPAN) <= set(rows.columns):
        return np.empty((0, 2), dtype=int)
    trials = pd.DataFrame(
        {
            "trial": group_index(rows),
            "session": group_index(rows, LEVELS["session"]),
            "baseline": group_index(rows, (*_CLOCK, *BASELINE_SPAN)),
            "label": group_index(rows, ("label",)),
        }
    )[rows[BASELINE_SPAN[0]].notna().to_numpy()].drop_duplicates()
    sharing = trials.groupby("baseline")
    many = trials.groupby("session")["baseline"].transform("nunique") >= _MANY_BASELINES
    marks = many | (sharing["label"].transform("nunique") == 1)
    pairs = np.column_stack([trials["trial"], sharing["trial"].transform("first")])[marks]
    return pairs[pairs[:, 0] != pairs[:, 1]]


def paired_with(trials: np.ndarray, pairs: np.ndarray) -> np.ndarray:
    """Return the trials that `pairs` joins to any of `trials`."""
    is_given = np.isin(pairs, trials)
    return np.unique(pairs[is_given[:, ::-1]])
