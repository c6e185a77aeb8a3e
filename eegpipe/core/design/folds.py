"""Folds that keep groups of rows whole."""

import inspect
import re
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np


def assign_folds(
    groups: np.ndarray, n_splits: int, random_state: int, strata: np.ndarray | None = None
) -> np.ndarray:
    """Return a fold number for each row, keeping every group within one fold.

    `strata` has a number for each group. The groups of each stratum are spread evenly.
    """
    group = np.unique(groups, return_inverse=True)[1]
    turn = np.random.default_rng(random_state).permutation(group.max() + 1)
    if strata is not None:
        turn = np.argsort(np.lexsort((turn, strata)))
    return (turn % n_splits)[group]


class Fold(NamedTuple):
    """Row numbers. A subject's folds with the same `task` are scored together, as one case."""

    train: np.ndarray
    test: np.ndarray
    task: str = ""

    def parts(self, groups: np.ndarray) -> bool:
        """Whether any group has rows on both sides. `groups` has a number for every row."""
        in_training = np.bincount(groups[self.train], minlength=groups.max() + 1)
        return bool(in_training[groups[self.test]].any())


def tested_rows(folds: Sequence[Fold]) -> np.ndarray:
    """Return the row numbers of all folds' test rows, in the order of the predictions."""
    return np.concatenate([fold.test for fold in folds])


def each_left_out(groups: list[np.ndarray]) -> Iterator[Fold]:
    """Yield a fold for each group of row numbers, which trains on all the others."""
    for i, test in enumerate(groups if len(groups) > 1 else ()):
        yield Fold(np.sort(np.concatenate(groups[:i] + groups[i + 1 :])), test)


def takes_groups(splitter: Any) -> bool:
    """Whether a splitter uses `groups`. scikit-learn's all have it, and some warn if given it."""
    if any(re.match(r"(?!_).*Group", kind.__name__) for kind in type(splitter).__mro__):
        return True
    own_split = not splitter.split.__module__.startswith("sklearn.")
    return own_split and "groups" in inspect.signature(splitter.split).parameters
