"""The default model: a ridge classifier for each view of the features, with fixed votes."""

from collections.abc import Sequence
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import RegressorMixin

from eegpipe.core.design.design import Design
from eegpipe.core.design.folds import Fold, each_left_out
from eegpipe.core.design.rows import members_of
from eegpipe.core.matrix.estimator import ClassWeight, Samples
from eegpipe.core.matrix.matrix import FeatureMatrix
from eegpipe.models.linear import ScoringClassifier
from eegpipe.models.on_views import OnViews

_GAIN_FOLDS = 3


class MultiView(OnViews, ScoringClassifier):
    """The default classifier: a ridge model for each family of features, with fixed votes.

    Use it for a good score without tuning. It sorts the columns of a FeatureMatrix into views:
    log band power less each channel's mean, the measures of the waveform, each band's covariance,
    and one for any other feature. Without covariances, log band power also gets a view as it is.
    A plain array is a single view. Each view has one vote, except that the covariances of bands
    that start below 12 Hz share one, and so do the other covariances.

    The model standardises each view itself, except for covariances, which should have passed
    through `TangentSpace`. Each sample z of a view then becomes z / √(‖z‖² + s), where s is 8
    times the view's mean squared value in training. No sample is then longer than 1, so a few
    wild windows cannot steer the fit. With these n samples as the rows of Z, each view minimises::

        ‖ZW + 1bᵀ − Y‖² + ridge · n · ‖W‖²

    W holds the weights, b the intercepts and Y the one-hot labels, and 1 is a column of ones. The
    class scores are the mean of the views' outputs, weighted by their votes.

    Parameters
    ----------
    ridge : float, default=0.03
        The penalty per training sample, above 0. Larger values shrink the weights more.
    per_session : bool, default=False
        Standardise each session of each subject on its own, as `Standardize` does. Pass a
        FeatureMatrix both to fit and to predict, since an array knows no sessions.
    class_weight : dict, "balanced" or None, default=None
        How much each class's samples count in the error. "balanced" makes up for unequal
        class sizes, and None counts every sample once.

    Attributes
    ----------
    classes_ : ndarray of shape (n_classes,)
        The class labels, sorted.
    views_ : dict of str to View
        Each view's columns, and how they are prepared, by the name of the view.
    view_weights_ : dict of str to float
        Each view's share of the vote. The shares sum to 1.
    moments_ : dict of str to dict
        For each view, means and standard deviations as in `Standardize`. The entry of a
        covariance view is empty, as it is not standardised.
    spare_ : dict of str to float
        The constant s of each view.
    coefs_ : dict of str to ndarray of shape (n_view_features, n_classes)
        Each view's W, times its share of the vote.
    intercept_ : ndarray of shape (n_classes,)
        The views' intercepts, weighted by their votes.
    feature_importances_ : ndarray of shape (n_features,)
        Shares that sum to 1. Within a view, a column counts by its weight times its covariance
        with the labels, if that is positive. A view counts by how much of the classes'
        difference repeats from one group of subjects or trials to another.
    label_importances_ : ndarray of shape (n_classes, n_features)
        The same for each class against the others. Each row sums to 1.
    n_features_in_ : int
        The number of features seen in `fit`.
    feature_names_in_ : ndarray of shape (n_features,)
        Their names. Absent after a fit on a plain array.

    Examples
    --------
    >>> import numpy as np
    >>> from eegpipe import FeatureMatrix
    >>> from eegpipe.models import MultiView
    >>> y = np.arange(100) % 2
    >>> X = np.random.default_rng(0).normal(size=(100, 4))
    >>> X[:, 2] += 3 * y  # the classes differ in column 2 alone
    >>> columns = {"feature": ["hjorth", "hjorth", "nsi", "nsi"], "channel": ["F3", "F4"] * 2}
    >>> fm = FeatureMatrix(X, columns)
    >>> model = MultiView().fit(fm[:80], y[:80])
    >>> model.view_weights_
    {'waveform': 0.5, 'nsi': 0.5}
    >>> model.score(fm[80:], y[80:]) > 0.8
    True
    """

    def __init__(
        self, *, ridge: float = 0.03, per_session: bool = False, class_weight: ClassWeight = None
    ) -> None:
        self.ridge = ridge
        self.per_session = per_session
        self.class_weight = class_weight

    def fit(self, X: Samples, y: ArrayLike) -> Self:
        """Sort the columns into views, and fit a ridge classifier to each.

        Parameters
        ----------
        X : FeatureMatrix or array-like of shape (n_samples, n_features)
            The training samples.
        y : array-like of shape (n_samples,)
            The class of each sample. There must be at least two classes.

        Returns
        -------
        self
            The fitted estimator.
        """
        self._fit_holding_out(X, y, [])
        return self

    def _fit_holding_out(
        self, X: Samples, y: ArrayLike, folds: Sequence[Fold], origin: np.ndarray | None = None
    ) -> np.ndarray:
        values, codes = self._fit_labelled(X, y)
        Y = np.eye(len(self.classes_))[codes]
        folds = [fold for fold in folds if Y[fold.train].any(axis=0).all()]
        weights = np.zeros((1 + len(folds), len(codes)))
        weights[0] = self._row_weights(codes)
        for own, fold in zip(weights[1:], folds, strict=True):
            own[fold.train] = self._row_weights(codes[fold.train])
        self.label_importances_, held_out = self._fit_views(X, values, Y, weights, folds, origin)
        return held_out

    def class_scores(self, X: Samples) -> np.ndarray:
        """Compute a score for each sample and class, as the weighted mean over the views.

        Parameters
        ----------
        X : FeatureMatrix or array-like of shape (n_samples, n_features)
            Samples with the features seen in `fit`.

        Returns
        -------
        ndarray of shape (n_samples, n_classes)
            The scores, in the order of `classes_`. The highest wins. They are not probabilities.
        """
        return self._outputs(X)


