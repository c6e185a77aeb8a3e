"""RFS, least squares' robust cousin, as a selector."""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from eegpipe.core.matrix.estimator import Samples, mean_variance
from eegpipe.selection.selector import Selector
from eegpipe.solvers.penalties import group_norms
from eegpipe.solvers.rfs import solve_rfs


class RFS(Selector):
    """Robust feature selection, by a sparse regression that outlying samples disturb little.

    Following [1]_, it minimises over the weights W and intercepts b::

        ‖XW + 1bᵀ − Y‖₂,₁ + γ‖W‖₂,₁

    X has a row for each sample, Y holds the one-hot labels, and 1 is a column of ones. The norm
    ‖·‖₂,₁ sums the lengths of a matrix's rows. So errors are not squared, and whole rows of W
    shrink towards 0. Features are ranked by the length of their row. The problem is convex.
    Standardise the features first.

    Parameters
    ----------
    n_features : int, default=30
        How many features `transform` keeps. If there are no more than this, it keeps all.
    gamma : float or "auto", default="auto"
        The penalty γ > 0. Larger values leave weight on fewer features. "auto" is
        √(n_samples × mean feature variance), about where features of pure noise drop out.
    fit_intercept : bool, default=True
        Whether to learn b. If False, b is 0.
    max_iter : int, default=2000
        The most rounds of reweighted least squares.
    tol : float, default=1e-7
        Stop when a round lowers the objective by less than this fraction.

    Attributes
    ----------
    ranking_ : ndarray of shape (n_features_in,)
        The rank of each feature, where 1 is the best.
    order_ : ndarray of shape (n_features_in,)
        The column indices, best first.
    feature_importances_ : ndarray of shape (n_features_in,)
        The length of each row of W, scaled to sum to 1.
    coef_ : ndarray of shape (n_classes, n_features_in)
        The weights Wᵀ.
    intercept_ : ndarray of shape (n_classes,)
        The intercepts b.
    classes_ : ndarray of shape (n_classes,)
        The class labels, sorted.
    objective_ : ndarray of shape (n_iter,)
        The objective after each iteration.
    n_iter_ : int
        The number of iterations run.
    n_features_in_ : int
        The number of features seen in `fit`.
    feature_names_in_ : ndarray of shape (n_features_in,)
        Their names. Absent after a fit on a plain array.

    References
    ----------
    .. [1] F. Nie et al. (2010). Efficient and robust feature selection via joint ℓ2,1-norms
       minimization. Advances in Neural Information Processing Systems 23, 1813-1821.

    Examples
    --------
    >>> import numpy as np
    >>> from eegpipe.selection import RFS
    >>> y = np.arange(100) % 2
    >>> X = np.random.default_rng(0).normal(size=(100, 4))
    >>> X[:, 2] += 3 * y  # the classes differ in column 2 alone
    >>> RFS(n_features=1).fit(X, y).get_support(indices=True)
    array([2])
    """

    def __init__(
        self,
        *,
        n_features: int = 30,
        gamma: float | str = "auto",
        fit_intercept: bool = True,
        max_iter: int = 2000,
        tol: float = 1e-7,
    ) -> None:
        self.n_features = n_features
        self.gamma = gamma
        self.fit_intercept = fit_intercept
        self.max_iter = max_iter
        self.tol = tol

    def fit(self, X: Samples, y: ArrayLike) -> Self:
        """Learn the weights, and rank the features by them.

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
        solution = solve_rfs(
            values,
            np.eye(len(self.classes_))[codes],
            self._number("gamma", np.sqrt(len(values) * mean_variance(values)), positive=True),
            intercept=self.fit_intercept,
            max_iter=self._count("max_iter"),
            tol=self._number("tol"),
        )
        self.coef_, self.intercept_ = solution.weights.T, solution.extra
        self._keep_ranking(group_norms(solution.weights))
        self._keep_progress(solution.objective, solution.converged)
        return self
