"""Ridge regression onto a rating, with a penalty that follows the size of the data."""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import RegressorMixin

from eegpipe.core.matrix.estimator import Samples, TypedEstimator, mean_variance, shares
from eegpipe.solvers.ridge import Ridge


class RidgeRegressor(RegressorMixin, TypedEstimator):
    """Linear model that predicts a number, such as a rating, by ridge regression.

    It finds in one step the weights w and the intercept b that minimise::

        ‖Xw + b − y‖² + α‖w‖²

    X has a row for each sample, and y holds the numbers to predict. Standardise the features
    first, so that the penalty treats them alike.

    Parameters
    ----------
    alpha : float or "auto", default="auto"
        The penalty α > 0. Larger values pull the predictions towards the mean. "auto" is
        0.1 × n_samples × mean feature variance. It grows with the samples because the windows
        of a trial repeat each other, and so would weaken a fixed penalty.

    Attributes
    ----------
    coef_ : ndarray of shape (n_features,)
        The weights w.
    intercept_ : float
        The intercept b.
    feature_importances_ : ndarray of shape (n_features,)
        The absolute weights, scaled to sum to 1.
    n_features_in_ : int
        The number of features seen in `fit`.
    feature_names_in_ : ndarray of shape (n_features,)
        Their names. Absent after a fit on a plain array.

    Examples
    --------
    >>> from eegpipe.models import RidgeRegressor
    >>> X, y = [[0], [1], [2]], [1, 3, 5]  # y = 2x + 1
    >>> RidgeRegressor(alpha=1e-9).fit(X, y).predict([[3]]).round(2)
    array([7.])
    >>> RidgeRegressor().fit(X, y).coef_.round(2)  # the default penalty flattens the slope
    array([1.82])
    """

    def __init__(self, *, alpha: float | str = "auto") -> None:
        self.alpha = alpha

    def fit(self, X: Samples, y: ArrayLike) -> Self:
        """Learn the weights and the intercept, in closed form.

        Parameters
        ----------
        X : FeatureMatrix or array-like of shape (n_samples, n_features)
            The training samples.
        y : array-like of shape (n_samples,)
            The number to predict for each sample.

        Returns
        -------
        self
            The fitted estimator.
        """
        values, ratings = self._fit_rated(X, y)
        alpha = self._number("alpha", 0.1 * len(values) * mean_variance(values), positive=True)
        problem = Ridge.from_rows(values - values.mean(axis=0), (ratings - ratings.mean())[:, None])
        self.coef_ = problem.solve(np.full(values.shape[1], alpha**-0.5))[:, 0]
        self.intercept_ = float(ratings.mean() - values.mean(axis=0) @ self.coef_)
        self.feature_importances_ = shares(np.abs(self.coef_))
        return self

    def predict(self, X: Samples) -> np.ndarray:
        """Predict a number for each sample.

        Parameters
        ----------
        X : FeatureMatrix or array-like of shape (n_samples, n_features)
            Samples with the features seen in `fit`.

        Returns
        -------
        ndarray of shape (n_samples,)
            The predictions, in the units of the training targets.
        """
        return self._input(X) @ self.coef_ + self.intercept_
