"""What a fitted model responds to, found from its outputs alone, and so for any model."""

from collections.abc import Hashable, Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator
from sklearn.pipeline import Pipeline

from eegpipe.core.matrix.estimator import shares
from eegpipe.core.matrix.matrix import FeatureMatrix
from eegpipe.methods.task import PredictionTask, task_of
from eegpipe.models import Standardize, TangentSpace
from eegpipe.models.own_code import makes_features
from eegpipe.models.wrapped import already_fitted

_REPEATS = 3
_MEDIAN_OF_CHI_SQUARED = 0.455


@dataclass(frozen=True)
class Probe:
    """A fitted model, cut after its leading steps that keep each column in its place.

    Covariances are probed behind `TangentSpace`, since one with swapped entries is none any more.
    """

    head: list[BaseEstimator]
    tail: list[BaseEstimator]

    @classmethod
    def of(cls, model: BaseEstimator, features: FeatureMatrix, *, scaled: bool = True) -> Self:
        """Cut a model or pipeline. Unless `scaled`, the columns keep their units."""
        if not isinstance(model, BaseEstimator):
            return cls([], [already_fitted(model, features)])
        steps, kinds = steps_of(model), (TangentSpace, Standardize) if scaled else TangentSpace
        cut = next(i for i, step in enumerate(steps) if not isinstance(step, kinds))
        return cls(steps[:cut], steps[cut:])

    def prepared(self, features: FeatureMatrix) -> FeatureMatrix:
        """Return the features after the leading steps."""
        for step in self.head:
            features = step.transform(features)
        return features

    @property
    def task(self) -> PredictionTask:
        """Whether the model predicts classes or ratings."""
        return task_of(self.tail[-1])

    def outputs(self, prepared: FeatureMatrix) -> pd.DataFrame:
        """Return a column of centred scores for each class, or the one of a regression."""
        model = self.tail[-1]
        table = self.task.outputs(model, self._last_input(prepared))
        if not len((scores := table.iloc[:, 1:]).columns):
            return table
        return scores.sub(scores.mean(axis=1), axis=0).set_axis(model.classes_, axis=1)

    def losses(self, prepared: FeatureMatrix, labels: np.ndarray) -> np.ndarray:
        """Return each row's absolute error, or whether its class was missed."""
        return self.task.losses(labels, self.tail[-1].predict(self._last_input(prepared)))

    def _last_input(self, X: FeatureMatrix) -> FeatureMatrix:
        for step in self.tail[:-1]:
            X = step.transform(X)
        return X


def steps_of(model: BaseEstimator) -> list[BaseEstimator]:
    """Return the steps of a model, a pipeline or a search, without nesting.

    They are the steps that work on features, and so begin after any `FeatureExtractor`.
    """
    model = getattr(model, "best_estimator_", model)
    if not isinstance(model, Pipeline):
        return [model]
    parts = [part for _, part in model.steps if part not in (None, "passthrough")]
    steps = [step for part in parts for step in steps_of(part)]
    return [step for step in steps if not makes_features(step)]


def pattern_weights(probe: Probe, prepared: FeatureMatrix) -> dict[Hashable, np.ndarray]:
    """Return each column's share of the squared correlation with the outputs, and by class."""
    outputs = probe.outputs(prepared)
    squares = (_unit_columns(outputs.to_numpy()).T @ _unit_columns(prepared.values)) ** 2
    squares = _above_noise(squares, n_trials=int(prepared.trial_index.max() + 1))
    by_class = dict(zip(outputs, shares(squares), strict=True)) if outputs.shape[1] > 1 else {}
    return {None: shares(squares.sum(axis=0)), **by_class}


def _above_noise(squares: np.ndarray, n_trials: int) -> np.ndarray:
    """Set to 0 what chance alone would give, or a band would lead by having the most columns.

    Of p squared correlations of noise with variance σ², hardly any exceeds 2 σ² ln p (Donoho and
    Johnstone 1994). σ² is judged by their median, and is at most that of independent trials.
    """
    variance = np.minimum(
        np.median(squares, axis=1, keepdims=True) / _MEDIAN_OF_CHI_SQUARED, 1 / n_trials
    )
    stands_out = squares > 2 * variance * np.log(squares.shape[1])
    return squares * (stands_out | ~stands_out.any(axis=1, keepdims=True))


def extra_losses(
    probe: Probe, tested: FeatureMatrix, donors: FeatureMatrix, by: str
) -> Iterator[tuple[str, np.ndarray]]:
    """Yield each group's name, and each row's extra loss when a random donor has that group.

    Both matrices are prepared. A channel takes its pairs with it.
    """
    columns, rng = tested.columns, np.random.default_rng(0)
    keys = columns[["first", "second"] if by == "channel" else ["name" if by == "column" else by]]
    usual = probe.losses(tested, tested.labels)
    draws = rng.integers(len(donors), size=(_REPEATS, len(tested), 1))
    for name in keys.stack().dropna().unique():
        group, each = np.flatnonzero((keys == name).any(axis=1)), []
        for draw in draws:
            values = tested.values.copy()
            values[:, group] = donors.values[draw, group]
            each.append(probe.losses(tested.with_values(values), tested.labels))
        yield name, np.mean(each, axis=0) - usual


def _unit_columns(values: np.ndarray) -> np.ndarray:
    centred = values - values.mean(axis=0)
    norms = np.linalg.norm(centred, axis=0)
    return centred / np.where(norms > 1e-12 * np.abs(values).max(axis=0), norms, np.inf)
