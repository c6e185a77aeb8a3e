"""The default model: a ridge classifier for each view of the features, with fixed votes."""

from collections import Counter
from collections.abc import Iterator
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.base import RegressorMixin

from eegpipe.core.design.design import Design
from eegpipe.core.matrix.estimator import ClassWeight, Samples, TypedEstimator, shares
from eegpipe.core.matrix.matrix import FeatureMatrix
from eegpipe.models.linear import ScoringClassifier
from eegpipe.models.sessions import ALL_ROWS, session_rows
from eegpipe.models.standardize import moments_of
from eegpipe.models.views import main_views, transform_view, weights_on_columns
from eegpipe.solvers.ridge import Ridge

# Rows are scaled as if they had this many more columns of usual size, so that a view of two or
# three columns keeps more than its direction.
_SPARE_COLUMNS = 8
_PARTS, _GAIN_FOLDS = 6, 3
_FAST_HZ = 12.0


class _OnViews(TypedEstimator):
    """Ridge regression onto some targets in each view, and the weighted sum of its outputs."""

    def _fit_views(
        self, X: Samples, values: np.ndarray, Y: np.ndarray, weights: np.ndarray
    ) -> np.ndarray:
        """Fit, and return each column's importance for each target."""
        penalty = self._number("ridge", positive=True) * len(values)
        self.views_, self.view_weights_ = self._from_columns(main_views), self._from_columns(_votes)
        self.moments_: dict[str, dict[str, np.ndarray]] = {name: {} for name in self.views_}
        self.spare_: dict[str, float] = {}
        self.coefs_: dict[str, np.ndarray] = {}
        self.intercept_ = np.average(Y, axis=0, weights=weights)
        root, importance = np.sqrt(weights)[:, None], np.zeros((Y.shape[1], values.shape[1]))
        targets, groups = root * (Y - self.intercept_), np.arange(len(Y)) % _PARTS
        groups = Design(X.rows).label_free_folds(_PARTS) if isinstance(X, FeatureMatrix) else groups
        for name, Z in self._prepared_views(X, values, fitting=True):
            centre = weights @ Z / weights.sum()
            centred = root * (Z - centre)
            problem = Ridge.from_rows(centred, targets)
            W = problem.solve(np.full(Z.shape[1], penalty**-0.5))
            self.coefs_[name] = self.view_weights_[name] * W
            self.intercept_ -= centre @ self.coefs_[name]
            own = _repeatable_part(centred, targets, groups) * shares(
                np.maximum(W * problem.cross, 0).T
            )
            importance += weights_on_columns(self.views_[name], own, values.shape[1])
        self.feature_importances_ = shares(importance.sum(axis=0))
        return shares(importance)

    def _outputs(self, X: Samples) -> np.ndarray:
        views = self._prepared_views(X, self._input(X), fitting=False)
        return self.intercept_ + sum(Z @ self.coefs_[name] for name, Z in views)

    def _prepared_views(
        self, X: Samples, values: np.ndarray, *, fitting: bool
    ) -> Iterator[tuple[str, np.ndarray]]:
        knows_sessions = any(key != ALL_ROWS for known in self.moments_.values() for key in known)
        per_session = self.per_session and (isinstance(X, FeatureMatrix) or knows_sessions)
        sessions = session_rows(X, len(values), per_session=per_session)
        for name, view in self.views_.items():
            Z, known = transform_view(view, values), self.moments_[name]
            for key, rows in sessions.items() if view.standardize else ():
                moments = known[key] if key in known else moments_of(Z[rows])
                known |= {key: moments} if fitting else {}
                Z[rows] = (Z[rows] - moments[0]) / moments[1]
            squares = np.einsum("ij,ij->i", Z, Z)
            if fitting:
                self.spare_[name] = _SPARE_COLUMNS * float(squares.mean()) / Z.shape[1] or 1.0
            yield name, Z / np.sqrt(squares + self.spare_[name])[:, None]


class MultiView(_OnViews, ScoringClassifier):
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
        self.label_importances_ = self._fit_views(X, *self._fit_targets(X, y))
        return self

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


class MultiViewRegressor(RegressorMixin, _OnViews):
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
        values, ratings = self._fit_rated(X, y)
        self.gain_ = self._held_out_gain(X, ratings) if isinstance(X, FeatureMatrix) else 1.0
        self.mean_ = float(ratings.mean())
        self._fit_views(X, values, ratings[:, None], np.ones(len(values)))
        return self

    def _held_out_gain(self, X: FeatureMatrix, ratings: np.ndarray) -> float:
        """Views without an effect dilute the others, so the mean of all is too flat."""
        folds, predicted, rated = Design(X.rows).label_free_folds(_GAIN_FOLDS), [], []
        for held_out in (folds == fold for fold in np.unique(folds) if folds.any()):
            train, known = X[~held_out], ratings[~held_out]
            self._fit_views(train, train.values, known[:, None], np.ones(len(known)))
            predicted += list(self._outputs(X[held_out])[:, 0] - known.mean())
            rated += list(ratings[held_out] - ratings.mean())
        power = np.dot(predicted, predicted)
        return (
            float(np.clip(np.dot(predicted, rated) / power, 1, len(self.views_))) if power else 1.0
        )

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


def _votes(columns: pd.DataFrame) -> dict[str, float]:
    """One vote for each view, but the slow covariances share one, and so do the fast ones."""
    voters = {}
    for name, view in main_views(columns).items():
        first = columns.iloc[view.column_indices[0]]
        voters[name] = _is_fast(first) if first["feature"] == "covariance" else name
    sizes = Counter(voters.values())
    return {name: 1 / (len(sizes) * sizes[voter]) for name, voter in voters.items()}


def _is_fast(column: pd.Series) -> bool:
    """A DataFrame's column names give the band, and not its edges."""
    if pd.isna(column["low"]):
        return str(column["band"]).startswith(("beta", "gamma"))
    return bool(column["low"] >= _FAST_HZ)


def _repeatable_part(centred: np.ndarray, targets: np.ndarray, groups: np.ndarray) -> float:
    """The squared covariance with the targets, from products between groups: noise cancels."""
    parts = np.array([targets[groups == g].T @ centred[groups == g] for g in np.unique(groups)])
    whole = np.sum(parts.sum(axis=0) ** 2)
    return float(max(whole - np.sum(parts**2), 1e-3 * whole))
