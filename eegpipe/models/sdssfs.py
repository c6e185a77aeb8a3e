"""SDSSFS, the rival of JCSFE that drags the targets of the classes apart."""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from eegpipe.core.matrix.estimator import ClassWeight, Samples, mean_variance
from eegpipe.models.linear import LinearClassifier
from eegpipe.runtime.errors import SettingError
from eegpipe.solvers.dragging import solve_sdssfs

_LEAST_P = 0.05  # below it, θ to the power of 1 / p underflows


class SDSSFS(LinearClassifier):
    """Sparse discriminative semi-supervised feature selection, as a classifier.

    Least squares punishes a score that overshoots its target on the right side. The method of [1]_
    lets each target move away from the other classes instead, which is called dragging, and
    minimises::

        ‖XW + 1bᵀ − (Y + B∘M)‖² + γ (Σᵢ ‖wᵢ‖^p)^(2/p)

    X holds the labelled and the unlabelled samples, wᵢ is feature i's row of the weights W, and b
    holds the intercepts. Y is one-hot for labelled samples, and is learnt for the others. M ≥ 0 is
    how far each target is dragged, in the direction B = 2Y − 1, and ∘ is the elementwise product.
    With M = 0 and p = 1 this is `RLSR`. The problem is not convex, and the objective can rise, so
    the lowest iterate is kept. Standardise the features first.

    Parameters
    ----------
    gamma : float or "auto", default="auto"
        The penalty γ > 0. Larger values keep fewer features. "auto" is √n × v × d^(2 − 2/p), for n
        labelled samples and d features with the mean variance v.
    p : float, default=1.0
        The exponent, from 0.05 to 1. Smaller values keep fewer features.
    class_weight : dict, "balanced" or None, default=None
        How much each class's samples count in the error. "balanced" makes up for unequal
        class sizes, and None counts every sample once.
    max_iter : int, default=50
        The number of iterations. There is a ``ConvergenceWarning`` if the last of them still
        lowers the objective by a twentieth.
    tol : float, default=1e-6
        Stop earlier once an iteration changes the objective by less than this fraction.

    Attributes
    ----------
    classes_ : ndarray of shape (n_classes,)
        The class labels, sorted.
    coef_ : ndarray of shape (n_classes, n_features)
        The weights Wᵀ. There is a row for each class, even with two classes.
    intercept_ : ndarray of shape (n_classes,)
        The intercept of each class's score.
    feature_importances_ : ndarray of shape (n_features,)
        θ, which is ‖wᵢ‖^p scaled to sum to 1.
    label_distributions_ : ndarray of shape (n_unlabeled, n_classes)
        The soft labels learnt for `X_unlabeled`. Each row sums to 1.
    transduction_ : ndarray of shape (n_unlabeled,)
        The class with the largest dragged target, for each sample of `X_unlabeled`.
    objective_ : ndarray of shape (n_iter,)
        The lowest objective so far, after each iteration.
    n_iter_ : int
        The number of iterations run.
    n_features_in_ : int
        The number of features seen in `fit`.
    feature_names_in_ : ndarray of shape (n_features,)
        Their names. Absent after a fit on a plain array.

    References
    ----------
    .. [1] C. Wang, X. Chen, G. Yuan, F. Nie and M. Yang (2022). Semisupervised feature selection
       with sparse discriminative least squares regression. IEEE Transactions on Cybernetics.

    Examples
    --------
    >>> import numpy as np
    >>> from eegpipe.models import SDSSFS
    >>> y = np.arange(100) % 2
    >>> X = np.random.default_rng(0).normal(size=(100, 4))
    >>> X[:, 2] += 4 * y  # the classes differ in column 2 alone
    >>> model = SDSSFS().fit(X[:50], y[:50], X_unlabeled=X[50:])
    >>> int(model.feature_importances_.argmax()), bool(np.mean(model.transduction_ == y[50:]) > 0.9)
    (2, True)
    """

    def __init__(
        self,
        *,
        gamma: float | str = "auto",
        p: float = 1.0,
        class_weight: ClassWeight = None,
        max_iter: int = 50,
        tol: float = 1e-6,
    ) -> None:
        self.gamma = gamma
        self.p = p
        self.class_weight = class_weight
        self.max_iter = max_iter
        self.tol = tol

    def fit(self, X: Samples, y: ArrayLike, X_unlabeled: Samples | None = None) -> Self:
        """Learn the weights, and soft labels for any unlabelled samples.

        Parameters
        ----------
        X : FeatureMatrix or array-like of shape (n_samples, n_features)
            The training samples.
        y : array-like of shape (n_samples,)
            The class of each sample. There must be at least two classes.
        X_unlabeled : FeatureMatrix, array-like or None, default=None
            Further samples whose classes are unknown, of shape (n_unlabeled, n_features).
            None fits on the labelled samples alone.

        Returns
        -------
        self
            The fitted estimator.
        """
        X, Y, weights = self._fit_targets(X, y)
        if not _LEAST_P <= (p := self._number("p")) <= 1:
            raise SettingError(f"SDSSFS: p must be from {_LEAST_P} to 1, not {self.p!r}.")
        (n, d), rows = X.shape, np.vstack([X, self._unlabelled(X_unlabeled)])
        weights = np.concatenate([weights, np.ones(len(rows) - n)])
        mean = weights @ rows / weights.sum()
        usual = np.sqrt(n) * mean_variance(X) * d ** (2 - 2 / p)
        best, objective, settled = solve_sdssfs(
            rows - mean,
            Y,
            weights,
            gamma=self._number("gamma", usual, positive=True),
            p=p,
            max_iter=self._count("max_iter"),
            tol=self._number("tol"),
        )
        self._keep_weights(best.weights, best.intercept - mean @ best.weights)
        self.feature_importances_ = best.theta
        self.label_distributions_ = best.labels[n:]
        self.transduction_ = self.classes_[best.targets[n:].argmax(axis=1)]
        self._keep_progress(objective, settled)
        return self
