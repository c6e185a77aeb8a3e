"""Kernel PCA that keeps a share of the variance, which scikit-learn's cannot be asked for."""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import ClassNamePrefixFeaturesOutMixin, TransformerMixin
from sklearn.decomposition import KernelPCA

from eegpipe.core.matrix.estimator import (
    Samples,
    TypedEstimator,
    mean_variance,
)


class KernelComponents(ClassNamePrefixFeaturesOutMixin, TransformerMixin, TypedEstimator):
    """Kernel principal component analysis (PCA) that keeps a given share of the variance.

    It replaces the features by non-linear mixtures of them, as [1]_ does before clustering. The
    similarity of two samples x and x′ is the Gaussian (RBF) kernel::

        exp(−γ ‖x − x′‖²)

    The components belong to no band or channel. Standardise the features first.

    Parameters
    ----------
    variance : float, default=0.95
        Keep the fewest leading components that hold this share of the variance in the kernel's
        space. It is above 0, and 1 keeps all components.
    gamma : float or "auto", default="auto"
        The kernel's γ > 0. Larger values make similarity more local, and need more components.
        "auto" is one over the mean squared distance between samples.
    max_rows : int, default=2000
        Fit on at most this many evenly spaced samples. Memory grows with its square.

    Attributes
    ----------
    pca_ : sklearn.decomposition.KernelPCA
        The fitted analysis, with all of its components.
    n_components_ : int
        The number of components that `transform` returns.
    n_features_in_ : int
        The number of features seen in `fit`.
    feature_names_in_ : ndarray of shape (n_features,)
        Their names. Absent after a fit on a plain array.

    References
    ----------
    .. [1] Z. Liang, S. Oba and S. Ishii (2019). An unsupervised EEG decoding system for human
       emotion recognition.

    Examples
    --------
    >>> import numpy as np
    >>> from eegpipe.selection import KernelComponents
    >>> X = np.repeat(np.eye(3, 10), 5, axis=0)  # 15 samples at three points in 10 dimensions
    >>> KernelComponents().fit_transform(X).shape  # two components tell three points apart
    (15, 2)
    """

    def __init__(
        self, *, variance: float = 0.95, gamma: float | str = "auto", max_rows: int = 2000
    ) -> None:
        self.variance = variance
        self.gamma = gamma
        self.max_rows = max_rows

    def fit(self, X: Samples, y: ArrayLike | None = None) -> Self:
        """Find the components, and how many of them to keep.

        Parameters
        ----------
        X : FeatureMatrix or array-like of shape (n_samples, n_features)
            The training samples.
        y : array-like or None, default=None
            Ignored. It is accepted so that this step fits into a pipeline.

        Returns
        -------
        self
            The fitted estimator.
        """
        values = self._fit_input(X, ensure_min_samples=2)
        gamma = self._number(
            "gamma", 0.5 / (values.shape[1] * mean_variance(values)), positive=True
        )
        stride = -(-len(values) // self._count("max_rows"))
        self.pca_ = KernelPCA(kernel="rbf", gamma=gamma).fit(values[::stride])
        held = np.cumsum(self.pca_.eigenvalues_) / self.pca_.eigenvalues_.sum()
        wanted = self._number("variance", positive=True)
        self.n_components_ = self._n_features_out = min(int(np.sum(held < wanted)) + 1, len(held))
        return self

    def transform(self, X: Samples) -> np.ndarray:
        """Project the samples on the kept components.

        Parameters
        ----------
        X : FeatureMatrix or array-like of shape (n_samples, n_features)
            Samples with the features seen in `fit`.

        Returns
        -------
        ndarray of shape (n_samples, n_components)
            The leading `n_components_` components. They mix all columns, so this is never a
            FeatureMatrix.
        """
        values = self._input(X)
        return self.pca_.transform(values)[:, : self.n_components_]
