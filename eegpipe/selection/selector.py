"""What the selectors share: rank every feature, and keep the best."""

from typing import ClassVar

import numpy as np
from sklearn.feature_selection import SelectorMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from eegpipe.core.matrix.estimator import (
    Samples,
    Transformed,
    TypedEstimator,
    shares,
)
from eegpipe.core.matrix.matrix import FeatureMatrix


class Selector(SelectorMixin, TypedEstimator):
    """Keeps the `n_features` best columns, in their original order; all, if there are no more.

    Attributes
    ----------
    ranking_
        Each feature's rank, as in scikit-learn's RFE: 1 is the best.
    order_
        The features' positions, best first.
    feature_importances_
        Shares that sum to 1.
    """

    # Whether one fit serves for every `n_features`.
    _ranks_once: ClassVar[bool] = True

    def transform(self, X: Samples) -> Transformed:
        """Keep the `n_features` best columns, in the order in which `fit` saw them.

        Parameters
        ----------
        X : FeatureMatrix or array-like of shape (n_samples, n_features_in)
            Samples with the features seen in `fit`.

        Returns
        -------
        FeatureMatrix or ndarray of shape (n_samples, n_kept)
            The kept columns, as a FeatureMatrix if `X` is one.
        """
        values, kept = self._input(X), self.get_support()
        return self._aligned(X)[:, kept] if isinstance(X, FeatureMatrix) else values[:, kept]

    def _get_support_mask(self) -> np.ndarray:
        check_is_fitted(self)
        return self.ranking_ <= self._count("n_features")

    def _keep_ranking(self, weights: np.ndarray, *ties: np.ndarray) -> None:
        """Rank by descending weight, and where that ties, by ascending `ties`."""
        self.feature_importances_ = shares(weights)
        # Without the rounding, the order of duplicate columns would be left to chance.
        fraction, exponent = np.frexp(self.feature_importances_)
        self._keep_order(np.lexsort((*ties[::-1], -np.ldexp(fraction.round(9), exponent))))

    def _keep_order(self, order: np.ndarray) -> None:
        self._count("n_features")
        self.order_, self.ranking_ = order, np.argsort(order) + 1

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = True
        return tags
