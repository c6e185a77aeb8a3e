"""Scaling that keeps a FeatureMatrix a FeatureMatrix."""

from typing import Any, Self

import numpy as np
from sklearn.base import OneToOneFeatureMixin, TransformerMixin

from eegpipe.core.estimator import TypedEstimator


class Standardize(OneToOneFeatureMixin, TransformerMixin, TypedEstimator):
    """Give each column the mean 0 and the variance 1 that it has over the training rows.

    Unlike scikit-learn's `StandardScaler`, it passes bands and channels on to the next step.
    """

    def fit(self, X: Any, y: Any = None) -> Self:
        """Learn each column's mean and standard deviation."""
        self.mean_, self.scale_ = moments(self._fit_input(X))
        return self

    def transform(self, X: Any) -> Any:
        """The scaled values, as a FeatureMatrix if one came in."""
        return self._typed_like(X, (self._input(X) - self.mean_) / self.scale_)


def moments(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each column's mean and standard deviation, with 1 for the latter where it is constant."""
    mean, spread = values.mean(axis=0), values.std(axis=0)
    return mean, np.where(spread > 1e-12 * np.abs(mean), spread, 1.0)
