"""GFIL, the classifier that learns how much each feature matters."""

from typing import Self

from numpy.typing import ArrayLike

from eegpipe.core.matrix.estimator import ClassWeight, Samples, mean_variance
from eegpipe.models.linear import LinearClassifier, best_intercept
from eegpipe.runtime.threads import single_threaded
from eegpipe.solvers.gfil import gfil_design, solve_gfil


class GFIL(LinearClassifier):
    """Graph-regularised least squares classifier with feature importance learning.

    Use it to find out which features, and so which bands and channels, carry the classes.
    Following [1]_, it minimises over the weights W, intercepts b and importances θ::

        ‖XΘW + 1bᵀ − Y‖² + α‖W‖² + β tr(WᵀΘXᵀLXΘW),   θ ≥ 0, Σθ = 1

    X has a row for each sample, Y is 1 for a sample's class and 0 elsewhere, 1 is a column of
    ones, and Θ has θ on its diagonal. L is the Laplacian of a graph that links all samples of
    the same class, so the last term grows when their scores differ. The problem is not convex,
    and the best of a few local minima is kept. Standardise the features beforehand.

    Parameters
    ----------
    alpha : float or "auto", default="auto"
        The penalty α > 0. A larger one concentrates θ on fewer features. "auto" is
        10 × n_samples × v / (n_features + 10)², where v is the mean variance of the features.
    beta : float or "auto", default="auto"
        The weight β ≥ 0 of the graph term. Larger values make the scores within a class more
        alike, and 0 gives `FIL`. "auto" is one over the mean (weighted) size of a class.
    class_weight : dict, "balanced" or None, default=None
        How much each class's samples count, in the error and in the graph. "balanced" makes up
        for unequal class sizes, and None counts every sample once.
    max_iter : int, default=500
        The most rounds of updating W and then θ, from each starting point.
    tol : float, default=1e-7
        Stop when a round lowers the objective by less than this fraction.

    Attributes
    ----------
    classes_ : ndarray of shape (n_classes,)
        The class labels, sorted.
    coef_ : ndarray of shape (n_classes, n_features)
        The weights that act on the features, (ΘW)ᵀ.
    intercept_ : ndarray of shape (n_classes,)
        The intercepts b.
    feature_importances_ : ndarray of shape (n_features,)
        The importances θ. For totals by band or channel, see `eegpipe.importance`.
    alpha_ : float
        The α that was used.
    beta_ : float
        The β that was used.
    objective_ : ndarray of shape (n_iter,)
        The objective after each iteration.
    n_iter_ : int
        The iterations from the first start, plus one for each restart that ended lower.
    n_features_in_ : int
        The number of features seen in `fit`.
    feature_names_in_ : ndarray of shape (n_features,)
        Their names. Absent after a fit on a plain array.

    References
    ----------
    .. [1] Y. Peng et al. (2022). GFIL: A Unified Framework for the Importance Analysis of
       Features, Frequency Bands, and Channels in EEG-Based Emotion Recognition.
       doi:10.1109/TCDS.2021.3082803

    Examples
    --------
    >>> import numpy as np
    >>> from eegpipe.models import GFIL
    >>> y = np.arange(100) % 2
    >>> X = np.random.default_rng(0).normal(size=(100, 4))
    >>> X[:, 2] += 3 * y  # the classes differ in column 2 alone
    >>> model = GFIL().fit(X, y)
    >>> model.feature_importances_.round(1)
    array([0., 0., 1., 0.])
    >>> model.predict([[0, 0, -1, 0], [0, 0, 4, 0]])
    array([0, 1])
    """

    def __init__(
        self,
        *,
        alpha: float | str = "auto",
        beta: float | str = "auto",
        class_weight: ClassWeight = None,
        max_iter: int = 500,
        tol: float = 1e-7,
    ) -> None:
        self.alpha = alpha
        self.beta = beta
        self.class_weight = class_weight
        self.max_iter = max_iter
        self.tol = tol

    def fit(self, X: Samples, y: ArrayLike) -> Self:
        """Learn the importances, weights and intercepts.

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
        (n, d), n_classes = X.shape, Y.shape[1]
        self.alpha_ = self._number(
            "alpha", 10 * n * mean_variance(X) / (d + 10) ** 2, positive=True
        )
        self.beta_ = self._graph_weight(weights.sum() / n_classes)
        problem = gfil_design(X, Y, weights, self.beta_)
        max_iter, tol = self._count("max_iter"), self._number("tol")
        with single_threaded():  # many small solves, which threads only slow down
            solution = solve_gfil(problem, self.alpha_, max_iter=max_iter, tol=tol)
        self._keep_weights(solution.weights, best_intercept(X, Y, weights, solution.weights))
        self.feature_importances_ = solution.extra
        self._keep_progress(solution.objective, solution.converged)
        return self

    def _graph_weight(self, mean_class_size: float) -> float:
        return self._number("beta", 1 / mean_class_size)


class FIL(GFIL):
    """Least squares classifier with feature importance learning: `GFIL` without the graph.

    This baseline of [1]_ minimises over the weights W, intercepts b and importances θ::

        ‖XΘW + 1bᵀ − Y‖² + α‖W‖²,   θ ≥ 0, Σθ = 1

    X has a row for each sample, Y holds the one-hot labels, 1 is a column of ones, and Θ has θ
    on its diagonal. The best of a few local minima is kept. Standardise the features beforehand.

    Parameters
    ----------
    alpha : float or "auto", default="auto"
        The penalty α > 0. A larger one concentrates θ on fewer features. "auto" is
        10 × n_samples × v / (n_features + 10)², where v is the mean variance of the features.
    class_weight : dict, "balanced" or None, default=None
        How much each class's samples count in the error. "balanced" makes up for unequal
        class sizes, and None counts every sample once.
    max_iter : int, default=500
        The most rounds of updating W and then θ, from each starting point.
    tol : float, default=1e-7
        Stop when a round lowers the objective by less than this fraction.

    Attributes
    ----------
    classes_ : ndarray of shape (n_classes,)
        The class labels, sorted.
    coef_ : ndarray of shape (n_classes, n_features)
        The weights that act on the features, (ΘW)ᵀ.
    intercept_ : ndarray of shape (n_classes,)
        The intercepts b.
    feature_importances_ : ndarray of shape (n_features,)
        The importances θ. For totals by band or channel, see `eegpipe.importance`.
    alpha_ : float
        The α that was used.
    beta_ : float
        Always 0, as there is no graph term.
    objective_ : ndarray of shape (n_iter,)
        The objective after each iteration.
    n_iter_ : int
        The iterations from the first start, plus one for each restart that ended lower.
    n_features_in_ : int
        The number of features seen in `fit`.
    feature_names_in_ : ndarray of shape (n_features,)
        Their names. Absent after a fit on a plain array.

    References
    ----------
    .. [1] Y. Peng et al. (2022). GFIL: A Unified Framework for the Importance Analysis of
       Features, Frequency Bands, and Channels in EEG-Based Emotion Recognition.
       doi:10.1109/TCDS.2021.3082803

    Examples
    --------
    >>> import numpy as np
    >>> from eegpipe.models import FIL
    >>> y = np.arange(100) % 2
    >>> X = np.random.default_rng(0).normal(size=(100, 4))
    >>> X[:, 2] += 3 * y  # the classes differ in column 2 alone
    >>> FIL(alpha=10).fit(X, y).feature_importances_.round(1)
    array([0., 0., 1., 0.])
    """

    def __init__(
        self,
        *,
        alpha: float | str = "auto",
        class_weight: ClassWeight = None,
        max_iter: int = 500,
        tol: float = 1e-7,
    ) -> None:
        self.alpha = alpha
        self.class_weight = class_weight
        self.max_iter = max_iter
        self.tol = tol

    def _graph_weight(self, mean_class_size: float) -> float:
        return 0.0
