"""Folds that keep groups of rows whole."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from eegpipe.core.design.rows import LEVELS, group_index
from eegpipe.core.design.spans import EPOCH_START, stretch_index


def assign_folds(groups: np.ndarray, n_splits: int, random_state: int) -> np.ndarray:
    """Return a fold number for each sample, keeping every group within one fold."""
    group = np.unique(groups, return_inverse=True)[1]
    shuffled_groups = np.random.default_rng(random_state).permutation(group.max() + 1)
    return (shuffled_groups % n_splits)[group]


def inner_folds(rows: pd.DataFrame, n_splits: int, group: str | None = None) -> np.ndarray:
    """Return a fold number for each row, for validation inside the training rows.

    The folds keep whole subjects, sessions or trials: the first of these, from `group` on, of
    which the rows hold more than one.
    """
    levels = list(LEVELS)
    for level in levels[levels.index(group or "subject") :]:
        if (groups := group_index(rows, LEVELS[level])).any():
            break
    if level == "trial" and EPOCH_START in rows and (stretches := stretch_index(rows)).any():
        groups = stretches  # epochs that overlap
    return assign_folds(groups, n_splits, random_state=0)


class Fold(NamedTuple):
    """Row numbers. A subject's folds with the same `task` are scored together, as one case."""

    train: np.ndarray
    test: np.ndarray
    task: str = ""


def tested_rows(folds: Sequence[Fold]) -> np.ndarray:
    """Return the row numbers of all folds' test rows, in the order of the predictions."""
    return np.concatenate([fold.test for fold in folds])
