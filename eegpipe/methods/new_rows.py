"""Rows on their way through the steps before a fitted model."""

from collections.abc import Sequence

from sklearn.base import BaseEstimator

from eegpipe.core.matrix.estimator import Samples
from eegpipe.core.matrix.matrix import FeatureMatrix
from eegpipe.methods.interpolated_channels import with_whole_covariances
from eegpipe.methods.precompute import Logarithms
from eegpipe.methods.transforms import Transforms, without_labels


class NewRows:
    """Rows to predict, without their labels. Methods that begin alike share the work on them."""

    def __init__(self, features: FeatureMatrix, logarithms: Logarithms | None = None) -> None:
        self.features, self._logarithms = without_labels(features), logarithms
        self._by_first_step: dict[int, tuple[BaseEstimator, Transforms]] = {}

    def after(self, steps: Sequence[BaseEstimator], *, by_cleaning: bool = True) -> Samples:
        """Return the rows as they leave these steps, allowing for interpolated channels."""
        if not steps:
            return self.features
        if id(steps[0]) not in self._by_first_step:
            whole = with_whole_covariances(self.features, steps[0], by_cleaning=by_cleaning)
            logarithms = self._logarithms if whole is self.features else None
            self._by_first_step[id(steps[0])] = steps[0], Transforms(whole, logarithms)
        return self._by_first_step[id(steps[0])][1].after(steps)
