"""What is predicted, classes or ratings, and all that follows from that choice."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar, Literal

import numpy as np
import pandas as pd
from scipy.stats import rankdata
from sklearn.base import BaseEstimator, is_regressor

from eegpipe.core.design.rows import group_index
from eegpipe.core.design.split import Split
from eegpipe.core.matrix.estimator import Samples
from eegpipe.core.settings.sections import Settings
from eegpipe.methods.model_outputs import class_scores
from eegpipe.models.linear import ScoringClassifier
from eegpipe.scoring.classification import plain_accuracy, score_classes
from eegpipe.scoring.metrics import balanced_accuracy, row_weights
from eegpipe.scoring.pooling import pool_ratings, pool_scores, with_votes
from eegpipe.scoring.records import Predictions, Scores
from eegpipe.scoring.regression import score_ratings, trial_correlation


class PredictionTask(ABC):
    """The differences between a classification and a regression."""

    kind: ClassVar[Literal["classes", "ratings"]]
    """The key by which a table elsewhere chooses its entry, as of models, checks or plots."""
    scores: ClassVar[tuple[str, ...]]
    """The names of the main scores, with that of the headline first."""
    error_sign: ClassVar[int]
    """-1 where methods are compared by an error, of which less is better."""
    measure: str
    """What the tables show."""

    @abstractmethod
    def as_classes(self, labels: np.ndarray) -> np.ndarray:
        """Return the labels for a step that only takes classes, such as our selectors."""

    @abstractmethod
    def outputs(self, model: BaseEstimator, X: Samples) -> pd.DataFrame:
        """Return each row's `prediction`, and any `score_<class>`."""

    @abstractmethod
    def pool(self, windows: pd.DataFrame, groups: np.ndarray, model: BaseEstimator) -> pd.DataFrame:
        """Return the `outputs` of groups of windows."""

    @abstractmethod
    def counted(
        self, pooled: pd.DataFrame, windows: pd.DataFrame, groups: np.ndarray
    ) -> pd.DataFrame:
        """Return what `pool` gave, with the number of windows behind each row."""

    @abstractmethod
    def tuning_score(self, y: np.ndarray, predicted: np.ndarray) -> float:
        """Return what tuning maximises."""

    @abstractmethod
    def losses(self, y: np.ndarray, predicted: np.ndarray) -> np.ndarray:
        """Return how wrong each prediction is."""

    @abstractmethod
    def loss_weights(self, rows: pd.DataFrame) -> np.ndarray:
        """Return the weight of each row's loss in the score."""

    @abstractmethod
    def brief_scores(
        self, table: pd.DataFrame, predicted: np.ndarray, *, within_subjects: bool = False
    ) -> dict[str, float]:
        """Return the main `scores` of predictions for a table of tested windows."""

    @abstractmethod
    def summarise(
        self, each: Sequence[Predictions], split: Split, *, within_subjects: bool
    ) -> Scores:
        """Return all scores of all methods.

        `within_subjects` says that the models knew the tested subjects, or centred them.
        """


@dataclass(frozen=True)
class Classification(PredictionTask):
    """Telling classes apart. The fields are the settings of those names."""

    measure: str = "balanced_accuracy"
    average: str = "subjects"

    kind = "classes"
    scores = ("balanced_accuracy", "accuracy")
    error_sign = 1

    def as_classes(self, labels: np.ndarray) -> np.ndarray:
        return labels

    def outputs(self, model: BaseEstimator, X: Samples) -> pd.DataFrame:
        scores = class_scores(model, X)
        by_scores = (
            getattr(type(model), "predict", None) is ScoringClassifier.predict
        )  # so they need no second pass
        table = pd.DataFrame(scores, columns=[f"score_{c}" for c in model.classes_])
        table.insert(
            0, "prediction", model.classes_[scores.argmax(1)] if by_scores else model.predict(X)
        )
        return table

    def pool(self, windows: pd.DataFrame, groups: np.ndarray, model: BaseEstimator) -> pd.DataFrame:
        return pool_scores(windows, groups, model.classes_)

    def counted(
        self, pooled: pd.DataFrame, windows: pd.DataFrame, groups: np.ndarray
    ) -> pd.DataFrame:
        return with_votes(pooled, windows, groups)

    def tuning_score(self, y: np.ndarray, predicted: np.ndarray) -> float:
        label = pd.factorize(y)[0]
        weights = None if self.measure == "accuracy" else 1 / np.bincount(label)[label]
        # Rounded, so that the first of equally good settings wins.
        return round(float(np.average(predicted == y, weights=weights)), 12)

    def losses(self, y: np.ndarray, predicted: np.ndarray) -> np.ndarray:
        return (predicted != y).astype(float)

    def loss_weights(self, rows: pd.DataFrame) -> np.ndarray:
        return row_weights(rows)

    def brief_scores(
        self, table: pd.DataFrame, predicted: np.ndarray, *, within_subjects: bool = False
    ) -> dict[str, float]:
        return {
            "balanced_accuracy": balanced_accuracy(table, predicted),
            "accuracy": plain_accuracy(table, predicted, self.average),
        }

    def summarise(
        self, each: Sequence[Predictions], split: Split, *, within_subjects: bool
    ) -> Scores:
        return score_classes(each, split, measure=self.measure, average=self.average)


@dataclass(frozen=True)
class Regression(PredictionTask):
    """Predicting ratings as numbers."""

    measure: str = "mae"

    kind = "ratings"
    scores = ("r",)
    error_sign = -1

    def as_classes(self, labels: np.ndarray) -> np.ndarray:
        """Low, middle and high."""
        return np.minimum(3 * (rankdata(labels) - 0.5) // len(labels), 2).astype(int)

    def outputs(self, model: BaseEstimator, X: Samples) -> pd.DataFrame:
        return pd.DataFrame({"prediction": np.ravel(model.predict(X)).astype(float)})

    def pool(self, windows: pd.DataFrame, groups: np.ndarray, model: BaseEstimator) -> pd.DataFrame:
        return pool_ratings(windows, groups)

    def counted(
        self, pooled: pd.DataFrame, windows: pd.DataFrame, groups: np.ndarray
    ) -> pd.DataFrame:
        return pooled.assign(windows=np.bincount(groups))

    def tuning_score(self, y: np.ndarray, predicted: np.ndarray) -> float:
        return -float(np.mean((predicted.astype(float) - y.astype(float)) ** 2))

    def losses(self, y: np.ndarray, predicted: np.ndarray) -> np.ndarray:
        return np.abs(predicted - y.astype(float))

    def loss_weights(self, rows: pd.DataFrame) -> np.ndarray:
        """Every trial counts the same."""
        trial = group_index(rows)
        return 1 / (np.bincount(trial)[trial] * (trial.max() + 1))

    def brief_scores(
        self, table: pd.DataFrame, predicted: np.ndarray, *, within_subjects: bool = False
    ) -> dict[str, float]:
        return {"r": trial_correlation(table, predicted, within_subjects=within_subjects)}

    def summarise(
        self, each: Sequence[Predictions], split: Split, *, within_subjects: bool
    ) -> Scores:
        return score_ratings(each, split, within_subjects=within_subjects)


def task_in(settings: Settings) -> PredictionTask:
    """Return the task that a study's settings ask for."""
    if settings.labels.regression:
        return Regression()
    return Classification(settings.evaluation.measure, settings.evaluation.average)


def task_of(model: BaseEstimator) -> PredictionTask:
    """Return the task that a model is made for."""
    return Regression() if is_regressor(model) else Classification()
