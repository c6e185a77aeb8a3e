"""GRMOR, its special case FSOR, and the two-step ORMR."""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from eegpipe.core.matrix.estimator import Samples
from eegpipe.runtime.threads import single_threaded
from eegpipe.selection.selector import Selector
from eegpipe.solvers.grmor import Redundancy, entry_slopes, solve_grmor
from eegpipe.solvers.simplex import minimize_on_simplex


class GRMOR(Selector):
    """Selector by global redundancy minimisation in orthogonal regression.

    Neighbouring electrodes give features that repeat each other. Use this to keep a few that
    predict the class and overlap little. Following [1]_, it minimises over W, b and θ::

        ‖XΘW + 1bᵀ − Y‖² + λ θᵀAθ,   WᵀW = I, θ ≥ 0, Σθ = 1

    X has a row for each sample, and Y holds the one-hot labels. Θ has the importances θ on its
    diagonal, W is a projection with orthonormal columns, b holds the intercepts, and 1 is a
    column of ones. A holds the squared correlations between the features. The problem is not
    convex, and the best local minimum found is kept. Standardise the features first.

    Parameters
    ----------
    n_features : int, default=30
        How many features `transform` keeps. If there are no more than this, it keeps all.
    redundancy : float or "auto", default="auto"
        The weight λ ≥ 0. Larger values avoid correlated features more, and 0 gives `FSOR`.
        "auto" is n_samples / 2, since the error term grows with the samples.
    max_iter : int, default=1000
        The most rounds of updating W and then θ, from each starting point.
    tol : float, default=1e-7
        Stop when a round lowers the objective by less than this fraction.

    Attributes
    ----------
    ranking_ : ndarray of shape (n_features_in,)
        The rank of each feature, where 1 is the best.
    order_ : ndarray of shape (n_features_in,)
        The column indices, best first.
    feature_importances_ : ndarray of shape (n_features_in,)
        The importances θ. Features that tie at 0 are ranked by the objective's gradient.
    projection_ : ndarray of shape (n_features_in, n_classes)
        The matrix W.
    coef_ : ndarray of shape (n_classes, n_features_in)
        The weights that act on the features, (ΘW)ᵀ.
    intercept_ : ndarray of shape (n_classes,)
        The intercepts b.
    classes_ : ndarray of shape (n_classes,)
        The class labels, sorted.
    objective_ : ndarray of shape (n_iter,)
        The objective after each iteration.
    n_iter_ : int
        The iterations from the first start, plus one for each restart that ended lower.
    n_features_in_ : int
        The number of features seen in `fit`.
    feature_names_in_ : ndarray of shape (n_features_in,)
        Their names. Absent after a fit on a plain array.

    References
    ----------
    .. [1] X. Xu et al. (2023). EEG Feature Selection via Global Redundancy Minimization for
       Emotion Recognition. doi:10.1109/TAFFC.2021.3068496

    Examples
    --------
    >>> import numpy as np
    >>> from eegpipe.selection import GRMOR
    >>> rng = np.random.default_rng(0)
    >>> a, b, noise = rng.normal(size=(3, 300))
    >>> X = np.column_stack([a, a + 0.1 * noise, b, rng.normal(size=300)])
    >>> y = 1.5 * a + b > 0  # columns 0 and 1 both hold a, and column 2 holds b
    >>> kept = GRMOR(n_features=2).fit(X, y).get_support()
    >>> int(kept[:2].sum()), bool(kept[2])  # one copy of a, and b
    (1, True)
    """

    def __init__(
        self,
        *,
        n_features: int = 30,
        redundancy: float | str = "auto",
        max_iter: int = 1000,
        tol: float = 1e-7,
    ) -> None:
        self.n_features = n_features
        self.redundancy = redundancy
        self.max_iter = max_iter
        self.tol = tol

    def fit(self, X: Samples, y: ArrayLike) -> Self:
        """Learn the importances and the projection, and rank the features.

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
        self._solve(*self._fit_labelled(X, y))
        return self

    def _weight(self, n_rows: int) -> float:
        return self._number("redundancy", n_rows / 2)

    def _solve(self, values: np.ndarray, codes: np.ndarray) -> None:
        (n, d), Y = values.shape, np.eye(len(self.classes_))[codes]
        # With fewer features than classes, constant ones make room for W's orthonormal columns.
        X = np.pad(values - values.mean(axis=0), ((0, 0), (0, max(0, Y.shape[1] - d))))
        targets, weight = Y - Y.mean(axis=0), self._weight(n)
        max_iter, tol = self._count("max_iter"), self._number("tol")
        with single_threaded():  # many small products, which threads only slow down
            solution = solve_grmor(X, targets, weight, max_iter=max_iter, tol=tol)
        features = Redundancy(X)
        slopes = entry_slopes(features, targets, weight, solution.weights, solution.extra)
        self.projection_ = solution.weights[:d]
        self._keep_ranking(solution.extra[:d], ~features.varies[:d], slopes[:d])
        self.coef_ = self.projection_.T * self.feature_importances_
        self.intercept_ = Y.mean(axis=0) - self.coef_ @ values.mean(axis=0)
        self._keep_progress(solution.objective, solution.converged)


class FSOR(GRMOR):
    """Feature selection with orthogonal regression: `GRMOR` without the redundancy term.

    It ranks features by their use in predicting the class, with no penalty for overlap.
    Following [1]_, it minimises over W, b and θ::

        ‖XΘW + 1bᵀ − Y‖²,   WᵀW = I, θ ≥ 0, Σθ = 1

    X has a row for each sample, and Y holds the one-hot labels. Θ has the importances θ on its
    diagonal, W is a projection with orthonormal columns, b holds the intercepts, and 1 is a
    column of ones. The best local minimum found is kept. Standardise the features first.

    Parameters
    ----------
    n_features : int, default=30
        How many features `transform` keeps. If there are no more than this, it keeps all.
    max_iter : int, default=1000
        The most rounds of updating W and then θ, from each starting point.
    tol : float, default=1e-7
        Stop when a round lowers the objective by less than this fraction.

    Attributes
    ----------
    ranking_ : ndarray of shape (n_features_in,)
        The rank of each feature, where 1 is the best.
    order_ : ndarray of shape (n_features_in,)
        The column indices, best first.
    feature_importances_ : ndarray of shape (n_features_in,)
        The importances θ. Features that tie at 0 are ranked by the objective's gradient.
    projection_ : ndarray of shape (n_features_in, n_classes)
        The matrix W.
    coef_ : ndarray of shape (n_classes, n_features_in)
        The weights that act on the features, (ΘW)ᵀ.
    intercept_ : ndarray of shape (n_classes,)
        The intercepts b.
    classes_ : ndarray of shape (n_classes,)
        The class labels, sorted.
    objective_ : ndarray of shape (n_iter,)
        The objective after each iteration.
    n_iter_ : int
        The iterations from the first start, plus one for each restart that ended lower.
    n_features_in_ : int
        The number of features seen in `fit`.
    feature_names_in_ : ndarray of shape (n_features_in,)
        Their names. Absent after a fit on a plain array.

    References
    ----------
    .. [1] X. Wu et al. Supervised feature selection with orthogonal regression and feature
       weighting. doi:10.1109/TNNLS.2020.2991336

    Examples
    --------
    >>> import numpy as np
    >>> from eegpipe.selection import FSOR
    >>> X = np.random.default_rng(0).normal(size=(200, 3))
    >>> y = X[:, 0] + 2 * X[:, 2] > 0  # column 2 matters most, and column 1 not at all
    >>> FSOR(n_features=2).fit(X, y).order_
    array([2, 0, 1])
    """

    def __init__(self, *, n_features: int = 30, max_iter: int = 1000, tol: float = 1e-7) -> None:
        self.n_features = n_features
        self.max_iter = max_iter
        self.tol = tol

    def _weight(self, n_rows: int) -> float:
        return 0.0


class ORMR(GRMOR):
    """Selector in two steps: orthogonal regression, and then minimum redundancy.

    A baseline for `GRMOR`, after [1]_. It fits `FSOR`, and then finds the scores z that minimise::

        λ zᵀAz − θᵀz,   z ≥ 0, Σz = 1

    Here θ holds the importances from `FSOR`, and A the squared correlations between the
    features. Standardise the features first.

    Parameters
    ----------
    n_features : int, default=30
        How many features `transform` keeps. If there are no more than this, it keeps all.
    redundancy : float, default=1.0
        The weight λ ≥ 0. Larger values avoid correlated features more, and heed θ less.
    max_iter : int, default=1000
        The most rounds of `FSOR`, from each starting point.
    tol : float, default=1e-7
        Stop `FSOR` when a round lowers its objective by less than this fraction.

    Attributes
    ----------
    ranking_ : ndarray of shape (n_features_in,)
        The rank of each feature, where 1 is the best.
    order_ : ndarray of shape (n_features_in,)
        The column indices, best first.
    feature_importances_ : ndarray of shape (n_features_in,)
        The scores z. Features that tie keep their order from `FSOR`.
    projection_ : ndarray of shape (n_features_in, n_classes)
        The projection W of the `FSOR` step.
    coef_ : ndarray of shape (n_classes, n_features_in)
        The weights of the `FSOR` step, which do not depend on z.
    intercept_ : ndarray of shape (n_classes,)
        The intercepts of the `FSOR` step.
    classes_ : ndarray of shape (n_classes,)
        The class labels, sorted.
    objective_ : ndarray of shape (n_iter,)
        The objective of the `FSOR` step after each iteration.
    n_iter_ : int
        The number of iterations of the `FSOR` step.
    n_features_in_ : int
        The number of features seen in `fit`.
    feature_names_in_ : ndarray of shape (n_features_in,)
        Their names. Absent after a fit on a plain array.

    References
    ----------
    .. [1] X. Xu and X. Wu (2020). Feature selection under orthogonal regression with redundancy
       minimizing. Proc. ICASSP, 3457-3461.

    Examples
    --------
    >>> import numpy as np
    >>> from eegpipe.selection import ORMR
    >>> X = np.random.default_rng(0).normal(size=(200, 3))
    >>> y = X[:, 0] + 2 * X[:, 2] > 0  # column 1 does not matter
    >>> ORMR(n_features=2).fit(X, y).get_support(indices=True)
    array([0, 2])
    """

    def __init__(
        self,
        *,
        n_features: int = 30,
        redundancy: float = 1.0,
        max_iter: int = 1000,
        tol: float = 1e-7,
    ) -> None:
        super().__init__(n_features=n_features, redundancy=redundancy, max_iter=max_iter, tol=tol)

    def _weight(self, n_rows: int) -> float:
        return 0.0

    def _solve(self, values: np.ndarray, codes: np.ndarray) -> None:
        super()._solve(values, codes)
        features, weight = Redundancy(values - values.mean(axis=0)), self._number("redundancy")
        scores = np.where(features.varies, self.feature_importances_, -2 * weight - 1)
        z, converged = minimize_on_simplex(lambda J: weight * features.matrix(J), scores)
        self._keep_ranking(z, self.ranking_)
        self._keep_progress(self.objective_.tolist(), converged)


def redundancy(features: Samples) -> float:
    """Measure how much a set of features repeats itself.

    This is the mean squared correlation between different columns, eq. 28 of [1]_::

        Σ r(i, j)² / (m (m − 1)),   over all i ≠ j

    Here m is the number of columns, and r is Pearson's correlation, or 0 for a constant column.

    Parameters
    ----------
    features : FeatureMatrix or array-like of shape (n_samples, n_features)
        The features, such as the output of a selector.

    Returns
    -------
    float
        From 0, if no columns are correlated, to 1, if all are perfectly so. One column gives 0.

    References
    ----------
    .. [1] X. Xu et al. (2023). EEG Feature Selection via Global Redundancy Minimization for
       Emotion Recognition. doi:10.1109/TAFFC.2021.3068496

    Examples
    --------
    >>> import numpy as np
    >>> from eegpipe.selection import redundancy
    >>> a, b = np.array([1, -1, 1, -1]), np.array([1, 1, -1, -1])
    >>> round(redundancy(np.column_stack([a, 2 * a, b])), 2)  # one of three pairs is a copy
    0.33
    """
    X = np.asarray(features, dtype=np.float64)
    m, varies = X.shape[1], np.ptp(X, axis=0) > 0
    Z = X[:, varies] - X[:, varies].mean(axis=0)
    Z /= np.linalg.norm(Z, axis=0)
    gram = Z @ Z.T if len(Z) < m else Z.T @ Z  # both have the same sum of squares
    return float((np.vdot(gram, gram) - varies.sum()) / (m * (m - 1))) if m > 1 else 0.0
