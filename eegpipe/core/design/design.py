"""The one account of which rows belong together, and so of what is independent in a study.

It follows from who was recorded, when, and which samples a row holds. How the recordings are split
into files makes no difference.
"""

from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from eegpipe.core.design.blocks import MIXED, find_blocks
from eegpipe.core.design.folds import assign_folds
from eegpipe.core.design.permutation import shuffled_within
from eegpipe.core.design.rows import IDS, LEVELS, first_rows, group_index
from eegpipe.core.design.spans import stretch_index
from eegpipe.core.design.trial_order import TrialOrder, trial_order

Level = Literal["subject", "session", "block", "trial"]

_COARSEST_FIRST: tuple[Level, ...] = ("subject", "session", "block")


class Grouping(NamedTuple):
    """A group number for each row, counted from 0, and what the groups are."""

    numbers: np.ndarray
    level: Level


class Design:
    """The groups of a table of rows, each as an array with a number for every row.

    They nest: a subject has sessions, a session has blocks, a block has stretches, and a stretch
    has trials. Where trials come in a random order and share no samples, the last three are the
    same. Each array is worked out when it is first needed.

    Parameters
    ----------
    rows : pandas.DataFrame
        The `rows` of a FeatureMatrix.
    began : mapping of str to float, optional
        When each recording began, where its file says so.
    """

    def __init__(self, rows: pd.DataFrame, began: Mapping[str, float] | None = None) -> None:
        self.rows, self.began = rows, began or {}

    def with_labels(self, labels: np.ndarray | pd.Series) -> "Design":
        """Return the design of the same rows under other labels."""
        return Design(self.rows.assign(label=labels), self.began)

    @cached_property
    def label(self) -> np.ndarray:
        """Each row's label, as a number."""
        return group_index(self.rows, ("label",))

    @cached_property
    def subject(self) -> np.ndarray:
        """Each row's subject."""
        return group_index(self.rows, LEVELS["subject"])

    @cached_property
    def session(self) -> np.ndarray:
        """Each row's session. Session 1 of two subjects are two sessions."""
        return group_index(self.rows, LEVELS["session"])

    @cached_property
    def trial(self) -> np.ndarray:
        """Each row's trial."""
        return group_index(self.rows)

    @cached_property
    def stretch(self) -> np.ndarray:
        """One number for the trials that share samples."""
        return stretch_index(self.rows)

    @cached_property
    def order(self) -> TrialOrder:
        """Where in its session each row's trial came."""
        return trial_order(self.rows, self.began)

    @cached_property
    def block(self) -> np.ndarray:
        """One number for the neighbouring stretches that were given one label together."""
        first = first_rows(self.stretch)
        place = pd.Series(self.order.place).groupby(self.stretch).min().to_numpy()
        in_time = np.lexsort((place, self.session[first]))
        rows = first[in_time]
        label = np.where(self.has_one_label(self.stretch), self.label, MIXED)
        of_stretch = np.empty(len(first), dtype=int)
        of_stretch[in_time] = find_blocks(
            self.session[rows], label[rows], self.order.timeless[rows]
        )
        return pd.factorize(of_stretch[self.stretch])[0]

    @property
    def has_blocks(self) -> bool:
        """Whether any block is more than a single stretch."""
        return bool(self.block.max() < self.stretch.max())

    def has_one_label(self, groups: np.ndarray) -> np.ndarray:
        """Return, for each row, whether its group has the same label throughout."""
        differs = self.label != self.label[first_rows(groups)][groups]
        return np.bincount(groups, differs)[groups] == 0

    def independent_units(self, among: np.ndarray | slice = slice(None)) -> Grouping:
        """Return what counts as one observation in these rows.

        That is the subject if there are several, and otherwise the block or the trial.
        """
        if np.ptp(self.subject[among]):
            return Grouping(pd.factorize(self.subject[among])[0], "subject")
        return Grouping(pd.factorize(self.block[among])[0], "block" if self.has_blocks else "trial")

    @property
    def label_units(self) -> np.ndarray:
        """The largest group around each row that has a single label, and so was given it at once.

        That is the subject in a study of patients, the block where conditions come in blocks, and
        the trial where they come in a random order.
        """
        return self._units_and_strata[0]

    def permutations(self, rng: np.random.Generator) -> Iterator[np.ndarray]:
        """Yield the labels, shuffled anew each time among units that could have had each other's.

        Trials and blocks swap labels within their session, sessions within their subject, and
        subjects with each other.
        """
        return shuffled_within(self.rows["label"].to_numpy(), *self._units_and_strata, rng)

    def inner_folds(
        self, n_splits: int, level: Level = "subject", *, stratified: bool = True
    ) -> Grouping | None:
        """Return a fold for each row, for validation inside these rows; or None if there are none.

        The folds keep whole subjects, sessions or blocks: the first of these, from `level` on, at
        which each fold leaves every class to train on. Failing that, two classes are enough.
        Without `stratified`, as for ratings, any level that has two groups will do.
        """
        candidates = []
        for name in _COARSEST_FIRST[_COARSEST_FIRST.index(_at_least_block(level)) :]:
            folds = self.folds_of(getattr(self, name), n_splits, stratified=stratified)
            name = "trial" if name == "block" and not self.has_blocks else name
            n_learnable = self._classes_in_two_folds(folds)
            if n_learnable == self.label.max() + 1 or (folds.any() and not stratified):
                return Grouping(folds, name)
            if n_learnable > 1:
                candidates.append(Grouping(folds, name))
        return candidates[-1] if candidates else None

    def folds_of(self, groups: np.ndarray, n_splits: int, *, stratified: bool) -> np.ndarray:
        """Deal whole groups into folds. If `stratified`, each class is spread over all of them."""
        if not stratified:
            return assign_folds(groups, n_splits, random_state=0)
        present = np.zeros((groups.max() + 1, self.label.max() + 1), dtype=bool)
        present[groups, self.label] = True
        kind = np.unique(present, axis=0, return_inverse=True)[1].ravel()
        return assign_folds(groups, n_splits, random_state=0, strata=kind)

    def label_free_folds(self, n_splits: int) -> np.ndarray:
        """Return folds of whole subjects, or else sessions or stretches, whatever their labels."""
        levels = (getattr(self, name) for name in ("subject", "session", "stretch"))
        groups = next((numbers for numbers in levels if numbers.any()), self.trial)
        return assign_folds(groups, n_splits, random_state=0)

    def _classes_in_two_folds(self, folds: np.ndarray) -> int:
        present = np.zeros((folds.max() + 1, self.label.max() + 1), dtype=bool)
        present[folds, self.label] = True
        return int(np.sum(present.sum(axis=0) > 1))

    @cached_property
    def _units_and_strata(self) -> tuple[np.ndarray, np.ndarray]:
        """Each row's label unit, and the group one level above it."""
        n_rows = len(self.rows)
        levels = [np.zeros(n_rows, dtype=int), self.subject, self.session, self.block, self.trial]
        levels.append(group_index(self.rows, (*IDS, "label")))
        unit, stratum = np.full((2, n_rows), -1)
        for depth in range(1, len(levels)):
            found = (unit < 0) & self.has_one_label(levels[depth])
            # Numbers are made distinct across the levels.
            unit[found] = (depth * n_rows + levels[depth])[found]
            stratum[found] = (depth * n_rows + levels[depth - 1])[found]
        return pd.factorize(unit)[0], stratum


def _at_least_block(level: Level) -> Level:
    """Trials of one block are never parted, as they would vouch for each other."""
    return "block" if level == "trial" else level
