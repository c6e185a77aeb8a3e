"""Letting any object with `fit` and `predict` be a model, or with `transform` a selector."""

import copy
import sys
from collections.abc import Iterator
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, ClassifierMixin, RegressorMixin, TransformerMixin, clone
from sklearn.pipeline import Pipeline
from sklearn.utils import get_tags

from eegpipe.core.matrix.estimator import Samples, TypedEstimator
from eegpipe.core.matrix.matrix import FeatureMatrix
from eegpipe.models.own_code import asks_for_matrix, is_library_code, uses_skorch
from eegpipe.runtime.errors import SettingError, listing
from eegpipe.runtime.notices import watch_for
from eegpipe.runtime.shared_rows import private_copy

_PASSED_ON = ("get_support", "get_feature_names_out")
_TRIED = 4  # rows
_SCORES = ("predict_proba", "class_scores", "decision_function")


class AsArray(TransformerMixin, BaseEstimator):
    """The step that hands the next one a plain array."""

    def fit(self, X: Samples, y: ArrayLike | None = None) -> Self:
        """Learn nothing."""
        return self

    def transform(self, X: Samples) -> np.ndarray:
        """Return a copy of the values."""
        return np.array(X)

    def get_feature_names_out(self, input_features: ArrayLike) -> np.ndarray:
        """Return the names unchanged."""
        return np.asarray(input_features)

    def __sklearn_is_fitted__(self) -> bool:
        return True


class Wrapped(BaseEstimator):
    """A step of the user's own, which gets plain arrays. Its fitted attributes are passed on.

    It gets the FeatureMatrix if its code names that class, or if it fails on arrays. Each fit
    works on a deep copy, so no fold sees what another has learnt. A network of skorch has no seed
    of its own, and gets `torch_seed`.
    """

    _APPLIED_BY = "predict"
    torch_seed: int | None = None  # which an earlier saved pipeline lacks

    def __init__(self, model: Any, torch_seed: int | None = None) -> None:
        self.model = model
        self.torch_seed = torch_seed

    def __sklearn_clone__(self) -> Self:
        return type(self)(self._unfitted(), self.torch_seed)

    def set_params(self, **params: Any) -> Self:
        """Set the model's parameters under its own names, so that a grid need not know of this."""
        ours = {k: v for k, v in params.items() if k.partition("__")[0] in ("model", "torch_seed")}
        super().set_params(**ours)
        if theirs := {name: value for name, value in params.items() if name not in ours}:
            self.model.set_params(**theirs)
        return self

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or "model_" not in vars(self):
            raise AttributeError(name)
        if name.endswith("_") or name in _PASSED_ON:
            return getattr(self.model_, name)
        raise AttributeError(name)

    def fit(
        self, X: Samples, y: ArrayLike, X_unlabeled: Samples | None = None, **more: Any
    ) -> Self:
        """Fit a copy of the model, whose own `fit` need not return anything."""
        failures = []
        self.for_torch_ = uses_skorch(self.model)
        for typed, targets in self._ways_to_ask(X, np.asarray(y)):
            self.model_, self.typed_ = self._unfitted(), typed
            more |= {} if X_unlabeled is None else {"X_unlabeled": self._as_it_takes(X_unlabeled)}
            if self.for_torch_ and self.torch_seed is not None:
                sys.modules["torch"].manual_seed(self.torch_seed)
            try:
                self.model_.fit(self._as_it_takes(X), targets, **more)
            except Exception as error:
                failures.append(error)
            else:
                if typed or not self._needs_matrix_for_new_rows(X):
                    return self
        raise failures[0]

    def steps_for_new_rows(self, name: str) -> list[tuple[str, BaseEstimator]]:
        """Return the fitted step as its user knows it, if it can stand in a pipeline by itself."""
        model = self.model_
        alike = isinstance(model, BaseEstimator) and (
            get_tags(model).estimator_type == get_tags(self).estimator_type
        )
        if not alike or self.coded_labels_ is not None or self.for_torch_:
            return [(name, self)]
        return [(name, model)] if self.typed_ else [(f"array-for-{name}", AsArray()), (name, model)]

    def _ways_to_ask(self, X: Samples, y: np.ndarray) -> Iterator[tuple[bool, np.ndarray]]:
        """Whether it gets a FeatureMatrix, and its targets. The first that it accepts is kept.

        XGBoost and torch want the classes as 0, 1 and so on. A scikit-learn estimator that fails on
        arrays may have been written for the bands and channels of a FeatureMatrix.
        """
        forms = (
            [False, True] if isinstance(X, FeatureMatrix) and self._may_know_matrix() else [False]
        )
        classes, codes = np.unique(y, return_inverse=True)
        for typed in reversed(forms) if asks_for_matrix(self.model) else forms:
            self.coded_labels_: np.ndarray | None = None
            if not self.for_torch_:
                yield typed, y
            self.coded_labels_ = classes
            yield typed, codes

    def _may_know_matrix(self) -> bool:
        is_estimator = isinstance(self.model, BaseEstimator) and not self.for_torch_
        return is_estimator or asks_for_matrix(self.model)

    def _needs_matrix_for_new_rows(self, X: Samples) -> bool:
        """Whether a model that was content with an array in `fit` goes on to fail on one."""

        def takes(rows: Samples) -> bool:
            try:
                with watch_for(UserWarning):
                    getattr(self.model_, self._APPLIED_BY)(rows)
            except Exception:
                return False
            return True

        if not (isinstance(X, FeatureMatrix) and self._may_know_matrix()):
            return False
        return not takes(np.array(X[:_TRIED])) and takes(X[:_TRIED])

    def _unfitted(self) -> Any:
        return (
            clone(self.model)
            if isinstance(self.model, BaseEstimator)
            else copy.deepcopy(self.model)
        )

    def _as_it_takes(self, X: Samples) -> Samples:
        # A saved pipeline without `typed_` gave every scikit-learn estimator the matrix.
        typed = vars(self).get("typed_", isinstance(self.model, BaseEstimator))
        if vars(self).get("for_torch_"):
            return np.array(X, dtype=np.float32)
        return X if typed else private_copy(np.asarray(X))

    def _predicted(self, X: Samples) -> np.ndarray:
        predicted = np.asarray(self.model_.predict(self._as_it_takes(X))).reshape(np.shape(X)[0])
        labels = vars(self).get("coded_labels_")
        return predicted if labels is None else labels[predicted.astype(int)]


