"""Regression that also learns soft labels for unlabelled rows, and JCSFE's three baselines."""

from abc import abstractmethod
from typing import ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from eegpipe.core.matrix.estimator import ClassWeight, Samples, mean_variance
from eegpipe.models.linear import LinearClassifier
from eegpipe.solvers.graph_regression import graph_quadratic, solve_graph_regression
from eegpipe.solvers.penalties import FreeLastRow, Penalty, SparseGroup, SquaredRowSum


class SemiSupervised(LinearClassifier):
    """Minimises ‖XW − Y‖² + γ tr(WᵀXᵀLXW) + penalty(W), with Y's unlabelled rows on the simplex.

    Attributes
    ----------
    label_distributions_
        The learned rows of Y, one for each unlabelled row.
    transduction_
        The class of each unlabelled row.
    """

    _has_intercept: ClassVar[bool] = True

    @abstractmethod
    def _penalty(self, n_rows: int, variance: float) -> Penalty:
        """The penalty on W, given the number of labelled rows and the features' mean variance."""

    def _graph(self) -> tuple[float, int]:
        """γ, and the number of neighbours."""
        return 0.0, 0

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
        (n, d), extra = X.shape, self._unlabelled(X_unlabeled)
        weights = np.concatenate([weights, np.ones(len(extra))])
        rows = np.ones((len(weights), d + self._has_intercept))
        rows[:n, :d], rows[n:, :d] = X, extra
        mean = weights @ rows[:, :d] / weights.sum()
        rows[:, :d] -= mean
        variance = mean_variance(X)
        rows[:, d:] = np.sqrt(variance)  # on the features' scale, which suits the solver
        penalty = self._penalty(n, variance)
        solution = solve_graph_regression(
            graph_quadratic(rows, weights, *self._graph()),
            rows,
            Y,
            weights,
            FreeLastRow(penalty) if self._has_intercept else penalty,
            start=self._warm_weights((rows.shape[1], Y.shape[1])),
            max_iter=self._count("max_iter"),
            tol=self._number("tol"),
        )
        self._weights = solution.weights
        W, bias = solution.weights[:d], solution.weights[d:].sum(axis=0) * np.sqrt(variance)
        self._keep_weights(W, bias - mean @ W)
        self.label_distributions_ = solution.extra
        self.transduction_ = self.classes_[solution.extra.argmax(axis=1)]
        self._keep_progress(solution.objective, solution.converged)
        return self


class SSLSR(SemiSupervised):
    """Semi-supervised least squares classifier (ssLSR), which also uses unlabelled samples.

    This baseline of [1]_ minimises over the weights W, the intercepts b and the unknown labels::

        ‖XW + 1bᵀ − Y‖² + α‖W‖²

    X holds the labelled and the unlabelled samples, and 1 is a column of ones. A labelled row of
    Y is one-hot. An unlabelled row is a soft label that is learnt: non-negative numbers that sum
    to 1. The problem is convex. Standardise the features first.

    Parameters
    ----------
    alpha : float or "auto", default="auto"
        The penalty α ≥ 0. Larger values shrink the weights more. "auto" is the number of
        labelled samples times the mean variance of their features.
    class_weight : dict, "balanced" or None, default=None
        How much each class's samples count in the error. "balanced" makes up for unequal
        class sizes, and None counts every sample once.
    warm_start : bool, default=False
        Start from the weights of the last fit. This can save time, and the minimum is the same.
    max_iter : int, default=5000
        Limit on the solver's iterations. Reaching it gives a ``ConvergenceWarning``.
    tol : float, default=1e-4
        Stop once the objective is estimated to be within this fraction of its minimum.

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
    label_distributions_ : ndarray of shape (n_unlabeled, n_classes)
        The soft labels learnt for `X_unlabeled`. Each row sums to 1.
    transduction_ : ndarray of shape (n_unlabeled,)
        The class with the largest soft label, for each sample of `X_unlabeled`.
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
    .. [1] Y. Peng et al. (2023). Cross-session Emotion Recognition by Joint Label-common and
       Label-specific EEG Features Exploration.

    Examples
    --------
    >>> from eegpipe.models import SSLSR
    >>> model = SSLSR().fit([[-2], [2]], ["rest", "task"], X_unlabeled=[[-3], [0.5], [3]])
    >>> model.transduction_.tolist()
    ['rest', 'task', 'task']
    >>> model.label_distributions_.round(1)  # the sample near the middle is the least certain
    array([[0.9, 0.1],
           [0.4, 0.6],
           [0.1, 0.9]])
    """

    def __init__(
        self,
        *,
        alpha: float | str = "auto",
        class_weight: ClassWeight = None,
        warm_start: bool = False,
        max_iter: int = 5000,
        tol: float = 1e-4,
    ) -> None:
        self.alpha = alpha
        self.class_weight = class_weight
        self.warm_start = warm_start
        self.max_iter = max_iter
        self.tol = tol

    def _penalty(self, n_rows: int, variance: float) -> Penalty:
        return SparseGroup(ridge=self._number("alpha", n_rows * variance))


