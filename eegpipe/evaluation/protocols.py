"""Ways to split rows into training and test sets."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations
from typing import ClassVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from eegpipe.core.design.design import Design, Level
from eegpipe.core.design.folds import Fold, each_left_out
from eegpipe.core.design.rows import group_index, members_of
from eegpipe.core.design.session_order import in_order_of_time
from eegpipe.core.design.spans import overlapping_trials, paired_with
from eegpipe.core.matrix.grouping import design_of
from eegpipe.core.matrix.matrix import FeatureMatrix
from eegpipe.runtime.errors import InputError, SettingError
from eegpipe.runtime.notices import notify
from eegpipe.runtime.ordering import natural_sorted


@dataclass(frozen=True)
class Protocol(ABC):
    """A scikit-learn splitter that reads its groups from the rows of a FeatureMatrix."""

    name: ClassVar[str]
    description: ClassVar[str]
    needs: ClassVar[str]
    inner_group: ClassVar[Level] = "trial"

    @abstractmethod
    def _folds(self, design: Design) -> Iterator[Fold]: ...

    def folds(self, rows: pd.DataFrame) -> list[Fold]:
        """Return all folds for a table of rows.

        A subject who is never tested gets a warning. Trials that overlap a tested one in time
        are left out of that fold's training rows, with a warning. They stay, also with a warning,
        if a fold would lose over 60% of those rows. `ShuffledWindows` leaves none out.

        Parameters
        ----------
        rows : pandas.DataFrame
            The `rows` of a FeatureMatrix.

        Returns
        -------
        list of Fold
            Named tuples. `train` and `test` are arrays of row numbers. `task` names the folds of
            a subject that are scored together, as "session 1 to 2", and is mostly "".

        Raises
        ------
        EegpipeError
            If the rows have too few subjects, sessions or trials for any fold.
        """
        return self._checked_folds(Design(rows))

    def _checked_folds(self, design: Design) -> list[Fold]:
        rows, folds = design.rows, list(self._folds(design))
        if not folds:
            raise InputError(
                f"The protocol {self.name} needs {self.needs}, and these rows have "
                f"{rows['subject'].nunique()} subject(s), {rows['session'].nunique()} session(s) "
                f"and {group_index(rows).max() + 1} trial(s). Add those columns to the manifest, "
                "or choose another protocol."
            )
        tested = set(rows["subject"].iloc[np.concatenate([fold.test for fold in folds])])
        if left_out := natural_sorted(set(rows["subject"]) - tested):
            notify(f"{self.name} leaves subject {', '.join(left_out)} untested.")
        return _purged(folds, rows) if self.name != ShuffledWindows.name else folds

    def split(
        self, X: FeatureMatrix, y: ArrayLike | None = None, groups: ArrayLike | None = None
    ) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Yield the training and test row numbers of each fold, as scikit-learn expects.

        Parameters
        ----------
        X : FeatureMatrix
            The features, whose `rows` say which subject, session and trial each row is from.
        y : array-like, default=None
            Ignored.
        groups : array-like, default=None
            Ignored, as the groups are read from `X`.

        Yields
        ------
        train : ndarray of shape (n_train,)
            The rows to train on.
        test : ndarray of shape (n_test,)
            The rows to test on.

        Raises
        ------
        EegpipeError
            If `X` is no FeatureMatrix, or its rows allow no fold.
        """
        if not isinstance(X, FeatureMatrix):
            raise InputError(f"{self.name} splits a FeatureMatrix, not {type(X).__name__}.")
        for fold in self._checked_folds(design_of(X)):
            yield fold.train, fold.test

    def get_n_splits(
        self, X: FeatureMatrix, y: ArrayLike | None = None, groups: ArrayLike | None = None
    ) -> int:
        """Count the folds that `split` yields.

        Parameters
        ----------
        X : FeatureMatrix
            The features. The number depends on their rows.
        y : array-like, default=None
            Ignored.
        groups : array-like, default=None
            Ignored.

        Returns
        -------
        int
            The number of folds, over all subjects.
        """
        return sum(1 for _ in self.split(X, y))