class WrappedSelector(Wrapped):
    """A selector, or another transformer, of the user's own."""

    _APPLIED_BY = "transform"

    def transform(self, X: Samples) -> Samples:
        """Return the model's columns."""
        return self.model_.transform(self._as_it_takes(X))


class WrappedRegressor(RegressorMixin, Wrapped):
    """A regressor of the user's own."""

    def predict(self, X: Samples) -> np.ndarray:
        """Return the model's prediction for each row."""
        return self._predicted(X)

    def _ways_to_ask(self, X: Samples, y: np.ndarray) -> Iterator[tuple[bool, np.ndarray]]:
        """Ratings are never recoded, whole numbers though they may be."""
        if self.for_torch_:  # whose loss takes a column for each output
            self.coded_labels_ = None
            return iter([(False, y.astype(np.float32)[:, None])])
        return (way for way in super()._ways_to_ask(X, y) if self.coded_labels_ is None)


class WrappedClassifier(ClassifierMixin, Wrapped):
    """A classifier of the user's own. Any scores that it gives are for the sorted classes."""

    def fit(
        self, X: Samples, y: ArrayLike, X_unlabeled: Samples | None = None, **more: Any
    ) -> Self:
        """Fit a copy of the model."""
        super().fit(X, y, X_unlabeled, **more)
        own = getattr(self.model_, "classes_", np.unique(np.asarray(y)))
        self.classes_ = np.asarray(own) if self.coded_labels_ is None else self.coded_labels_
        return self

    def predict(self, X: Samples) -> np.ndarray:
        """Return the model's class for each row."""
        predicted = self._predicted(X)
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


def unwrapped(step: Any) -> Any:
    """Return the step as its user gave it."""
    return step.model if isinstance(step, Wrapped) else step


def already_fitted(model: Any, X: Samples) -> BaseEstimator:
    """Wrap a fitted object. It is a regressor if it predicts fractions for `X`."""
    predicted = np.asarray(model.predict(np.array(X)))
    rated = predicted.dtype.kind == "f" and bool((predicted % 1).any())
    wrapped = WrappedRegressor(model) if rated else WrappedClassifier(model)
    wrapped.model_ = model
    if not rated:
        wrapped.classes_ = np.asarray(getattr(model, "classes_", np.unique(predicted)))
    return wrapped


def with_plain_arrays(step: Any, wrapper: type[Wrapped]) -> BaseEstimator:
    """Return a step of the user's, wrapped unless it knows what to do with a FeatureMatrix.

    Our estimators and scikit-learn's own do. A pipeline of those keeps its typed columns up to a
    last step of the user's.
    """
    if isinstance(step, TypedEstimator) or is_library_code(step):
        return step
    if isinstance(step, Pipeline) and asks_for_matrix(step):
        *earlier, (name, last) = step.steps
        if all(is_library_code(own) for _, own in earlier):
            return Pipeline([*earlier, (name, with_plain_arrays(last, wrapper))])
    return wrapper(step)
