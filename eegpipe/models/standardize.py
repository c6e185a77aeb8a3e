"""Scaling that keeps a FeatureMatrix a FeatureMatrix, overall or for each session."""

from collections.abc import Iterable
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import OneToOneFeatureMixin, TransformerMixin

from eegpipe.core.matrix.estimator import Samples, Transformed, TypedEstimator
from eegpipe.models.sessions import session_rows


class Standardize(OneToOneFeatureMixin, TransformerMixin, TypedEstimator):
    """Scaler that gives each feature the mean 0 and variance 1 over the training samples.

    Most models need this, or features in large units would outweigh the others. Each value x
    becomes::

        (x − m) / s

    Here m is the feature's training mean and s its standard deviation, or 1 if it is constant.
    Unlike scikit-learn's ``StandardScaler``, this returns a FeatureMatrix when given one, so the
    next step still knows the bands and channels.

    Parameters
    ----------
    per_session : bool, default=False
        Scale each session of each subject on its own, which removes offsets between them. This
        needs a FeatureMatrix. A session that `fit` did not see is scaled by its own samples in
        `transform`, which should hold a similar mix of classes. As that uses unlabelled test
        data, it belongs behind ``--adapt``.

    Attributes
    ----------
    moments_ : dict of str to ndarray of shape (2, n_features)
        The means in the first row, and s in the second. The only key is "all", or with
        `per_session` there is one for each subject and session.
    n_features_in_ : int
        The number of features seen in `fit`.
    feature_names_in_ : ndarray of shape (n_features,)
        Their names. Absent after a fit on a plain array.

    Examples
    --------
    >>> from eegpipe.models import Standardize
    >>> scaler = Standardize().fit([[1, 100], [3, 300]])
    >>> scaler.transform([[1, 100], [2, 500]])
    array([[-1., -1.],
           [ 0.,  3.]])
    """

    def __init__(self, *, per_session: bool = False) -> None:
        self.per_session = per_session

    def fit(self, X: Samples, y: ArrayLike | None = None) -> Self:
        """Learn each feature's mean and standard deviation.

        Parameters
        ----------
        X : FeatureMatrix or array-like of shape (n_samples, n_features)
            The training samples.
        y : array-like or None, default=None
            Ignored. It is accepted so that this step fits into a pipeline.

        Returns
        -------
        self
            The fitted estimator.
        """
        values = self._fit_input(X)
        sessions = session_rows(X, len(values), per_session=self.per_session)
        self.moments_ = {key: moments_of(values[rows]) for key, rows in sessions.items()}
        return self

    def transform(self, X: Samples) -> Transformed:
        """Subtract each feature's mean, and divide by its standard deviation.

        Parameters
        ----------
        X : FeatureMatrix or array-like of shape (n_samples, n_features)
            Samples with the features seen in `fit`.

        Returns
        -------
        FeatureMatrix or ndarray of shape (n_samples, n_features)
            The scaled values, as a FeatureMatrix if `X` is one.
        """
        values = self._input(X).copy()
        for key, rows in session_rows(X, len(values), per_session=self.per_session).items():
            mean, spread = self.moments_[key] if key in self.moments_ else moments_of(values[rows])
            values[rows] = (values[rows] - mean) / spread
        return self._typed_like(X, values)


def moments_of(values: np.ndarray) -> np.ndarray:
    """Each column's mean and standard deviation, with 1 for the latter where it is constant."""
    return _as_moments(values.mean(axis=0), values.std(axis=0))


def moments_of_blocks(blocks: Iterable[np.ndarray]) -> np.ndarray:
    """The same of rows that come in blocks."""
    sizes, means, squares = [], [], 0.0
    for block in blocks:
        sizes.append(len(block))
        means.append(block.mean(axis=0))
        centred = block - means[-1]
        squares = squares + np.einsum("ij,ij->j", centred, centred)
    mean = np.average(means, axis=0, weights=sizes)
    between = np.average((means - mean) ** 2, axis=0, weights=sizes)
    return _as_moments(mean, np.sqrt(squares / sum(sizes) + between))


def _as_moments(mean: np.ndarray, spread: np.ndarray) -> np.ndarray:
    return np.array([mean, np.where(spread > 1e-12 * np.abs(mean), spread, 1.0)])