@dataclass(frozen=True)
class CrossSubject(Protocol):
    """Splitter that tests each subject on a model trained on all the others.

    Also known as leave-one-subject-out, it asks how well a model does on a new person. It needs
    two subjects or more. Give it, or "cross-subject", to `eegpipe.evaluate` as `protocol`. Like
    every splitter here, it also serves as `cv` in scikit-learn, with a FeatureMatrix as `X`.

    Examples
    --------
    >>> import numpy as np
    >>> import eegpipe as ep
    >>> fm = ep.FeatureMatrix(np.eye(4), rows={"subject": [1, 1, 2, 3]})
    >>> for train, test in ep.evaluation.CrossSubject().split(fm):
    ...     print(train, test)
    [2 3] [0 1]
    [0 1 3] [2]
    [0 1 2] [3]
    """

    name = "cross-subject"
    description = "Each subject was tested on a model trained on all the others."
    needs = "two subjects or more"
    inner_group = "subject"

    def _folds(self, design: Design) -> Iterator[Fold]:
        return each_left_out(list(_split_by(design.rows, "subject").values()))


@dataclass(frozen=True)
class SubjectHoldout(Protocol):
    """Splitter that tests a random share of the subjects, several times over.

    The other subjects train the model. Each repeat is drawn anew, so a subject may be tested
    several times, or never. It needs two subjects or more. Its name is "subject-holdout".

    Parameters
    ----------
    test_share : float, default=0.3
        The share of the subjects that is tested, between 0 and 1. It is rounded to whole
        subjects: at least one, and never all.
    n_repeats : int, default=10
        The number of draws, each of which is a fold.
    random_state : int, default=0
        Seeds the draws.

    Examples
    --------
    >>> import numpy as np
    >>> import eegpipe as ep
    >>> fm = ep.FeatureMatrix(np.eye(4), rows={"subject": [1, 2, 3, 4]})
    >>> folds = list(ep.evaluation.SubjectHoldout(test_share=0.5).split(fm))
    >>> train, test = folds[0]
    >>> len(folds), len(train), len(test)
    (10, 2, 2)
    """

    test_share: float = 0.3
    n_repeats: int = 10
    random_state: int = 0

    name = "subject-holdout"
    description = "Random groups of subjects were tested on models trained on the others."
    needs = "two subjects or more"
    inner_group = "subject"

    def _folds(self, design: Design) -> Iterator[Fold]:
        subjects, rng = (
            list(_split_by(design.rows, "subject").values()),
            np.random.default_rng(self.random_state),
        )
        for _ in range(self.n_repeats if len(subjects) > 1 else 0):
            yield _cut([subjects[i] for i in rng.permutation(len(subjects))], self.test_share)


@dataclass(frozen=True)
class CrossStimulus(Protocol):
    """Splitter that tests on stimuli that training never saw, and on new subjects too.

    If everyone watches the same clips, a model can learn the clip and not the emotion. This asks
    whether it works on a new clip. The rows need a column `stimulus`, and each class needs two
    stimuli or more. Its name is "cross-stimulus".

    The stimuli are dealt into groups, with each class spread over them, and so are the subjects.
    A fold tests one group of subjects on one group of stimuli, and trains on the other subjects
    with the other stimuli. So every row is tested once.

    Parameters
    ----------
    n_splits : int, default=5
        The groups of stimuli, and those of subjects. There are as many folds as pairs of them.
    random_state : int, default=0
        Seeds the dealing.

    Examples
    --------
    >>> import numpy as np
    >>> import eegpipe as ep
    >>> rows = {"subject": [1, 1, 2, 2], "stimulus": ["beach", "war", "beach", "war"]}
    >>> fm = ep.FeatureMatrix(np.eye(4), rows=rows)
    >>> for train, test in ep.evaluation.CrossStimulus().split(fm):
    ...     print(train, test)
    [3] [0]
    [1] [2]
    [2] [1]
    [0] [3]
    """

    n_splits: int = 5
    random_state: int = 0

    name = "cross-stimulus"
    description = (
        "Each stimulus was tested on a model trained on other stimuli, and on other subjects if "
        "there were several."
    )
    needs = "a column stimulus that names one of several for every row"
    inner_group = "stimulus"

    def _folds(self, design: Design) -> Iterator[Fold]:
        _check_n_splits(self.n_splits)
        if design.stimulus_names is not None and (blank := design.stimulus_names == "").any():
            first = design.rows[blank].iloc[0]
            raise InputError(
                f"{len(set(design.trial[blank]))} trial(s) name no stimulus, as trial "
                f"{first['trial']} of {first['recording'] or 'the features'}. Fill that column in, "
                "since cross-stimulus cannot tell whether those are new."
            )
        for fold in design.stimulus_folds(self.n_splits, self.random_state):
            yield _without_tested_blocks(fold, design)


