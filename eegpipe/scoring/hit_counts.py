"""Scores from the number of right windows in each tested trial, for many settings at once."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
from scipy import sparse

from eegpipe.core.design.rows import IDS, group_index
from eegpipe.scoring.metrics import row_weights

MEASURES = ("balanced_accuracy", "accuracy")
AVERAGES = ("subjects", "trials", "folds")
F1_HIGH = "f1_high"
CASE = ("subject", "task")

_TRIAL = (*IDS, "label")

ByMeasure = dict[str, np.ndarray]


def trial_numbers(rows: pd.DataFrame) -> np.ndarray:
    """Number one fold's trials as `Tally` does. One that has two labels is two."""
    return group_index(rows, _TRIAL)


@dataclass(frozen=True)
class Tally:
    """The tested trials of a table of predictions. A *case* is one subject's task.

    Its methods take `hits` of shape (settings, trials), and give a row for each setting.

    Attributes
    ----------
    trials : DataFrame
        Each trial's `subject`, `task`, `label` and number of `windows`, and under the name of each
        measure the weight that one of its windows has in that.
    trial : ndarray
        The trial of each row of the table.
    case : ndarray
        The case of each trial.
    """

    trials: pd.DataFrame
    trial: np.ndarray
    case: np.ndarray

    @classmethod
    def of(cls, table: pd.DataFrame, average: str) -> Self:
        """Weigh the windows. `average` says which count the same in plain accuracy."""
        trial, subject = group_index(table, ("fold", *_TRIAL)), group_index(table, ("subject",))
        windows = np.bincount(trial)
        if average == "folds":
            weights = _equal_by(group_index(table, ("fold",)), np.ones(len(table)))
        else:
            weights = _equal_by(subject, 1 / windows[trial] ** (average == "trials"))
        first = np.unique(trial, return_index=True)[1]
        trials = table[[*CASE, "label"]].iloc[first].reset_index(drop=True)
        trials = trials.assign(
            windows=windows, balanced_accuracy=row_weights(table)[first], accuracy=weights[first]
        )
        return cls(trials, trial, group_index(trials, CASE))

    @property
    def cases(self) -> pd.DataFrame:
        """The `subject` and `task` of each case."""
        return self.trials[list(CASE)].drop_duplicates().reset_index(drop=True)

    def count(self, hits: np.ndarray | pd.Series) -> np.ndarray:
        """Sum a value for each row of the table into `hits` of one setting."""
        return np.bincount(self.trial, np.asarray(hits, dtype=float))[np.newaxis]

    def means(self, hits: np.ndarray) -> ByMeasure:
        """Return each measure over all subjects."""
        found = {name: (hits @ self.trials[name].to_numpy()).round(12) for name in MEASURES}
        if self._is_rated:
            found[F1_HIGH] = pd.DataFrame(self._f1_high(hits)).mean(axis=1).to_numpy()
        return found

    def by_case(self, hits: np.ndarray) -> ByMeasure:
        """Return each measure, shaped (settings, cases), over the classes that a case has."""
        windows = self.trials["windows"].to_numpy()
        of_class = group_index(self.trials, (*CASE, "label"))
        weights = {
            "balanced_accuracy": 1 / np.bincount(of_class, windows)[of_class],
            "accuracy": self.trials["accuracy"].to_numpy(),
        }
        found = {
            name: (self._sum(hits * own) / self._sum(windows * own)).round(12)
            for name, own in weights.items()
        }
        return found | ({F1_HIGH: self._f1_high(hits)} if self._is_rated else {})

    def best(self, hits: np.ndarray, measure: str, *, for_all: bool) -> np.ndarray:
        """Return the number of each case's best setting, or for each that of the best `for_all`."""
        gains = self._sum(hits * self.trials[measure].to_numpy())
        if for_all:
            return np.full(gains.shape[1], gains.sum(axis=1).round(12).argmax())
        return gains.round(12).argmax(axis=0)

    def picked(self, hits: np.ndarray, settings: np.ndarray) -> np.ndarray:
        """Return the `hits` of taking one of the `settings` for each case."""
        return hits[settings[self.case], np.arange(len(self.case))][np.newaxis]

    @property
    def _is_rated(self) -> bool:
        return set(self.trials["label"]) == {"high", "low"}

    def _f1_high(self, hits: np.ndarray) -> np.ndarray:
        """NaN for a case in which nothing is high, or is called so."""
        found = 2 * self._sum(hits * (self.trials["label"] == "high").to_numpy())
        wrong = self._sum(self.trials["windows"].to_numpy() - hits)
        return found / np.where(found + wrong > 0, found + wrong, np.nan)

    def _sum(self, values: np.ndarray) -> np.ndarray:
        n = len(self.case)
        return np.asarray(values @ sparse.csr_array((np.ones(n), (np.arange(n), self.case))))


def _equal_by(group: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Scale the weights so that every group has the same, and all sum to 1."""
    totals = np.bincount(group, weights)
    return weights / (totals[group] * len(totals))
