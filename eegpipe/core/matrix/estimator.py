"""What every eegpipe estimator does alike: check its input, and remember the typed columns."""

import copy
import numbers
import pickle
import warnings
from collections.abc import Callable, Mapping
from typing import Any, Literal, TypeAlias, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils.class_weight import compute_sample_weight
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, validate_data

from eegpipe.core.matrix.columns import columns_from_names, complete_columns, locate_columns
from eegpipe.core.matrix.matrix import FeatureMatrix
from eegpipe.runtime.errors import InputError, SettingError, listing

Samples: TypeAlias = FeatureMatrix | ArrayLike
"""Rows of features: typed, or a plain array of shape (n_samples, n_features)."""
Transformed: TypeAlias = FeatureMatrix | np.ndarray
"""What a transformer returns: a FeatureMatrix if one came in."""
ClassWeight: TypeAlias = Mapping[Any, float] | Literal["balanced"] | None
StoredState: TypeAlias = dict[str, Any]
"""An estimator's attributes, as a file of any version holds them."""
T = TypeVar("T")

_MOST_DERIVED = 16
_derived: dict[tuple[object, bytes], Any] = {}


class TypedEstimator(BaseEstimator):
    """A scikit-learn estimator that keeps the bands and channels of what it was fitted on."""

    _ORDER: Literal["C"] | None = "C"  # in which its solver wants the values

    @property
    def columns_(self) -> pd.DataFrame:
        """The table of the columns seen in `fit`, with each one's feature, band and channel.

        It is a DataFrame like `FeatureMatrix.columns`. After a fit on a DataFrame it holds what
        the column names reveal, and after a fit on a plain array it is absent.
        """
        if getattr(self, "_column_fields", None):
            return pd.DataFrame(self._column_fields)
        return columns_from_names(self.feature_names_in_)

    def _typed_columns(self) -> pd.DataFrame:
        """`columns_`, or numbered columns without a type after a fit on a plain array."""
        if hasattr(self, "feature_names_in_"):
            return self.columns_
        return complete_columns(pd.DataFrame({"name": range(1, self.n_features_in_ + 1)}))

    def _from_columns(self, derive: Callable[[pd.DataFrame], T]) -> T:
        """`derive` of the typed columns. Every fold has the same, so the result is remembered."""
        if not self._column_fields:
            return derive(self._typed_columns())
        key = derive, pickle.dumps(self._column_fields)
        if (found := _derived.get(key)) is None:
            if len(_derived) >= _MOST_DERIVED:
                _derived.clear()
            found = _derived[key] = derive(self.columns_)
        return copy.copy(found)

    def _fit_input(self, X: Samples, *, ensure_min_samples: int = 1) -> np.ndarray:
        """Check training data that needs no labels, and return its values."""
        values = validate_data(
            self,
            _plain(X),
            dtype=np.float64,
            order=self._ORDER,
            ensure_min_samples=ensure_min_samples,
        )
        self._keep_columns(X)
        return values

    def _keep_columns(self, X: Samples) -> None:
        self._column_fields = None
        if isinstance(X, FeatureMatrix):
            # Plain lists, so that a fitted estimator can be saved without pickle.
            self._column_fields = dict(
                zip(X.columns, X.columns.to_numpy(object).T.tolist(), strict=True)
            )
            self.feature_names_in_ = X.columns["name"].to_numpy(dtype=object)

    def _fit_labelled(self, X: Samples, y: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
        """Check the training data. Returns the values, and each row's index in `classes_`."""
        values, y = validate_data(self, _plain(X), y, dtype=np.float64, order=self._ORDER)
        self._keep_columns(X)
        check_classification_targets(y)
        self.classes_, codes = np.unique(y, return_inverse=True)
        if len(self.classes_) < 2:
            raise InputError(
                f"{type(self).__name__} needs two classes or more, but the training rows hold "
                f"only one class, {self.classes_[0]}."
            )
        return values, codes

    def _fit_rated(self, X: Samples, y: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
        """Check the training data of a regression, and return its values and ratings."""
        values, y = validate_data(
            self, _plain(X), y, dtype=np.float64, order=self._ORDER, y_numeric=True
        )
        self._keep_columns(X)
        return values, np.asarray(y, dtype=float)

    def _input(self, X: Samples) -> np.ndarray:
        """Check new data. The columns of a FeatureMatrix are matched by name."""
        check_is_fitted(self)
        if not isinstance(X, FeatureMatrix):
            return validate_data(self, X, dtype=np.float64, reset=False)
        values = self._aligned(X).values
        if values.shape[1] != self.n_features_in_:
            raise InputError(f"X has {values.shape[1]} features, not {self.n_features_in_}.")
        if not np.isfinite(values).all():
            raise InputError("The features contain NaN or infinity.")
        return values

    def _unlabelled(self, X: Samples | None) -> np.ndarray:
        """Check the unlabelled rows of a semi-supervised fit, of which there may be none."""
        if X is None or not np.shape(X)[0]:
            return np.empty((0, self.n_features_in_))
        return self._input(X)

    def _aligned(self, X: FeatureMatrix) -> FeatureMatrix:
        names = getattr(self, "feature_names_in_", None)
        if names is None or np.array_equal(names, X.columns["name"].to_numpy()):
            return X
        found = locate_columns(names, X.columns["name"])
        if (found < 0).any():
            missing = listing(names[found < 0], limit=4)
            raise InputError(f"The features lack columns seen in fit: {missing}.")
        return X[:, found]

    def _typed_like(self, X: Samples, values: np.ndarray) -> Transformed:
        """`values` with the rows and columns of `X`, if that is a FeatureMatrix."""
        return self._aligned(X).with_values(values) if isinstance(X, FeatureMatrix) else values

    def _row_weights(self, codes: np.ndarray) -> np.ndarray:
        if self.class_weight is None:
            return np.ones(len(codes))
        if self.class_weight == "balanced":  # as scikit-learn's, whose checks outlast a small fit
            return (len(codes) / (len(self.classes_) * np.bincount(codes)))[codes]
        return compute_sample_weight(self.class_weight, self.classes_[codes])

    def _number(self, name: str, default: float | None = None, *, positive: bool = False) -> float:
        """The parameter `name`, or `default` where it is "auto"."""
        value = getattr(self, name)
        if default is not None and isinstance(value, str) and value == "auto":
            return float(default)
        number = float(value) if isinstance(value, numbers.Real) else np.nan
        if not 0 <= number < np.inf or (positive and not number):
            allowed = "above 0" if positive else "0 or more"
            allowed += "" if default is None else " or 'auto'"
            raise SettingError(f"{type(self).__name__}: {name} must be {allowed}, not {value!r}.")
        return number

    def _count(self, name: str) -> int:
        """The parameter `name`, which has to be a positive whole number."""
        value = getattr(self, name)
        if not isinstance(value, numbers.Integral) or value < 1:
            raise SettingError(
                f"{type(self).__name__}: {name} must be a whole number above 0, not {value!r}."
            )
        return int(value)

    def _keep_progress(self, objective: list[float], converged: bool) -> None:
        self.objective_ = np.array(objective)
        self.n_iter_ = len(objective)
        if not converged:
            warnings.warn(
                f"{type(self).__name__} did not converge in {self.n_iter_} iterations. "
                "Standardise the features, or raise max_iter or tol.",
                ConvergenceWarning,
                stacklevel=3,
            )


def _plain(X: Samples) -> ArrayLike:
    return X.values if isinstance(X, FeatureMatrix) else X


def shares(weights: np.ndarray) -> np.ndarray:
    """Weights scaled to sum to 1 along the last axis; equal shares where all are zero."""
    totals = weights.sum(axis=-1, keepdims=True)
    return np.where(totals > 0, weights / np.where(totals > 0, totals, 1), 1 / weights.shape[-1])


def mean_variance(values: np.ndarray) -> float:
    """The scale by which "auto" parameters follow the data: 1 for standardised features."""
    return float(values[:: 1 + len(values) // 5000].var(axis=0).mean()) or 1.0
