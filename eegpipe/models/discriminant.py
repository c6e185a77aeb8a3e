"""scikit-learn's linear discriminant, with the `class_weight` that the other named models have."""

from typing import Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

from eegpipe.core.matrix.estimator import Samples


class ShrinkageLDA(LinearDiscriminantAnalysis):
    """LDA whose covariance is shrunk, by default as Ledoit and Wolf (2004) estimate it.

    With `class_weight="balanced"` the classes get equal priors, and otherwise their shares.
    """

    solver, n_components, covariance_estimator = "lsqr", None, None
    store_covariance, tol = False, 1e-4

    def __init__(
        self,
        *,
        shrinkage: float | Literal["auto"] | None = "auto",
        class_weight: Literal["balanced"] | None = None,
    ) -> None:
        self.shrinkage = shrinkage
        self.class_weight = class_weight

    def fit(self, X: Samples, y: ArrayLike) -> Self:
        """Fit the discriminant."""
        n_classes = len(np.unique(np.asarray(y)))
        self.priors = np.full(n_classes, 1 / n_classes) if self.class_weight else None
        return super().fit(X, y)
