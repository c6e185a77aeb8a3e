"""The one account of which rows belong together, and so of what is independent in a study.

It follows from who was recorded, when, and which samples a row holds. How the recordings are split
into files makes no difference.
"""

from collections.abc import Iterator, Mapping
from functools import cached_property
from itertools import product
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from eegpipe.core.design.blocks import MIXED, find_blocks
from eegpipe.core.design.drift import labels_drift
from eegpipe.core.design.folds import Fold, assign_folds, each_left_out
from eegpipe.core.design.permutation import shuffled_within
from eegpipe.core.design.rows import LEVELS, as_ids, first_rows, group_index, members_of
from eegpipe.core.design.spans import stretch_index
from eegpipe.core.design.trial_order import TrialOrder, trial_order

Level = Literal["subject", "stimulus", "session", "block", "trial"]

# The column that says what was shown, or else one that does under another name.
STIMULUS_COLUMNS = ("stimulus", "video", "clip")


class Grouping(NamedTuple):
    """A group number for each row, counted from 0, and what the groups are."""

    numbers: np.ndarray
    level: Level


class InnerFolds(NamedTuple):
    """Folds inside training rows, and what they keep whole."""

    folds: list[Fold]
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

    def with_blocks_as_trials(self, labels: np.ndarray | pd.Series) -> "Design":
        """Return the design under coarser labels, in which only runs of whole blocks are blocks."""
        coarser = self.with_labels(labels)
        vars(coarser).update(stretch=self.block)
        return coarser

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
        """One number for the trials that share samples or a baseline."""
        return stretch_index(self.rows)

    @cached_property
    def stimulus(self) -> np.ndarray | None:
        """What each row's subject was shown. A trial that names nothing has a number of its own."""
        if self.stimulus_names is None:
            return None
        names = self.stimulus_names
        return pd.factorize(np.where(names == "", -1 - self.trial, pd.factorize(names)[0]))[0]

    @cached_property
    def stimulus_names(self) -> np.ndarray | None:
        """The same by name, which is empty where a row has none. None is for a study of none."""
        columns = (as_ids(self.rows[name]) for name in STIMULUS_COLUMNS if name in self.rows)
        return next((np.asarray(names, dtype=object) for names in columns if names.any()), None)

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

    def drifts(self, *, rated: bool) -> bool:
        """Whether the labels drift within the sessions. With `rated`, they are numbers."""
        first = first_rows(self.block if rated else self.trial)  # a block is rated once
        first = first[~self.order.timeless[first]]
        rows = first[np.lexsort((self.order.place[first], self.session[first]))]
        if not len(rows):
            return False
        if rated:
            labels = self.rows["label"].to_numpy(float)[rows, None]
        else:
            labels = np.equal.outer(self.label[rows], np.arange(self.label.max() + 1)) * 1.0
        return labels_drift(labels, self.session[rows], self.block[rows])

    @property
    def names_people(self) -> bool:
        """Whether the task is to tell who someone is, for which they must be on both sides."""
        return bool((self.rows["label"].astype(str) == self.rows["subject"]).all())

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

    def permutations(
        self, rng: np.random.Generator, *, of_stimuli: bool = False
    ) -> Iterator[np.ndarray]:
        """Yield the labels, shuffled anew each time among units that could have had each other's.

        Trials and blocks swap labels within their session, sessions within their subject, and
        subjects with each other. With `of_stimuli`, two stimuli swap labels for everyone at once.
        """
        labels = self.rows["label"].to_numpy()
        if not of_stimuli or self.stimulus is None:
            return shuffled_within(labels, *self._units_and_strata, rng)
        if self.has_one_label(self.stimulus).all():
            return shuffled_within(labels, self.stimulus, np.zeros(len(labels), dtype=int), rng)
        return shuffled_within(labels, *self._units_and_strata, rng, alike=self.stimulus)

    def inner_folds(
        self, n_splits: int, level: Level = "subject", *, stratified: bool = True
    ) -> InnerFolds | None:
        """Return folds for validation inside these rows, or None if nothing can be held out.

        The folds keep whole subjects, sessions or blocks: the first of these, from `level` on, at
        which each fold leaves every class to train on. Failing that, two classes are enough.
        Without `stratified`, as for ratings, any level that has two groups will do.
        """
        candidates, n_classes = [], self.label.max() + 1
        for folds, name in self._ever_finer_folds(n_splits, level, stratified):
            learnable = np.ones(n_classes, dtype=bool)
            for fold in folds:
                learnable &= np.bincount(self.label[fold.train], minlength=n_classes) > 0
            if folds and (learnable.all() or not stratified):
                return InnerFolds(folds, name)
            if folds and learnable.sum() > 1:
                candidates.append(InnerFolds(folds, name))
        return candidates[-1] if candidates else None

    def _ever_finer_folds(
        self, n_splits: int, level: Level, stratified: bool
    ) -> Iterator[InnerFolds]:
        """Trials of one block are never parted, as they would vouch for each other."""
        if level == "stimulus":
            yield InnerFolds(self.stimulus_folds(n_splits, every_row=False), level)
        if level != "trial" or self.subject.any():
            yield InnerFolds(
                self.folds_of(self.subject, n_splits, stratified=stratified), "subject"
            )
            yield InnerFolds(
                self.folds_of(self.session, n_splits, stratified=stratified), "session"
            )
        folds = self.folds_of(self.block, n_splits, stratified=stratified)
        yield InnerFolds(folds, "block" if self.has_blocks else "trial")

    def stimulus_folds(self, n_splits: int, seed: int = 0, *, every_row: bool = True) -> list[Fold]:
        """Return folds that test new stimuli, and new subjects too if there are several.

        Stimuli and subjects are each dealt into groups. With `every_row`, each group of one is
        tested with each of the other, and otherwise with one of them.
        """
        if self.stimulus is None:
            return []
        stimuli = assign_folds(self.stimulus, n_splits, seed, self._commonest_label(self.stimulus))
        subjects = assign_folds(self.subject, n_splits, seed, self._kinds(self.subject))
        folds = []
        for k, group in product(np.unique(stimuli), np.unique(subjects)):
            if every_row or k % (subjects.max() + 1) == group:
                others = subjects != group if subjects.any() else np.ones(len(subjects), dtype=bool)
                train, test = others & (stimuli != k), (subjects == group) & (stimuli == k)
                folds.append(Fold(np.flatnonzero(train), np.flatnonzero(test)))
        return [fold for fold in folds if len(fold.train) and len(fold.test)]

    def folds_of(
        self, groups: np.ndarray, n_splits: int, *, stratified: bool, seed: int = 0
    ) -> list[Fold]:
        """Deal whole groups into folds. If `stratified`, each class is spread over all of them."""
        fold = assign_folds(groups, n_splits, seed, self._kinds(groups) if stratified else None)
        return list(each_left_out(members_of(fold)))

    def label_free_folds(self, n_splits: int) -> np.ndarray:
        """Return folds of whole subjects, or else sessions or stretches, whatever their labels."""
        levels = (getattr(self, name) for name in ("subject", "session", "stretch"))
        groups = next((numbers for numbers in levels if numbers.any()), self.trial)
        return assign_folds(groups, n_splits, random_state=0)

    def groups_to_hold_out(self, n_least: int, *, stratified: bool) -> np.ndarray:
        """Return the groups that a model should keep whole when it validates itself.

        They are the subjects, or else sessions, blocks or stretches: the first of these of which
        there are `n_least`, with each class in two or more if `stratified`. Or else the trials.
        """
        for groups in (self.subject, self.session, self.block, self.stretch):
            has_classes = not stratified or self.groups_of_each_class(groups).min() > 1
            if groups.max() + 1 >= n_least and has_classes:
                return groups
        return self.trial

    def take(self, rows: np.ndarray) -> "Design":
        """Return the design of some rows, with the blocks that were found among all."""
        part = Design(self.rows.iloc[rows].reset_index(drop=True), self.began)
        vars(part).update(
            {name: pd.factorize(getattr(self, name)[rows])[0] for name in ("stretch", "block")}
        )
        return part

    def anew_for(self, rows: np.ndarray) -> "Design":
        """Return the design that some rows would get if there were no others.

        What follows from a session's own rows need not be worked out again, if it is there whole.
        """
        part = Design(self.rows.iloc[rows].reset_index(drop=True), self.began)
        if self.keeps_sessions_whole(rows):
            kept = ("label", "subject", "session", "trial", "stretch")
            vars(part).update({name: pd.factorize(getattr(self, name)[rows])[0] for name in kept})
            vars(part).update(order=TrialOrder(*(own[rows] for own in self.order)))
        return part

    def keeps_sessions_whole(self, rows: np.ndarray) -> bool:
        """Whether these rows are in order, and hold all of each session that they touch."""
        touched = np.bincount(self.session[rows], minlength=self.session.max() + 1) > 0
        return np.array_equal(rows, np.flatnonzero(touched[self.session]))

    def groups_of_each_class(self, groups: np.ndarray) -> np.ndarray:
        """Return in how many of the groups each class occurs."""
        return (self._counts(groups) > 0).sum(axis=0)

    def _counts(self, groups: np.ndarray) -> np.ndarray:
        """The rows of each group in each class."""
        counts = np.zeros((groups.max() + 1, self.label.max() + 1), dtype=int)
        np.add.at(counts, (groups, self.label), 1)
        return counts

    def _kinds(self, groups: np.ndarray) -> np.ndarray:
        """One number for the groups that have the same classes."""
        return np.unique(self._counts(groups) > 0, axis=0, return_inverse=True)[1].ravel()

    def _commonest_label(self, groups: np.ndarray) -> np.ndarray:
        return self._counts(groups).argmax(axis=1)

    @cached_property
    def _units_and_strata(self) -> tuple[np.ndarray, np.ndarray]:
        """Each row's label unit, and the group one level above it."""
        n_rows = len(self.rows)
        levels = [np.zeros(n_rows, dtype=int), self.subject, self.session, self.block, self.trial]
        levels.append(pd.factorize(self.trial * (self.label.max() + 1) + self.label)[0])
        unit, stratum = np.full((2, n_rows), -1)
        for depth in range(1, len(levels)):
            found = (unit < 0) & self.has_one_label(levels[depth])
            # Numbers are made distinct across the levels.
            unit[found] = (depth * n_rows + levels[depth])[found]
            stratum[found] = (depth * n_rows + levels[depth - 1])[found]
        return pd.factorize(unit)[0], stratum