class MultiViewRegressor(RegressorMixin, OnViews):
    """The default model for ratings: `MultiView`, but predicting a number.

    The views, their votes and their scaling, z / √(‖z‖² + s), are those of `MultiView`. With the
    n scaled samples as the rows of Z, and the ratings y, each view's weights w and intercept b
    minimise::

        ‖Zw + b − y‖² + ridge · n · ‖w‖²

    Views without an effect flatten f, the weighted mean of the views' outputs. The prediction is
    therefore m + g (f − m), where m is the mean training rating and g is a gain.

    Parameters
    ----------
    ridge : float, default=0.03
        The penalty per training sample, above 0. Larger values shrink the weights more.
    per_session : bool, default=False
        Standardise each session of each subject on its own, as `Standardize` does. Pass a
        FeatureMatrix both to fit and to predict, since an array knows no sessions.

    Attributes
    ----------
    views_ : dict of str to View
        Each view's columns, and how they are prepared, by the name of the view.
    view_weights_ : dict of str to float
        Each view's share of the vote. The shares sum to 1.
    moments_ : dict of str to dict
        For each view, means and standard deviations as in `Standardize`. The entry of a
        covariance view is empty, as it is not standardised.
    spare_ : dict of str to float
        The constant s of each view.
    coefs_ : dict of str to ndarray of shape (n_view_features, 1)
        Each view's w, times its share of the vote.
    intercept_ : ndarray of shape (1,)
        The views' intercepts, weighted by their votes.
    mean_ : float
        The mean training rating m.
    gain_ : float
        The gain g, from 1 to the number of views. It is learnt on held-out subjects, sessions or
        trials of the training data, and is 1 unless that is a FeatureMatrix.
    feature_importances_ : ndarray of shape (n_features,)
        Shares that sum to 1, computed as in `MultiView`.
    n_features_in_ : int
        The number of features seen in `fit`.
    feature_names_in_ : ndarray of shape (n_features,)
        Their names. Absent after a fit on a plain array.

    Examples
    --------
    >>> import numpy as np
    >>> from eegpipe.models import MultiViewRegressor
    >>> X = np.random.default_rng(0).normal(size=(200, 4))
    >>> ratings = 5 + X[:, 2]
    >>> model = MultiViewRegressor().fit(X[:150], ratings[:150])
    >>> model.score(X[150:], ratings[150:]) > 0.9  # R² on new samples
    True
    >>> model.feature_importances_.round(1)
    array([0., 0., 1., 0.])
    """

    def __init__(self, *, ridge: float = 0.03, per_session: bool = False) -> None:
        self.ridge = ridge
        self.per_session = per_session

    def fit(self, X: Samples, y: ArrayLike) -> Self:
        """Sort the columns into views, fit a ridge regression to each, and learn the gain.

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
        self._fit_holding_out(X, y, [])
        return self

    def _fit_holding_out(
        self, X: Samples, y: ArrayLike, folds: Sequence[Fold], origin: np.ndarray | None = None
    ) -> np.ndarray:
        """It holds out folds of its own, for its gain. Ratings are not calibrated on any others."""
        values, ratings = self._fit_rated(X, y)
        folds = []
        if isinstance(X, FeatureMatrix):
            folds = list(each_left_out(members_of(Design(X.rows).label_free_folds(_GAIN_FOLDS))))
        weights = np.ones((1 + len(folds), len(ratings)))
        for own, fold in zip(weights[1:], folds, strict=True):
            own[fold.test] = 0
        _, held_out = self._fit_views(X, values, ratings[:, None], weights, folds, origin)
        self.mean_, self.gain_ = float(ratings.mean()), self._gain(held_out[:, 0], ratings, folds)
        return held_out

    def _gain(self, held_out: np.ndarray, ratings: np.ndarray, folds: Sequence[Fold]) -> float:
        """Views without an effect dilute the others, so the mean of all is too flat."""
        predicted = np.zeros(len(ratings))
        for fold in folds:
            predicted[fold.test] = held_out[fold.test] - ratings[fold.train].mean()
        if not (power := predicted @ predicted):
            return 1.0
        return float(np.clip(predicted @ (ratings - ratings.mean()) / power, 1, len(self.views_)))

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
        outputs = self._outputs(X)[:, 0]
        return self.mean_ + self.gain_ * (outputs - self.mean_)