@dataclass(frozen=True)
class CrossSession(Protocol):
    """Splitter in which each session of a subject trains a model for each later session.

    It asks whether a person's model still works on another day. Each pair of sessions is a *task*
    with a score of its own. It needs two sessions of a subject. Its name is "cross-session".

    Sessions are ordered by their numbers, by dates that begin with the year, or by words such as
    "pre" and "post". Other names are taken as they are listed, with a warning.

    Examples
    --------
    >>> import numpy as np
    >>> import eegpipe as ep
    >>> fm = ep.FeatureMatrix(np.eye(3), rows={"subject": "01", "session": [1, 2, 3]})
    >>> for fold in ep.evaluation.CrossSession().folds(fm.rows):
    ...     print(fold.task, fold.train, fold.test)
    session 1 to 2 [0] [1]
    session 1 to 3 [0] [2]
    session 2 to 3 [1] [2]
    """

    name = "cross-session"
    description = "Each session was tested on a model trained on an earlier one of that subject."
    needs = "two sessions of a subject"

    def _folds(self, design: Design) -> Iterator[Fold]:
        for subject in _split_by(design.rows, "subject").values():
            sessions = _split_by(design.rows, "session", subject)
            order = in_order_of_time(list(sessions))
            if order is None:
                order = design.rows["session"].iloc[subject].unique().tolist()
                notify(
                    "The sessions' names do not say which came first, so they were taken in the "
                    f"order in which they are listed: {', '.join(order)}. Number them to be sure."
                )
            for earlier, later in combinations(order, 2):
                yield Fold(sessions[earlier], sessions[later], f"session {earlier} to {later}")


@dataclass(frozen=True)
class LeaveOneSessionOut(Protocol):
    """Splitter that tests each session on a model trained on that subject's other sessions.

    Unlike `CrossSession`, it also trains on later sessions. It needs two sessions of a subject.
    Its name is "leave-one-session-out".

    Examples
    --------
    >>> import numpy as np
    >>> import eegpipe as ep
    >>> fm = ep.FeatureMatrix(np.eye(3), rows={"subject": "01", "session": [1, 2, 3]})
    >>> for train, test in ep.evaluation.LeaveOneSessionOut().split(fm):
    ...     print(train, test)
    [1 2] [0]
    [0 2] [1]
    [0 1] [2]
    """

    name = "leave-one-session-out"
    description = "Each session was tested on a model trained on that subject's other sessions."
    needs = "two sessions of a subject"
    inner_group = "session"

    def _folds(self, design: Design) -> Iterator[Fold]:
        for subject in _split_by(design.rows, "subject").values():
            yield from each_left_out(list(_split_by(design.rows, "session", subject).values()))


