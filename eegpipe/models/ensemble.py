"""The model `default-1`: a linear model for each view of the features, with weighted votes."""

from collections.abc import Callable, Iterator
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import clone

from eegpipe.core.design.design import Design
from eegpipe.core.matrix.estimator import (
    ClassWeight,
    Samples,
    StoredState,
    mean_variance,
    shares,
)
from eegpipe.core.matrix.matrix import FeatureMatrix
from eegpipe.models.least_squares import LSR
from eegpipe.models.linear import LinearClassifier, ScoringClassifier
from eegpipe.models.standardize import Standardize
from eegpipe.models.views import View, transform_view, views_of, weights_on_columns

_INNER_FOLDS = 5
_MIN_COSINE = 1e-3  # keeps the votes defined when no view beats chance


class Ensemble(ScoringClassifier):
    """Classifier with a linear model for each family of features, and votes that are learnt.

    This is the model ``default-1``. It sorts the columns of a FeatureMatrix into views: one for
    each band's covariance, three for each log band power (less each channel's mean, less the
    window's mean, and the first of these averaged over channels), and one for any other feature.
    A plain array is a single view. The model standardises each view itself, except for
    covariances, which should have passed through `TangentSpace`. The class scores are::

        Σᵥ aᵥ Sᵥ / rᵥ,   aᵥ = cᵥ² / Σᵤ cᵤ²

    Sᵥ holds the scores of view v, less their mean over the classes. Up to five folds within the
    training data hold out subjects, or else sessions or trials; in a plain array, runs of rows.
    On those, cᵥ is the cosine between the view's scores and the centred one-hot labels (at least
    0.001), and rᵥ is the ratio of their norms. So a view that predicts held-out data well gets a
    large vote aᵥ.

    Parameters
    ----------
    estimator : linear classifier of eegpipe.models or None, default=None
        The model that is copied for each view, such as ``GFIL()``. None is `LSR`.
    ridge : float, default=0.1
        The penalty of that `LSR`, above 0, as a multiple of the view's sum of squares about its
        mean. Larger values shrink the weights more. It has no effect if `estimator` is given.
    per_session : bool, default=False
        Standardise each session of each subject on its own, as `Standardize` does. Pass a
        FeatureMatrix both to fit and to predict, since an array knows no sessions.
    class_weight : dict, "balanced" or None, default=None
        How much each class's samples count, in the models and the votes. "balanced" makes up for
        unequal class sizes, and None counts every sample once. It replaces that of `estimator`.

    Attributes
    ----------
    classes_ : ndarray of shape (n_classes,)
        The class labels, sorted.
    views_ : dict of str to View
        Each view's columns, and how they are prepared, by the name of the view.
    scalers_ : dict of str to Standardize
        The fitted scaler of each view that is standardised.
    models_ : dict of str to estimator
        The fitted model of each view.
    view_weights_ : dict of str to float
        Each view's share aᵥ of the vote. The shares sum to 1.
    gains_ : dict of str to float
        The factor aᵥ / rᵥ on each view's scores.
    feature_importances_ : ndarray of shape (n_features,)
        The importances of the views' models, weighted by their votes. They sum to 1.
    label_importances_ : ndarray of shape (n_classes, n_features)
        The same for each class, from the absolute weights. Each row sums to 1.
    n_features_in_ : int
        The number of features seen in `fit`.
    feature_names_in_ : ndarray of shape (n_features,)
        Their names. Absent after a fit on a plain array.

    Examples
    --------
    >>> import numpy as np
    >>> from eegpipe import FeatureMatrix
    >>> from eegpipe.models import Ensemble
    >>> y = np.arange(100) % 2
    >>> X = np.random.default_rng(0).normal(size=(100, 4))
    >>> X[:, 2] += 3 * y  # the classes differ in column 2 alone
    >>> columns = {"feature": ["hjorth", "hjorth", "nsi", "nsi"], "channel": ["F3", "F4"] * 2}
    >>> fm = FeatureMatrix(X, columns, {"subject": np.arange(100) // 20})
    >>> votes = Ensemble().fit(fm, y).view_weights_
    >>> {view: round(vote, 1) for view, vote in votes.items()}
    {'hjorth': 0.0, 'nsi': 1.0}
    """

    def __init__(
        self,
        estimator: LinearClassifier | None = None,
        *,
        ridge: float = 0.1,
        per_session: bool = False,
        class_weight: ClassWeight = None,
    ) -> None:
        self.estimator = estimator
        self.ridge = ridge
        self.per_session = per_session
        self.class_weight = class_weight

    def fit(self, X: Samples, y: ArrayLike) -> Self:
        """Fit a model to each view, and learn each view's vote.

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
        values, Y, sample_weight = self._fit_targets(X, y)
        labels = self.classes_[Y.argmax(axis=1)]
        self.views_ = views_of(self._typed_columns())
        self.scalers_: dict[str, Standardize] = {}
        self.models_: dict[str, LinearClassifier] = {}
        agreement = []
        for name, X_view in self._transform_views(X, values):
            self.models_[name] = self._fit_view(X_view, labels)
            scores = self._held_out_scores(X, X_view, labels) if len(self.views_) > 1 else Y
            agreement.append(_cosine_and_scale(scores, Y, sample_weight))
        cosines, scales = np.transpose(agreement)
        votes = shares(cosines**2)
        self.view_weights_ = dict(zip(self.views_, votes.tolist(), strict=True))
        self.gains_ = dict(zip(self.views_, (votes / scales).tolist(), strict=True))
        self.feature_importances_ = self._importance(lambda model: model.feature_importances_)
        self.label_importances_ = self._importance(lambda model: shares(np.abs(model.coef_)))
        return self

    def class_scores(self, X: Samples) -> np.ndarray:
        """Compute a score for each sample and class, as the weighted sum over the views.

        Parameters
        ----------
        X : FeatureMatrix or array-like of shape (n_samples, n_features)
            Samples with the features seen in `fit`.

        Returns
        -------
        ndarray of shape (n_samples, n_classes)
            The scores, in the order of `classes_`. Each row sums to 0, and the highest wins.
        """
        votes = [
            self.gains_[name] * _centred_scores(self.models_[name], X_view)
            for name, X_view in self._transform_views(X, self._input(X))
        ]
        return np.sum(votes, axis=0)

    def __setstate__(self, state: StoredState) -> None:
        """Restore a stored model. Version 1 of the pipeline file holds each view as a dict."""
        for name, view in state.get("views_", {}).items():
            if isinstance(view, dict):
                state["views_"][name] = View(
                    view["columns"], view["scaled"], view.get("level"), view.get("pooled")
                )
        super().__setstate__(state)

    def _transform_views(self, X: Samples, values: np.ndarray) -> Iterator[tuple[str, np.ndarray]]:
        """Yield each view's name and columns. The first call fits the scalers."""
        for name, view in self.views_.items():
            X_view: np.ndarray | FeatureMatrix = transform_view(view, values)
            if view.standardize:
                if self.per_session and isinstance(X, FeatureMatrix):
                    X_view = FeatureMatrix(X_view, rows=X.rows[["subject", "session"]])
                if name not in self.scalers_:
                    self.scalers_[name] = Standardize(per_session=self.per_session).fit(X_view)
                X_view = self.scalers_[name].transform(X_view)
            yield name, np.asarray(X_view)

    def _fit_view(self, X_view: np.ndarray, y: np.ndarray) -> LinearClassifier:
        penalty = self._number("ridge", positive=True) * X_view.size * mean_variance(X_view)
        model = LSR(alpha=penalty) if self.estimator is None else clone(self.estimator)
        return model.set_params(class_weight=self.class_weight).fit(X_view, y)

    def _held_out_scores(self, X: Samples, X_view: np.ndarray, y: np.ndarray) -> np.ndarray:
        """Zero for the rows of a fold without which a class would be missing."""
        if isinstance(X, FeatureMatrix):
            folds = Design(X.rows).label_free_folds(_INNER_FOLDS)
        else:
            folds = np.arange(len(y)) * _INNER_FOLDS // len(y)  # runs of neighbouring rows
        scores = np.zeros((len(y), len(self.classes_)))
        for fold in np.unique(folds):
            held_out = folds == fold
            if len(np.unique(y[~held_out])) == len(self.classes_):
                model = self._fit_view(X_view[~held_out], y[~held_out])
                scores[held_out] = _centred_scores(model, X_view[held_out])
        return scores if scores.any() else _centred_scores(self._fit_view(X_view, y), X_view)

    def _importance(self, weights_of: Callable[[LinearClassifier], np.ndarray]) -> np.ndarray:
        parts = [
            self.view_weights_[name]
            * weights_on_columns(view, weights_of(self.models_[name]), self.n_features_in_)
            for name, view in self.views_.items()
        ]
        return np.sum(parts, axis=0)


def _centred_scores(model: LinearClassifier, X: np.ndarray) -> np.ndarray:
    scores = model.class_scores(X)
    return scores - scores.mean(axis=1, keepdims=True)


def _cosine_and_scale(
    scores: np.ndarray, Y: np.ndarray, sample_weight: np.ndarray
) -> tuple[float, float]:
    """Compare held-out scores with the centred one-hot labels, in direction and in size."""
    root_weight = np.sqrt(sample_weight)[:, np.newaxis]
    centred_targets = Y - np.average(Y, axis=0, weights=sample_weight)
    scores, targets = root_weight * scores, root_weight * centred_targets
    score_norm, target_norm = float(np.linalg.norm(scores)), float(np.linalg.norm(targets))
    if not score_norm:
        return _MIN_COSINE, 1.0
    cosine = float(np.vdot(scores, targets)) / (score_norm * target_norm)
    return max(cosine, _MIN_COSINE), score_norm / target_norm
