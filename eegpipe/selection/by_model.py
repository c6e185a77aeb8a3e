"""Selection by a fitted model's importance, as with GFIL and GRSLR."""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, clone

from eegpipe.core.matrix.estimator import Samples
from eegpipe.runtime.errors import SettingError
from eegpipe.selection.selector import Selector


class SelectByModel(Selector):
    """Selector that keeps the features to which a fitted classifier gives the most importance.

    A sparse model leaves most features tied at 0. Ties go to the feature that would best explain
    what the model still gets wrong, which is the one with the largest::

        ‖xᵀR‖

    Here x is the feature's column, and R holds the one-hot labels less the model's
    `class_scores`, centred. For a model without that method, R holds just the centred labels.

    Parameters
    ----------
    estimator : estimator
        A classifier that has `feature_importances_` once it is fitted, such as ``GFIL()`` or
        ``GRSLR()``. A copy of it is fitted.
    n_features : int, default=30
        How many features `transform` keeps. If there are no more than this, it keeps all.

    Attributes
    ----------
    ranking_ : ndarray of shape (n_features_in,)
        The rank of each feature, where 1 is the best.
    order_ : ndarray of shape (n_features_in,)
        The column indices, best first.
    feature_importances_ : ndarray of shape (n_features_in,)
        The importances of `estimator_`, scaled to sum to 1.
    estimator_ : estimator
        The fitted copy.
    classes_ : ndarray of shape (n_classes,)
        The class labels, sorted.
    n_features_in_ : int
        The number of features seen in `fit`.
    feature_names_in_ : ndarray of shape (n_features_in,)
        Their names. Absent after a fit on a plain array.

    Examples
    --------
    >>> import numpy as np
    >>> from eegpipe.models import GFIL
    >>> from eegpipe.selection import SelectByModel
    >>> y = np.arange(100) % 2
    >>> X = np.random.default_rng(0).normal(size=(100, 4))
    >>> X[:, 2] += 3 * y  # the classes differ in column 2 alone
    >>> SelectByModel(GFIL(), n_features=1).fit(X, y).get_support(indices=True)
    array([2])
    """

    def __init__(self, estimator: BaseEstimator, *, n_features: int = 30) -> None:
        self.estimator = estimator
        self.n_features = n_features

    def fit(self, X: Samples, y: ArrayLike) -> Self:
        """Fit a copy of the estimator, and rank the features by its importances.

        Parameters
        ----------
        X : FeatureMatrix or array-like of shape (n_samples, n_features_in)
            The training samples.
        y : array-like of shape (n_samples,)
            The class of each sample. There must be at least two classes.

        Returns
        -------
        self
            The fitted estimator.
        """
        values, codes = self._fit_labelled(X, y)
        self.estimator_ = clone(self.estimator).fit(X, self.classes_[codes])
        if not hasattr(self.estimator_, "feature_importances_"):
            raise SettingError(f"{type(self.estimator).__name__} has no feature_importances_.")
        residual = np.eye(len(self.classes_))[codes]
        if hasattr(self.estimator_, "class_scores"):
            residual -= self.estimator_.class_scores(X)
        slope = np.linalg.norm(values.T @ (residual - residual.mean(axis=0)), axis=1)
        self._keep_ranking(self.estimator_.feature_importances_, -slope)
        return self
