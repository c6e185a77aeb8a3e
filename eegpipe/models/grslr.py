"""GRSLR, the classifier that switches whole channels off."""

from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from eegpipe.core.matrix.estimator import (
    ClassWeight,
    Samples,
    mean_variance,
    shares,
)
from eegpipe.models.groups import channel_groups
from eegpipe.models.linear import LinearClassifier, best_intercept
from eegpipe.runtime.errors import unknown
from eegpipe.solvers.graph_regression import graph_quadratic, solve_graph_regression
from eegpipe.solvers.penalties import SparseGroup, group_norms


class GRSLR(LinearClassifier):
    """Graph-regularised sparse linear regression: a classifier that switches channels off.

    Use it to find the few electrodes that are enough. Following [1]_, it minimises::

        ‖XB − Y‖² + λ tr(BᵀXᵀLXB) + μ Σᵢ (‖Bᵢ‖ + ‖Bᵢ‖²)

    X has a row for each sample, Y holds the one-hot labels and B the weights. Bᵢ is the rows of
    B for the features of channel i, and ‖Bᵢ‖ the root of their sum of squares. L is the
    Laplacian of the neighbour graph, so the trace sums the squared differences between the
    scores of neighbours. The problem is convex. Scale the features with `Standardize`, which
    passes their channels on.

    Parameters
    ----------
    graph_weight : float, default=0.01
        The weight λ ≥ 0 of the graph term. Larger values make neighbours score more alike.
    sparsity : float or "auto", default="auto"
        The penalty μ ≥ 0. Larger values switch more channels off. "auto" is
        1.5 × √(n_samples × mean number of features in a group × mean feature variance).
    n_neighbors : int, default=10
        The graph joins two samples if either is among this many nearest to the other.
        More neighbours smooth over a wider region.
    groups : array-like of shape (n_features,) or None, default=None
        The group of each feature, as numbers or as names. None uses its channel, or its pair
        of channels. A feature with the number -1, or without a channel (as in a plain array),
        is a group of its own.
    fit_intercept : bool or "auto", default="auto"
        Whether to add an unpenalised intercept to XB. The paper has none. "auto" fits one only
        if `class_weight` is given, since class weights act through it.
    graph : {"full", "per-channel"}, default="full"
        With "full", the graph term uses all of XᵀLX, as the paper's solver does. "per-channel"
        keeps only the entries between features of the same group.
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
        The weights Bᵀ.
    intercept_ : ndarray of shape (n_classes,)
        The intercepts, or zeros if none are fitted.
    channel_weights_ : pandas.Series of shape (n_groups,)
        The size ‖Bᵢ‖ of each channel or group, by name.
    feature_importances_ : ndarray of shape (n_features,)
        Each ‖Bᵢ‖, divided among its features by their squared weights, and scaled to sum to 1.
    groups_ : ndarray of shape (n_features,)
        The group of each feature, as a position in `channel_weights_`.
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
    .. [1] Y. Li et al. (2019). EEG Emotion Recognition Based on Graph Regularized Sparse
       Linear Regression.

    Examples
    --------
    >>> import numpy as np
    >>> from eegpipe.models import GRSLR
    >>> y = np.arange(100) % 2
    >>> X = np.random.default_rng(0).normal(size=(100, 4))
    >>> X[:, 2] += 3 * y  # the classes differ in column 2 alone
    >>> model = GRSLR(sparsity=40, groups=["F3", "F3", "O1", "O1"], fit_intercept=True).fit(X, y)
    >>> model.channel_weights_.round(1).to_dict()
    {'F3': 0.0, 'O1': 0.2}
    """

    def __init__(
        self,
        *,
        graph_weight: float = 0.01,
        sparsity: float | str = "auto",
        n_neighbors: int = 10,
        groups: ArrayLike | None = None,
        fit_intercept: bool | str = "auto",
        graph: str = "full",
        class_weight: ClassWeight = None,
        warm_start: bool = False,
        max_iter: int = 5000,
        tol: float = 1e-4,
    ) -> None:
        self.graph_weight = graph_weight
        self.sparsity = sparsity
        self.n_neighbors = n_neighbors
        self.groups = groups
        self.fit_intercept = fit_intercept
        self.graph = graph
        self.class_weight = class_weight
        self.warm_start = warm_start
        self.max_iter = max_iter
        self.tol = tol

    def fit(self, X: Samples, y: ArrayLike) -> Self:
        """Learn the weights, and with them which channels to keep.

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
        if self.graph not in ("full", "per-channel"):
            raise unknown("graph", self.graph, ("full", "per-channel"))
        X, Y, weights = self._fit_targets(X, y)
        self.groups_, self._group_names = channel_groups(self)
        group_size = X.shape[1] / len(self._group_names)
        mu = self._number("sparsity", 1.5 * np.sqrt(len(X) * group_size * mean_variance(X)))
        automatic = self.fit_intercept == "auto"
        intercept = self.class_weight is not None if automatic else bool(self.fit_intercept)
        rows, targets = (M - weights @ M / weights.sum() if intercept else M for M in (X, Y))
        graph = self._number("graph_weight"), self._count("n_neighbors")
        solution = solve_graph_regression(
            graph_quadratic(rows, weights, *graph, None if self.graph == "full" else self.groups_),
            rows,
            targets,
            weights,
            SparseGroup(group=mu, ridge=mu, groups=self.groups_),
            start=self._warm_weights((X.shape[1], Y.shape[1])),
            max_iter=self._count("max_iter"),
            tol=self._number("tol"),
        )
        self._weights = B = solution.weights
        self._keep_weights(B, best_intercept(X, Y, weights, B) * intercept)
        # Shared out so that a channel's features add up to the channel's own weight, ‖Bᵢ‖.
        norms = group_norms(B, self.groups_)[self.groups_]
        self.feature_importances_ = shares(group_norms(B) ** 2 / np.where(norms > 0, norms, 1.0))
        self._keep_progress(solution.objective, solution.converged)
        return self

    @property
    def channel_weights_(self) -> pd.Series:
        """The size ‖Bᵢ‖ of the weights of each channel or group, as a Series indexed by name.

        It is exactly 0 for a channel that is switched off.
        """
        return pd.Series(group_norms(self.coef_.T, self.groups_), self._group_names, name="weight")
