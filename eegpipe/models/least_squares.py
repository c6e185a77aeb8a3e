"""The papers' closed-form baselines: least squares regression and CCA."""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from eegpipe.core.matrix.estimator import ClassWeight, Samples, mean_variance
from eegpipe.models.linear import LinearClassifier, best_intercept
from eegpipe.solvers.gfil import gfil_design


class LSR(LinearClassifier):
    """Least squares regression onto the class labels, also known as a ridge classifier.

    A fast baseline that uses every feature. It finds in one step the weights W and intercepts b
    that minimise::

        ‖XW + 1bᵀ − Y‖² + α‖W‖²

    X has a row for each sample, Y is 1 for a sample's class and 0 elsewhere, and 1 is a column
    of ones. A sample gets the class with the highest output. Standardise the features first.

    Parameters
    ----------
    alpha : float or "auto", default="auto"
        The penalty α > 0. Larger values shrink the weights more, which guards against
        overfitting. "auto" is n_samples times the mean variance of the features.
    class_weight : dict, "balanced" or None, default=None
        How much each class's samples count in the error. "balanced" makes up for unequal
        class sizes, and None counts every sample once.

    Attributes
    ----------
    classes_ : ndarray of shape (n_classes,)
        The class labels, sorted.
    coef_ : ndarray of shape (n_classes, n_features)
        The weights Wᵀ. There is a row for each class, even with two classes.
    intercept_ : ndarray of shape (n_classes,)
        The intercept of each class's score.
    feature_importances_ : ndarray of shape (n_features,)
        The length of each column of `coef_`, scaled to sum to 1.
    objective_ : ndarray of shape (1,)
        The minimum of the objective.
    n_iter_ : int
        Always 1.
    n_features_in_ : int
        The number of features seen in `fit`.
    feature_names_in_ : ndarray of shape (n_features,)
        Their names. Absent after a fit on a plain array.

    Examples
    --------
    >>> from eegpipe.models import LSR
    >>> model = LSR().fit([[0], [1], [4], [5]], ["rest", "rest", "task", "task"])
    >>> model.predict([[0.5], [6]]).tolist()
    ['rest', 'task']
    >>> model.class_scores([[0.5]]).round(2)
    array([[0.74, 0.26]])
    """

    def __init__(self, *, alpha: float | str = "auto", class_weight: ClassWeight = None) -> None:
        self.alpha = alpha
        self.class_weight = class_weight

    def fit(self, X: Samples, y: ArrayLike) -> Self:
        """Learn the weights and intercepts, in closed form.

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
        X, Y, weights = self._fit_targets(X, y)
        alpha = self._number("alpha", len(X) * mean_variance(X), positive=True)
        problem = gfil_design(X, Y, weights, 0.0)
        W = problem.solve(np.full(X.shape[1], alpha**-0.5))
        self._keep_progress([problem.loss(W) + alpha * float(np.vdot(W, W))], converged=True)
        self._keep_weights(*self._decide(W, problem.cross, X, Y, weights))
        return self

    def _decide(
        self, W: np.ndarray, cross: np.ndarray, X: np.ndarray, Y: np.ndarray, weights: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        return W, best_intercept(X, Y, weights, W)


class CCA(LSR):
    """Classifier by canonical correlation analysis between the features and the labels.

    It finds pairs of directions, u among the features and v among the classes, that maximise::

        uᵀXᵀYv / √(uᵀ(XᵀX + αI)u · vᵀYᵀYv)

    X holds the centred samples, Y the one-hot labels, and I is the identity matrix. The
    projections Xu and Yv are called variates. A sample gets the class whose variates lie nearest
    to its own. Standardise the features first.

    Parameters
    ----------
    alpha : float or "auto", default="auto"
        The penalty α > 0. Larger values shrink the weights more, which guards against
        overfitting. "auto" is n_samples times the mean variance of the features.
    class_weight : dict, "balanced" or None, default=None
        How much each class's samples count in the error. "balanced" makes up for unequal
        class sizes, and None counts every sample once.

    Attributes
    ----------
    classes_ : ndarray of shape (n_classes,)
        The class labels, sorted.
    correlations_ : ndarray of shape (n_pairs,)
        The ratio above for each pair, largest first. There are at most n_classes - 1 pairs.
    coef_ : ndarray of shape (n_classes, n_features)
        The weights of the linear scores that pick the nearest class.
    intercept_ : ndarray of shape (n_classes,)
        The intercepts of those scores.
    feature_importances_ : ndarray of shape (n_features,)
        The length of each column of `coef_`, scaled to sum to 1.
    objective_ : ndarray of shape (1,)
        The objective of `LSR`, from whose weights the directions are computed.
    n_iter_ : int
        Always 1.
    n_features_in_ : int
        The number of features seen in `fit`.
    feature_names_in_ : ndarray of shape (n_features,)
        Their names. Absent after a fit on a plain array.

    Examples
    --------
    With one feature, two classes and hardly any penalty, the correlation is Pearson's.

    >>> import numpy as np
    >>> from eegpipe.models import CCA
    >>> X, y = np.array([[0], [1], [4], [5]]), [0, 0, 1, 1]
    >>> CCA(alpha=1e-6).fit(X, y).correlations_.round(2)
    array([0.97])
    >>> print(np.corrcoef(X[:, 0], y)[0, 1].round(2))
    0.97
    """

    def _decide(
        self, W: np.ndarray, cross: np.ndarray, X: np.ndarray, Y: np.ndarray, weights: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        root = np.sqrt(weights @ Y)
        squared, rotation = np.linalg.eigh(cross.T @ W / np.outer(root, root))
        kept = squared > 1e-12
        self.correlations_ = np.sqrt(squared[kept])[::-1]
        variates = rotation[:, kept] / root[:, None]  # a row for each class
        coef = 2 * (W @ variates / np.sqrt(squared[kept])) @ variates.T
        return coef, -(weights @ X / weights.sum()) @ coef - np.sum(variates**2, axis=1)