@dataclass(frozen=True)
class CrossTrial(Protocol):
    """Splitter that shuffles each subject's whole trials into folds, whatever their labels.

    Each fold is tested on a model trained on that subject's other trials, from all sessions. It
    needs three trials of a subject. Its name is "cross-trial". Where the classes come in blocks of
    neighbouring trials, and each class has two blocks or more, the blocks stay whole.

    Parameters
    ----------
    n_splits : int, default=5
        The folds of each subject. A subject with fewer trials gets one for each.
    random_state : int, default=0
        Seeds the shuffling.

    Examples
    --------
    >>> import numpy as np
    >>> import eegpipe as ep
    >>> fm = ep.FeatureMatrix(np.eye(6), rows={"trial": [1, 1, 2, 2, 3, 3]})
    >>> sorted(test.tolist() for _, test in ep.evaluation.CrossTrial(n_splits=3).split(fm))
    [[0, 1], [2, 3], [4, 5]]
    """

    n_splits: int = 5
    random_state: int = 0

    name = "cross-trial"
    description = "Each trial was tested on a model trained on other trials of that subject."
    needs = "three trials of a subject"

    def _folds(self, design: Design) -> Iterator[Fold]:
        _check_n_splits(self.n_splits)
        for subject in _split_by(design.rows, "subject").values():
            own = design.take(subject)
            if (groups := _largest_groups(own)) is None:
                continue
            # Blocks are few, so each class has to be spread over the folds.
            by_class = own.has_blocks and groups is own.block
            for fold in own.folds_of(
                groups, self.n_splits, stratified=by_class, seed=self.random_state
            ):
                yield Fold(subject[fold.train], subject[fold.test])


@dataclass(frozen=True)
class LeaveOneTrialOut(Protocol):
    """Splitter that tests each trial on a model trained on the other trials of its session.

    It needs three trials in a session. With few trials, leaving one out makes its class rarer in
    training, which can push a score below chance. Its name is "leave-one-trial-out". Where the
    classes come in blocks of neighbouring trials, it leaves out a block at a time.

    Examples
    --------
    >>> import numpy as np
    >>> import eegpipe as ep
    >>> fm = ep.FeatureMatrix(np.eye(4), rows={"trial": [1, 1, 2, 3]})
    >>> for train, test in ep.evaluation.LeaveOneTrialOut().split(fm):
    ...     print(train, test)
    [2 3] [0 1]
    [0 1 3] [2]
    [0 1 2] [3]
    """

    name = "leave-one-trial-out"
    description = "Each trial was tested on a model trained on the other trials of its session."
    needs = "three trials in a session"

    def _folds(self, design: Design) -> Iterator[Fold]:
        for trials in _trials_by_session(design, in_blocks=True):
            yield from each_left_out(trials)


@dataclass(frozen=True)
class FirstTrials(Protocol):
    """Splitter that trains on the first trials of each session, and tests its last.

    Each session is one fold, with its trials in order of time. By default, 9 of the SEED data
    set's 15 trials train and 6 are tested. It needs three trials in a session. Its name is
    "first-trials".

    Parameters
    ----------
    test_share : float, default=0.4
        The share of a session's trials that is tested, between 0 and 1. It is rounded to whole
        trials: at least one, and never all.

    Examples
    --------
    >>> import numpy as np
    >>> import eegpipe as ep
    >>> fm = ep.FeatureMatrix(np.eye(5), rows={"trial": [1, 2, 3, 4, 5]})
    >>> for train, test in ep.evaluation.FirstTrials().split(fm):
    ...     print(train, test)
    [0 1 2] [3 4]
    """

    test_share: float = 0.4

    name = "first-trials"
    description = "The last trials of each session were tested on a model trained on its first."
    needs = "three trials in a session"

    def _folds(self, design: Design) -> Iterator[Fold]:
        if design.order.as_listed.any():
            notify(
                "Nothing says in which order the files of a session were recorded, so they were "
                "taken as they are listed. To be sure, number them in the column trial."
            )
        for trials in _trials_by_session(design, in_blocks=False):
            yield _without_tested_blocks(_cut(trials, self.test_share), design)


