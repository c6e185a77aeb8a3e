"""Letting any object with `fit` and `predict` be a model."""

import copy
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, ClassifierMixin, RegressorMixin

from eegpipe.core.matrix.estimator import Samples
from eegpipe.runtime.errors import SettingError, listing

_PASSED_ON = ("coef_", "feature_importances_", "objective_")
_SCORES = ("predict_proba", "class_scores", "decision_function")


class _Wrapped(BaseEstimator):
    """Each fit works on a deep copy, so no fold sees what another has learnt."""

    def __init__(self, model: Any) -> None:
        self.model = model

    def __sklearn_clone__(self) -> Self:
        return type(self)(copy.deepcopy(self.model))

    def fit(self, X: Samples, y: ArrayLike) -> Self:
        """Fit a copy of the model, whose own `fit` need not return anything."""
        self.model_ = copy.deepcopy(self.model)
        self.model_.fit(self._as_it_takes(X), np.asarray(y))
        for name in _PASSED_ON:
            if np.ndim(value := getattr(self.model_, name, 0)):
                setattr(self, name, np.asarray(value))
        return self

    def predict(self, X: Samples) -> np.ndarray:
        """Return the model's prediction for each row."""
        return np.asarray(self.model_.predict(self._as_it_takes(X))).reshape(np.shape(X)[0])

    def _as_it_takes(self, X: Samples) -> Samples:
        return X if isinstance(self.model, BaseEstimator) else np.array(X)


class WrappedRegressor(RegressorMixin, _Wrapped):
    """A regressor of the user's own."""


class WrappedClassifier(ClassifierMixin, _Wrapped):
    """A classifier of the user's own. Any scores that it gives are for the sorted classes."""

    def fit(self, X: Samples, y: ArrayLike) -> Self:
        """Fit a copy of the model."""
        super().fit(X, y)
        self.classes_ = np.asarray(getattr(self.model_, "classes_", np.unique(np.asarray(y))))
        return self

    def predict(self, X: Samples) -> np.ndarray:
        """Return the model's class for each row."""
        predicted = super().predict(X)
        if strange := set(predicted.tolist()) - set(self.classes_.tolist()):
            raise SettingError(
                f"{type(self.model).__name__}.predict gave {strange.pop()!r}, which is none of the "
                f"classes {listing(self.classes_)}. It has to return labels, as it got them in fit."
            )
        return predicted

    def class_scores(self, X: Samples) -> np.ndarray:
        """Return a score for each row and class: the model's own, or else 1 for its choice."""
        for method in _SCORES:
            if hasattr(self.model_, method):
                scores = np.asarray(getattr(self.model_, method)(self._as_it_takes(X)), float)
                scores = scores.reshape(len(scores), -1)
                other = 1 - scores if method == "predict_proba" else -scores
                return np.hstack([other, scores]) if scores.shape[1] == 1 else scores
        return (self.predict(X)[:, None] == self.classes_).astype(float)


def already_fitted(model: Any, X: Samples) -> BaseEstimator:
    """Wrap a fitted object. It is a regressor if it predicts fractions for `X`."""
    predicted = np.asarray(model.predict(np.array(X)))
    rated = predicted.dtype.kind == "f" and bool((predicted % 1).any())
    wrapped = WrappedRegressor(model) if rated else WrappedClassifier(model)
    wrapped.model_ = model
    if not rated:
        wrapped.classes_ = np.asarray(getattr(model, "classes_", np.unique(predicted)))
    return wrapped
