"""RPMFS and SDFS, two of GRMOR's rivals. Each chooses a set of features, and not a ranking."""

from typing import ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from eegpipe.core.matrix.estimator import Samples, shares
from eegpipe.selection.selector import Selector
from eegpipe.solvers.penalties import group_norms
from eegpipe.solvers.solution import Solution
from eegpipe.solvers.top_k import solve_rpmfs, solve_sdfs


class _TopK(Selector):
    _ranks_once: ClassVar[bool] = False

    def _varying(self, values: np.ndarray) -> np.ndarray:
        """The columns that a solver is given. A constant one could be chosen at no cost."""
        varies = np.ptp(values, axis=0) > 0
        return np.flatnonzero(varies if varies.any() else ~varies)

    def _keep_set(self, solution: Solution, columns: np.ndarray) -> None:
        """The chosen features come first, by their weights, and the others by their claims."""
        self.projection_ = np.zeros((self.n_features_in_, solution.weights.shape[1]))
        claims = np.full(self.n_features_in_, -np.inf)
        self.projection_[columns], claims[columns] = solution.weights, solution.extra
        self.feature_importances_ = shares(group_norms(self.projection_))
        self._keep_order(np.lexsort((-claims, -group_norms(self.projection_))))
        self._keep_progress(solution.objective, solution.converged)


class RPMFS(_TopK):
    """Robust and pragmatic multi-class feature selection, of an exact number of features.

    A rival of `GRMOR` with no penalty to tune. Following [1]_, it minimises::

        ‖XW + 1bᵀ − Y‖₂,₁,   with only n_features non-zero rows in W

    X has a row for each sample, Y holds the one-hot labels, W the weights and b the intercepts,
    and 1 is a column of ones. The norm ‖·‖₂,₁ sums the lengths of a matrix's rows, so errors are
    not squared. The set of features is found by a heuristic, and W is then refitted to the optimum
    on that set. Standardise the features first.

    Parameters
    ----------
    n_features : int, default=30
        How many features to choose; all, if there are no more. Another number needs a new fit.
    max_iter : int, default=2000
        The most iterations of the search for the set, and also of the refit.
    tol : float, default=1e-4
        The search, an augmented Lagrangian method, stops when its constraints hold this closely,
        or when their growing penalty passes 1 / `tol`.

    Attributes
    ----------
    ranking_ : ndarray of shape (n_features_in,)
        The rank of each feature, where 1 is the best.
    order_ : ndarray of shape (n_features_in,)
        The column indices, best first.
    feature_importances_ : ndarray of shape (n_features_in,)
        The length of each row of W, scaled to sum to 1. It is 0 outside the chosen set.
    projection_ : ndarray of shape (n_features_in, n_classes)
        The weights W.
    classes_ : ndarray of shape (n_classes,)
        The class labels, sorted.
    objective_ : ndarray of shape (n_iter,)
        The objective after each iteration of the refit.
    n_iter_ : int
        The number of iterations of the refit.
    n_features_in_ : int
        The number of features seen in `fit`.
    feature_names_in_ : ndarray of shape (n_features_in,)
        Their names. Absent after a fit on a plain array.

    References
    ----------
    .. [1] X. Cai, F. Nie and H. Huang (2013). Exact top-k feature selection via ℓ2,0-norm
       constraint. Proc. IJCAI, 1240-1246.

    Examples
    --------
    >>> from eegpipe.selection import RPMFS
    >>> X = [[0, 1], [0.1, -1], [1, 1], [1.1, -1]]  # only column 0 follows the class
    >>> RPMFS(n_features=1).fit(X, ["rest", "rest", "task", "task"]).get_support()
    array([ True, False])
    """

    def __init__(self, *, n_features: int = 30, max_iter: int = 2000, tol: float = 1e-4) -> None:
        self.n_features = n_features
        self.max_iter = max_iter
        self.tol = tol

    def fit(self, X: Samples, y: ArrayLike) -> Self:
        """Choose the set of features, and learn the weights on it.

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
        columns = self._varying(values)
        solution = solve_rpmfs(
            values[:, columns] - values[:, columns].mean(axis=0),
            np.eye(len(self.classes_))[codes],
            self._count("n_features"),
            max_iter=self._count("max_iter"),
            tol=self._number("tol"),
        )
        self._keep_set(solution, columns)
        return self


class SDFS(_TopK):
    """Selector of the set of features in which the classes lie furthest apart for their spread.

    A rival of `GRMOR`, by structured sparse subspace learning [1]_. It maximises over W::

        tr(WᵀBW) / tr(WᵀSW),   WᵀW = I, with only n_features non-zero rows in W

    W is a projection with orthonormal columns. B is the scatter matrix of the class means, and S
    that of the samples about their class means. The search starts from the features with the
    best ratios of their own, and ends in a local maximum. Standardise the features first.

    Parameters
    ----------
    n_features : int, default=30
        How many features to choose; all, if there are no more. Another number needs a new fit.
    n_components : int or None, default=None
        The number of columns of W, that is, of directions in which to separate the classes.
        None is n_classes - 1. It is capped at the number of chosen features.
    max_iter : int, default=100
        The most sets of features to try.
    tol : float, default=1e-7
        Stop when the next set raises the ratio by less than this fraction.

    Attributes
    ----------
    ranking_ : ndarray of shape (n_features_in,)
        The rank of each feature, where 1 is the best.
    order_ : ndarray of shape (n_features_in,)
        The column indices, best first.
    feature_importances_ : ndarray of shape (n_features_in,)
        The length of each row of W, scaled to sum to 1. It is 0 outside the chosen set.
    projection_ : ndarray of shape (n_features_in, n_components)
        The projection W.
    classes_ : ndarray of shape (n_classes,)
        The class labels, sorted.
    objective_ : ndarray of shape (n_iter,)
        Minus the ratio, for the first set and each better one.
    n_iter_ : int
        The number of those sets.
    n_features_in_ : int
        The number of features seen in `fit`.
    feature_names_in_ : ndarray of shape (n_features_in,)
        Their names. Absent after a fit on a plain array.

    References
    ----------
    .. [1] Z. Wang et al. (2020). Discriminative feature selection via a structured sparse
       subspace learning module. Proc. IJCAI, 3009-3015.

    Examples
    --------
    >>> from eegpipe.selection import SDFS
    >>> X = [[0, 1], [0.1, -1], [1, 1], [1.1, -1]]  # only column 0 follows the class
    >>> SDFS(n_features=1).fit(X, ["rest", "rest", "task", "task"]).get_support()
    array([ True, False])
    """

    def __init__(
        self,
        *,
        n_features: int = 30,
        n_components: int | None = None,
        max_iter: int = 100,
        tol: float = 1e-7,
    ) -> None:
        self.n_features = n_features
        self.n_components = n_components
        self.max_iter = max_iter
        self.tol = tol

    def fit(self, X: Samples, y: ArrayLike) -> Self:
        """Choose the set of features, and learn the projection of it.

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
        columns, sizes = self._varying(values), np.bincount(codes)[:, None]
        centred = values[:, columns] - values[:, columns].mean(axis=0)
        means = np.eye(len(sizes))[codes].T @ centred / sizes
        k = min(self._count("n_features"), len(columns))
        m = len(sizes) - 1 if self.n_components is None else self._count("n_components")
        solution = solve_sdfs(
            np.sqrt(sizes) * means,
            centred - means[codes],
            k,
            min(m, k),
            max_iter=self._count("max_iter"),
            tol=self._number("tol"),
        )
        self._keep_set(solution, columns)
        return self
