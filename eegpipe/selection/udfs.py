"""UDFS, the selector that needs no labels."""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils import Tags

from eegpipe.core.matrix.estimator import Samples, mean_variance
from eegpipe.selection.selector import Selector
from eegpipe.solvers.penalties import group_norms
from eegpipe.solvers.udfs import clarity, local_scatter, solve_udfs


class UDFS(Selector):
    """Unsupervised discriminative feature selection, which needs no labels.

    It looks for features in which neighbouring samples agree, and so may form clusters.
    Following [1]_, it finds a local minimum, over projections W with orthonormal columns, of::

        tr(WᵀMW) + ρ‖W‖₂,₁,   M = Σᵢ Xᵢᵀ(XᵢXᵢᵀ + λI)⁻¹Xᵢ

    Xᵢ holds sample i and its nearest neighbours, centred, and I is the identity. The norm ‖W‖₂,₁
    sums the lengths of the rows of W, and features are ranked by the length of their row.

    With at least as many features as samples, that minimum would follow noise. W is then confined
    to the leading principal components, and features are ranked by their loadings on those,
    weighted by total over local scatter. Standardise the features first.

    Parameters
    ----------
    n_features : int, default=30
        How many features `transform` keeps. If there are no more than this, it keeps all.
    n_clusters : int, default=2
        The number of clusters that you expect, which is the number of columns of W.
    n_neighbors : int, default=5
        The neighbours of each sample in Xᵢ. More make the neighbourhoods less local.
    sparsity : float or "auto", default="auto"
        The penalty ρ ≥ 0. Larger values put the weight on fewer features. "auto" is a hundredth
        of the mean eigenvalue of M.
    ridge : float or "auto", default="auto"
        The λ > 0 that keeps each inverse defined. Larger values bring M closer to a multiple of
        the plain local scatter. "auto" is a thousandth of the mean variance of the features.
    max_iter : int, default=1000
        The most updates of W.
    tol : float, default=1e-7
        Stop when an update lowers the objective by less than this fraction.

    Attributes
    ----------
    ranking_ : ndarray of shape (n_features_in,)
        The rank of each feature, where 1 is the best.
    order_ : ndarray of shape (n_features_in,)
        The column indices, best first.
    feature_importances_ : ndarray of shape (n_features_in,)
        The values by which the features are ranked, scaled to sum to 1.
    projection_ : ndarray of shape (n_features_in, n_clusters)
        The projection W. It has fewer columns if the data spans fewer dimensions.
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
    .. [1] Y. Yang et al. (2011). ℓ2,1-norm regularized discriminative feature selection for
       unsupervised learning. Proc. IJCAI, 1589-1594.

    Examples
    --------
    >>> import numpy as np
    >>> from eegpipe.selection import UDFS
    >>> X = np.random.default_rng(0).normal(size=(120, 6))
    >>> X[:, 1] += 20 * (np.arange(120) % 2)  # columns 1 and 4 each split the samples in two
    >>> X[:, 4] += 20 * (np.arange(120) < 60)
    >>> UDFS(n_features=2).fit(X / X.std(axis=0)).get_support(indices=True)
    array([1, 4])
    """

    def __init__(
        self,
        *,
        n_features: int = 30,
        n_clusters: int = 2,
        n_neighbors: int = 5,
        sparsity: float | str = "auto",
        ridge: float | str = "auto",
        max_iter: int = 1000,
        tol: float = 1e-7,
    ) -> None:
        self.n_features = n_features
        self.n_clusters = n_clusters
        self.n_neighbors = n_neighbors
        self.sparsity = sparsity
        self.ridge = ridge
        self.max_iter = max_iter
        self.tol = tol

    def fit(self, X: Samples, y: ArrayLike | None = None) -> Self:
        """Learn the projection, and rank the features.

        Parameters
        ----------
        X : FeatureMatrix or array-like of shape (n_samples, n_features_in)
            The training samples.
        y : array-like or None, default=None
            Ignored. It is accepted so that this step fits into a pipeline.

        Returns
        -------
        self
            The fitted estimator.
        """
        values = self._fit_input(X, ensure_min_samples=2)
        ridge = self._number("ridge", 1e-3 * mean_variance(values), positive=True)
        basis, M = local_scatter(
            values, self._count("n_neighbors"), ridge, self._count("n_clusters")
        )
        solution = solve_udfs(
            basis,
            M,
            self._count("n_clusters"),
            self._number("sparsity", 0.01 * np.trace(M) / len(M)),
            max_iter=self._count("max_iter"),
            tol=self._number("tol"),
        )
        self.projection_ = solution.weights
        wide = values.shape[1] >= len(values)
        weights = clarity(values, basis, M) if wide else group_norms(self.projection_)
        self._keep_ranking(weights * (np.ptp(values, axis=0) > 0))
        self._keep_progress(solution.objective, solution.converged)
        return self

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = False
        return tags