class RLSR(SSLSR):
    """Rescaled least squares: a semi-supervised classifier that switches features off.

    The method of [1]_ learns a scale for each feature, which comes to minimising::

        ‖XW + 1bᵀ − Y‖² + α (Σᵢ ‖wᵢ‖)²

    X holds the labelled and the unlabelled samples, wᵢ is feature i's row of the weights W, b
    holds the intercepts, and 1 is a column of ones. Y is one-hot for labelled samples, and is
    learnt for the others, as in `SSLSR`. The problem is convex. Standardise the features first.

    Parameters
    ----------
    alpha : float or "auto", default="auto"
        The penalty α ≥ 0. Larger values keep fewer features. "auto" is the square root of the
        number of labelled samples, times the mean variance of their features.
    class_weight : dict, "balanced" or None, default=None
        How much each class's samples count in the error. "balanced" makes up for unequal
        class sizes, and None counts every sample once.
    warm_start : bool, default=False
        Start from the weights of the last fit. This can save time, and the minimum is the same.
    max_iter : int, default=5000
        Limit on the solver's iterations. Reaching it gives a ``ConvergenceWarning``.
    tol : float, default=1e-4
        Stop once the objective is estimated to be within this fraction of its minimum.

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
    label_distributions_ : ndarray of shape (n_unlabeled, n_classes)
        The soft labels learnt for `X_unlabeled`. Each row sums to 1.
    transduction_ : ndarray of shape (n_unlabeled,)
        The class with the largest soft label, for each sample of `X_unlabeled`.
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
    .. [1] X. Chen et al. (2017). Semi-supervised feature selection via rescaled linear
       regression. Proc. IJCAI, 1525-1531.

    Examples
    --------
    >>> import numpy as np
    >>> from eegpipe.models import RLSR
    >>> y = np.arange(100) % 2
    >>> X = np.random.default_rng(0).normal(size=(100, 4))
    >>> X[:, 2] += 3 * y  # the classes differ in column 2 alone
    >>> model = RLSR(alpha=50).fit(X[:50], y[:50], X_unlabeled=X[50:])
    >>> model.feature_importances_.round(1)
    array([0., 0., 1., 0.])
    """

    def _penalty(self, n_rows: int, variance: float) -> Penalty:
        return SquaredRowSum(self._number("alpha", np.sqrt(n_rows) * variance))


class LSRG(SSLSR):
    """Semi-supervised least squares classifier that gives neighbouring samples similar scores.

    This baseline of [1]_ adds a graph term to `SSLSR`, and minimises::

        ‖XW + 1bᵀ − Y‖² + α‖W‖² + γ tr(WᵀXᵀLXW)

    X holds the labelled and the unlabelled samples, W the weights and b the intercepts, and 1 is
    a column of ones. Y is one-hot for labelled samples, and is learnt for the others. L is the
    Laplacian of the neighbour graph, so the trace sums the squared differences between the
    scores of neighbours. The problem is convex. Standardise the features first.

    Parameters
    ----------
    alpha : float or "auto", default="auto"
        The penalty α ≥ 0. Larger values shrink the weights more. "auto" is the number of
        labelled samples times the mean variance of their features.
    gamma : float, default=0.01
        The weight γ ≥ 0 of the graph term. Larger values make neighbours score more alike.
    n_neighbors : int, default=10
        The graph joins two samples if either is among this many nearest to the other.
        More neighbours smooth over a wider region.
    class_weight : dict, "balanced" or None, default=None
        How much each class's samples count in the error. "balanced" makes up for unequal
        class sizes, and None counts every sample once.
    warm_start : bool, default=False
        Start from the weights of the last fit. This can save time, and the minimum is the same.
    max_iter : int, default=5000
        Limit on the solver's iterations. Reaching it gives a ``ConvergenceWarning``.
    tol : float, default=1e-4
        Stop once the objective is estimated to be within this fraction of its minimum.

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
    label_distributions_ : ndarray of shape (n_unlabeled, n_classes)
        The soft labels learnt for `X_unlabeled`. Each row sums to 1.
    transduction_ : ndarray of shape (n_unlabeled,)
        The class with the largest soft label, for each sample of `X_unlabeled`.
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
    .. [1] Y. Peng et al. (2023). Cross-session Emotion Recognition by Joint Label-common and
       Label-specific EEG Features Exploration.

    Examples
    --------
    >>> from eegpipe.models import LSRG
    >>> model = LSRG(n_neighbors=2)
    >>> model = model.fit([[-2], [2]], ["rest", "task"], X_unlabeled=[[-3], [-1], [1], [3]])
    >>> model.transduction_.tolist()
    ['rest', 'rest', 'task', 'task']
    """

    def __init__(
        self,
        *,
        alpha: float | str = "auto",
        gamma: float = 0.01,
        n_neighbors: int = 10,
        class_weight: ClassWeight = None,
        warm_start: bool = False,
        max_iter: int = 5000,
        tol: float = 1e-4,
    ) -> None:
        super().__init__(
            alpha=alpha,
            class_weight=class_weight,
            warm_start=warm_start,
            max_iter=max_iter,
            tol=tol,
        )
        self.gamma = gamma
        self.n_neighbors = n_neighbors

    def _graph(self) -> tuple[float, int]:
        return self._number("gamma"), self._count("n_neighbors")
