"""Ways to split rows into training and test sets, none of which cuts through a trial."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations
from typing import Any, ClassVar, NamedTuple

import numpy as np
import pandas as pd

from eegpipe.core.errors import InputError, SettingError, notify, unknown
from eegpipe.core.matrix import FeatureMatrix
from eegpipe.core.ordering import natural_sorted
from eegpipe.core.rows import group_index


class Fold(NamedTuple):
    """Row numbers. A subject's folds with the same `task` are scored together, as one case."""

    train: np.ndarray
    test: np.ndarray
    task: str = ""


class Protocol(ABC):
    """A scikit-learn splitter that reads its groups from the rows of a FeatureMatrix."""

    name: ClassVar[str]
    needs: ClassVar[str]

    @abstractmethod
    def _folds(self, rows: pd.DataFrame) -> Iterator[Fold]: ...

    def folds(self, rows: pd.DataFrame) -> list[Fold]:
        """All folds. Data that allows none is refused."""
        folds = list(self._folds(rows))
        if not folds:
            raise InputError(
                f"The protocol {self.name} needs {self.needs}, and these rows have "
                f"{rows['subject'].nunique()} subject(s), {rows['session'].nunique()} session(s) "
                f"and {group_index(rows).max() + 1} trial(s). Add those columns to the manifest, "
                "or choose another protocol."
            )
        tested = set(rows["subject"].iloc[np.concatenate([fold.test for fold in folds])])
        if left_out := natural_sorted(set(rows["subject"]) - tested):
            notify(f"{self.name} never tests subject {', '.join(left_out)}: it needs {self.needs}.")
        return folds

    def split(
        self, X: FeatureMatrix, y: Any = None, groups: Any = None
    ) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Training and test row numbers for each fold."""
        if not isinstance(X, FeatureMatrix):
            raise InputError(f"{self.name} splits a FeatureMatrix, not {type(X).__name__}.")
        rows = X.rows if y is None else X.rows.assign(label=np.asarray(y))
        for fold in self.folds(rows):
            yield fold.train, fold.test

    def get_n_splits(self, X: FeatureMatrix, y: Any = None, groups: Any = None) -> int:
        """The number of folds."""
        return sum(1 for _ in self.split(X, y))


@dataclass(frozen=True)
class CrossSubject(Protocol):
    """Each subject in turn is tested on a model of all the others."""

    name = "cross-subject"
    needs = "two subjects or more"

    def _folds(self, rows: pd.DataFrame) -> Iterator[Fold]:
        subjects = _split_by(rows, "subject")
        for test in subjects.values() if len(subjects) > 1 else ():
            yield Fold(np.setdiff1d(np.arange(len(rows)), test), test)


@dataclass(frozen=True)
class CrossSession(Protocol):
    """Within each subject, each session trains a model for each later session."""

    name = "cross-session"
    needs = "two sessions of a subject"

    def _folds(self, rows: pd.DataFrame) -> Iterator[Fold]:
        for subject in _split_by(rows, "subject").values():
            sessions = _split_by(rows, "session", subject)
            for earlier, later in combinations(sessions, 2):
                yield Fold(sessions[earlier], sessions[later], f"session {earlier} to {later}")


@dataclass(frozen=True)
class CrossTrial(Protocol):
    """Within each subject, whole trials are dealt into folds, each class as evenly as it goes."""

    n_splits: int = 5
    random_state: int = 0

    name = "cross-trial"
    needs = "two trials of each class in a subject"

    def _folds(self, rows: pd.DataFrame) -> Iterator[Fold]:
        if self.n_splits < 2:
            raise SettingError(f"n_splits must be 2 or more, not {self.n_splits}.")
        trial, labels = group_index(rows), rows["label"].to_numpy()
        for subject in _split_by(rows, "subject").values():
            if _classes_repeat(trial[subject], labels[subject]):
                hand = deal(trial[subject], labels[subject], self.n_splits, self.random_state)
                for k in np.unique(hand):
                    yield Fold(subject[hand != k], subject[hand == k])


PROTOCOLS: dict[str, type[Protocol]] = {p.name: p for p in (CrossSubject, CrossSession, CrossTrial)}


def choose_protocol(name: str | None, rows: pd.DataFrame) -> Protocol:
    """The named protocol, or else the hardest that the rows allow."""
    if name is None:
        several = [rows[field].nunique() > 1 for field in ("subject", "session")]
        name = "cross-subject" if several[0] else "cross-session" if several[1] else "cross-trial"
    if name not in PROTOCOLS:
        raise unknown("protocol", name, PROTOCOLS)
    return PROTOCOLS[name]()


def deal(groups: np.ndarray, labels: np.ndarray, n_hands: int, random_state: int) -> np.ndarray:
    """A hand for each row: groups are shuffled, sorted by their first label, and dealt in turn."""
    _, first, index = np.unique(groups, return_index=True, return_inverse=True)
    order = np.random.default_rng(random_state).permutation(len(first))
    order = order[np.argsort(pd.factorize(labels[first])[0][order], kind="stable")]
    return (np.argsort(order) % n_hands)[index]


def _classes_repeat(trial: np.ndarray, labels: np.ndarray) -> bool:
    """Whether holding out any one trial leaves two classes to train on."""
    counts = pd.Series(trial).groupby(pd.factorize(labels, use_na_sentinel=False)[0]).nunique()
    return bool((counts > 1).sum() >= 2 or (len(counts) == 1 and counts.iloc[0] > 1))


def _split_by(
    rows: pd.DataFrame, field: str, among: np.ndarray | None = None
) -> dict[str, np.ndarray]:
    among = np.arange(len(rows)) if among is None else among
    values = rows[field].to_numpy()[among]
    return {value: among[values == value] for value in natural_sorted(values)}
