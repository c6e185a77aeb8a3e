"""What the linear classifiers share: one score for each class, and the highest wins."""

from abc import ABCMeta, abstractmethod

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import ClassifierMixin

from eegpipe.core.matrix.estimator import (
    Samples,
    TypedEstimator,
    shares,
)


class ScoringClassifier(ClassifierMixin, TypedEstimator, metaclass=ABCMeta):
    """Regression onto one-hot targets."""

    @abstractmethod
    def class_scores(self, X: Samples) -> np.ndarray:
        """Compute a score for each sample and class.

        Parameters
        ----------
        X : FeatureMatrix or array-like of shape (n_samples, n_features)
            Samples with the features seen in `fit`.

        Returns
        -------
        ndarray of shape (n_samples, n_classes)
            The scores, in the order of `classes_`. The highest wins. They are not probabilities.
        """

    def decision_function(self, X: Samples) -> np.ndarray:
        """Compute the class scores in the form that scikit-learn expects.

        Parameters
        ----------
        X : FeatureMatrix or array-like of shape (n_samples, n_features)
            Samples with the features seen in `fit`.

        Returns
        -------
        ndarray of shape (n_samples, n_classes) or (n_samples,)
            The result of `class_scores`. With two classes, the second score minus the first,
            so that a positive value stands for ``classes_[1]``.
        """
        scores = self.class_scores(X)
        return scores[:, 1] - scores[:, 0] if scores.shape[1] == 2 else scores

    def predict(self, X: Samples) -> np.ndarray:
        """Predict the class with the highest score.

        Parameters
        ----------
        X : FeatureMatrix or array-like of shape (n_samples, n_features)
            Samples with the features seen in `fit`.

        Returns
        -------
        ndarray of shape (n_samples,)
            One of `classes_` for each sample.
        """
        best = self.class_scores(X).argmax(axis=1)
        return self.classes_[best]

    def _fit_targets(self, X: Samples, y: ArrayLike) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The values, the one-hot targets, and each row's weight."""
        values, codes = self._fit_labelled(X, y)
        return values, np.eye(len(self.classes_))[codes], self._row_weights(codes)


class LinearClassifier(ScoringClassifier):
    """Has one row of `coef_` for each class, even for two."""

    def class_scores(self, X: Samples) -> np.ndarray:
        """Compute a score for each sample and class, as ``X @ coef_.T + intercept_``.

        Parameters
        ----------
        X : FeatureMatrix or array-like of shape (n_samples, n_features)
            Samples with the features seen in `fit`.

        Returns
        -------
        ndarray of shape (n_samples, n_classes)
            The scores, in the order of `classes_`. The highest wins. They are not probabilities.
        """
        return self._input(X) @ self.coef_.T + self.intercept_

    def _warm_weights(self, shape: tuple[int, int]) -> np.ndarray | None:
        """The solver's weights from the last fit, if a warm start is wanted and they still fit."""
        last = getattr(self, "_weights", None) if self.warm_start else None
        return last if last is not None and last.shape == shape else None

    def _keep_weights(self, W: np.ndarray, intercept: np.ndarray) -> None:
        self.coef_, self.intercept_ = W.T, intercept
        self.feature_importances_ = shares(np.linalg.norm(W, axis=1))


def best_intercept(X: np.ndarray, Y: np.ndarray, weights: np.ndarray, W: np.ndarray) -> np.ndarray:
    """The b that minimises the weighted ‖XW + 1bᵀ − Y‖²."""
    return (weights @ Y - weights @ X @ W) / weights.sum()
