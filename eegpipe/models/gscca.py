"""GSCCA, one of GRSLR's rivals."""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from eegpipe.core.matrix.estimator import ClassWeight, Samples, mean_variance
from eegpipe.models.groups import channel_groups
from eegpipe.models.least_squares import CCA
from eegpipe.models.linear import LinearClassifier
from eegpipe.solvers.sparse_cca import solve_sparse_cca


class GSCCA(LinearClassifier):
    """Classifier by group sparse canonical correlation between the features and the labels.

    A rival of `GRSLR` that also drops whole channels. After [1]_, it seeks unit vectors u, among
    the features, and v, among the classes, and a scale σ that minimise::

        ‖K − σuvᵀ‖² + λ₁ Σᵢ |uᵢ| + λ₂ Σ_g √n_g ‖u_g‖

    K is the covariance of the features with the one-hot labels, scaled to unit norm and not
    whitened. The part u_g of u belongs to the n_g features of channel g. Each further pair comes
    from K less the σuvᵀ found so far. `CCA` then classifies the samples' projections on the u.
    Scale the features with `Standardize`, which passes their channels on.

    Parameters
    ----------
    sparsity : float or "auto", default="auto"
        The penalty λ₁ ≥ 0. Larger values drop more single features, though one always stays.
        "auto" is 0.5 / √n_features.
    group_sparsity : float or "auto", default="auto"
        The penalty λ₂ ≥ 0. Larger values drop more channels. "auto" is 0.5 / √n_features.
    groups : array-like of shape (n_features,) or None, default=None
        The group of each feature, as numbers or as names. None uses its channel, or its pair
        of channels. A feature with the number -1, or without a channel (as in a plain array),
        is a group of its own.
    class_weight : dict, "balanced" or None, default=None
        How much each class's samples count, in K and in the classifier. "balanced" makes up for
        unequal class sizes, and None counts every sample once.
    max_iter : int, default=1000
        The most rounds of updating u and then v, for each pair.
    tol : float, default=1e-6
        Stop when every entry of v moves by less than this.

    Attributes
    ----------
    classes_ : ndarray of shape (n_classes,)
        The class labels, sorted.
    x_weights_ : ndarray of shape (n_features, n_classes - 1)
        The vector u of each pair.
    y_weights_ : ndarray of shape (n_classes, n_classes - 1)
        The vector v of each pair.
    coef_ : ndarray of shape (n_classes, n_features)
        The weights of the projection and the classifier, combined.
    intercept_ : ndarray of shape (n_classes,)
        The intercept of each class's score.
    feature_importances_ : ndarray of shape (n_features,)
        The length of each column of `coef_`, scaled to sum to 1.
    objective_ : ndarray of shape (n_iter,)
        The first pair's objective after each round. The published steps do not always lower it.
    n_iter_ : int
        The number of rounds for the first pair.
    n_features_in_ : int
        The number of features seen in `fit`.
    feature_names_in_ : ndarray of shape (n_features,)
        Their names. Absent after a fit on a plain array.

    References
    ----------
    .. [1] D. Lin et al. (2013). Group sparse canonical correlation analysis for genomic data
       integration. BMC Bioinformatics 14, 245.

    Examples
    --------
    >>> import numpy as np
    >>> from eegpipe.models import GSCCA
    >>> y = np.arange(100) % 2
    >>> X = np.random.default_rng(0).normal(size=(100, 4))
    >>> X[:, 2] += 3 * y  # the classes differ in column 2 alone
    >>> GSCCA(groups=["F3", "F3", "O1", "O1"]).fit(X, y).feature_importances_.round(1)
    array([0., 0., 1., 0.])
    """

    def __init__(
        self,
        *,
        sparsity: float | str = "auto",
        group_sparsity: float | str = "auto",
        groups: ArrayLike | None = None,
        class_weight: ClassWeight = None,
        max_iter: int = 1000,
        tol: float = 1e-6,
    ) -> None:
        self.sparsity = sparsity
        self.group_sparsity = group_sparsity
        self.groups = groups
        self.class_weight = class_weight
        self.max_iter = max_iter
        self.tol = tol

    def fit(self, X: Samples, y: ArrayLike) -> Self:
        """Learn the sparse directions, and the classifier on them.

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
        values, Y, weights = self._fit_targets(X, y)
        groups, usual = channel_groups(self)[0], 0.5 / np.sqrt(values.shape[1])
        solution = solve_sparse_cca(
            (values - weights @ values / weights.sum()).T @ (weights[:, None] * Y),
            len(self.classes_) - 1,
            self._number("sparsity", usual),
            self._number("group_sparsity", usual) * np.sqrt(np.bincount(groups)),
            groups,
            max_iter=self._count("max_iter"),
            tol=self._number("tol"),
        )
        self.x_weights_, self.y_weights_ = solution.weights, solution.extra
        variates = values @ self.x_weights_
        rule = CCA(
            alpha=1e-6 * len(values) * mean_variance(variates), class_weight=self.class_weight
        )
        rule.fit(variates, self.classes_[Y.argmax(axis=1)])
        self._keep_weights(self.x_weights_ @ rule.coef_.T, rule.intercept_)
        self._keep_progress(solution.objective, solution.converged)
        return self