@dataclass(frozen=True)
class ShuffledWindows(Protocol):
    """Splitter that shuffles all windows into folds, with no regard for trials or subjects.

    This is the leaky split of many papers, and it is here to show how much it inflates a score.
    Windows of one trial resemble each other, so a model can score by recognising the trial. Where
    a trial lands on both sides, `eegpipe.evaluate` refuses the split without
    ``allow_leakage=True``. Its name is "shuffled-windows".

    Parameters
    ----------
    n_splits : int, default=5
        The number of folds.
    random_state : int, default=0
        Seeds the shuffling.

    Examples
    --------
    >>> import numpy as np
    >>> import eegpipe as ep
    >>> fm = ep.FeatureMatrix(np.eye(10), rows={"trial": [1] * 5 + [2] * 5})
    >>> train, test = next(ep.evaluation.ShuffledWindows().split(fm))
    >>> set(fm.trial_index[test]) <= set(fm.trial_index[train])  # tested trials were trained on
    True
    """

    n_splits: int = 5
    random_state: int = 0

    name = "shuffled-windows"
    description = "Windows were shuffled into folds, with no regard for their trials."
    needs = "two windows or more"

    def _folds(self, design: Design) -> Iterator[Fold]:
        _check_n_splits(self.n_splits)
        windows = np.arange(len(design.rows))
        yield from design.folds_of(windows, self.n_splits, stratified=False, seed=self.random_state)


def _check_n_splits(n_splits: int) -> None:
    if n_splits < 2:
        raise SettingError(f"n_splits must be 2 or more, not {n_splits}.")


def _cut(groups: list[np.ndarray], test_share: float) -> Fold:
    """The last groups are tested; at least one, and never all."""
    if not 0 < test_share < 1:
        raise SettingError(f"test_share must lie between 0 and 1, not {test_share}.")
    n_test = int(np.clip(round(test_share * len(groups)), 1, len(groups) - 1))
    train, test = (np.sort(np.concatenate(side)) for side in (groups[:-n_test], groups[-n_test:]))
    return Fold(train, test)


def _largest_groups(design: Design, *, in_blocks: bool = True) -> np.ndarray | None:
    """The blocks, or else the stretches or the trials, whichever are enough for folds."""
    has_enough_blocks = design.groups_of_each_class(design.block).min() > 1
    is_rated = design.rows["label"].dtype.kind == "f"
    choices = [design.stretch, design.trial]
    if in_blocks and (has_enough_blocks or is_rated):
        choices.insert(0, design.block)
    return next((groups for groups in choices if groups.max() + 1 >= 3), None)


def _trials_by_session(design: Design, *, in_blocks: bool) -> Iterator[list[np.ndarray]]:
    """The row numbers of each trial or block, in order of time, for each session that has three."""
    for subject in _split_by(design.rows, "subject").values():
        for session in _split_by(design.rows, "session", subject).values():
            if (groups := _largest_groups(design.take(session), in_blocks=in_blocks)) is not None:
                trials = [session[members] for members in members_of(groups)]
                yield sorted(trials, key=lambda own: design.order.place[own].min())


def _without_tested_blocks(fold: Fold, design: Design) -> Fold:
    """Take from the training rows the rest of a tested block, unless that costs them a class."""
    apart = fold.train[~np.isin(design.block[fold.train], design.block[fold.test])]
    keeps_classes = set(design.label[apart]) == set(design.label[fold.train])
    is_rated = design.rows["label"].dtype.kind == "f" and len(apart) > len(fold.train) / 2
    return fold._replace(train=apart) if keeps_classes or is_rated else fold


def _purged(folds: list[Fold], rows: pd.DataFrame) -> list[Fold]:
    """Take from each fold's training rows the trials that overlap a tested one."""
    pairs, trial = overlapping_trials(rows), group_index(rows)
    if not len(pairs):
        return folds
    purged = [
        fold._replace(
            train=fold.train[~np.isin(trial[fold.train], paired_with(trial[fold.test], pairs))]
        )
        for fold in folds
    ]
    lost = max(1 - len(new.train) / len(old.train) for new, old in zip(purged, folds, strict=True))
    if lost > 0.6:
        notify("The trials overlap so much that no fold can keep them apart, so the folds leak.")
        return folds
    if lost:
        notify(
            f"Trials overlap in time, so up to {lost:.0%} of a fold's training rows were left out "
            "for sharing samples with its test rows."
        )
    return purged


def _split_by(
    rows: pd.DataFrame, field: str, among: np.ndarray | None = None
) -> dict[str, np.ndarray]:
    among = np.arange(len(rows)) if among is None else among
    values = rows[field].to_numpy()[among]
    return {value: among[values == value] for value in natural_sorted(values)}
