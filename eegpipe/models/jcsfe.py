"""JCSFE, which tells features common to all classes from those specific to one."""

import numpy as np

from eegpipe.core.matrix.estimator import ClassWeight, shares
from eegpipe.models.semi_supervised import SemiSupervised
from eegpipe.solvers.penalties import Penalty, SparseGroup


class JCSFE(SemiSupervised):
    """Semi-supervised classifier that finds label-common and label-specific features.

    Use it to learn from the unlabelled windows of a new session, or to tell the features that
    matter to all classes from those that matter to one. Following [1]_, it minimises::

        ‖XW − Y‖² + α Σᵢⱼ |wᵢⱼ| + β Σᵢ ‖wᵢ‖ + γ tr(WᵀXᵀLXW)

    X holds the labelled and the unlabelled samples, centred together. W holds the weights, with
    the row wᵢ for feature i and a column j for each class. A labelled row of Y is one-hot. An
    unlabelled row is a soft label that is learnt: non-negative numbers that sum to 1. L is the
    Laplacian of the neighbour graph, so the trace sums the squared differences between the
    scores of neighbours. The problem is convex. Standardise the features first.

    Parameters
    ----------
    alpha : float or "auto", default="auto"
        The penalty α ≥ 0. Larger values set more single weights to 0. "auto" is √(n × v) / 2,
        for n labelled samples whose features have the mean variance v.
    beta : float or "auto", default="auto"
        The penalty β ≥ 0. Larger values drop more features altogether. "auto" is √(n × v).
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
        The weights Wᵀ.
    intercept_ : ndarray of shape (n_classes,)
        The offset that centres the input. No intercept is learnt.
    feature_importances_ : ndarray of shape (n_features,)
        The label-common importance: ‖wᵢ‖, scaled to sum to 1 (eq. 10 of the paper).
    label_importances_ : ndarray of shape (n_classes, n_features)
        The label-specific importance. Each row sums to 1 (eq. 11).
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
    >>> import numpy as np
    >>> from eegpipe.models import JCSFE
    >>> y = np.arange(90) % 3
    >>> X = np.random.default_rng(0).normal(size=(90, 4))
    >>> X[np.arange(90), y] += 5  # class k raises column k, and column 3 is noise
    >>> model = JCSFE().fit(X[:60], y[:60], X_unlabeled=X[60:])
    >>> model.label_importances_.argmax(axis=1)
    array([0, 1, 2])
    >>> float(np.mean(model.transduction_ == y[60:]))
    1.0
    """

    _has_intercept = False

    def __init__(
        self,
        *,
        alpha: float | str = "auto",
        beta: float | str = "auto",
        gamma: float = 0.01,
        n_neighbors: int = 10,
        class_weight: ClassWeight = None,
        warm_start: bool = False,
        max_iter: int = 5000,
        tol: float = 1e-4,
    ) -> None:
        self.alpha = alpha
        self.beta = beta
        self.gamma = gamma
        self.n_neighbors = n_neighbors
        self.class_weight = class_weight
        self.warm_start = warm_start
        self.max_iter = max_iter
        self.tol = tol

    @property
    def label_importances_(self) -> np.ndarray:
        """The importance of each feature to each class, of shape (n_classes, n_features).

        These are the absolute values of `coef_`, with each row scaled to sum to 1.
        """
        return shares(np.abs(self.coef_))

    def _penalty(self, n_rows: int, variance: float) -> Penalty:
        level = np.sqrt(n_rows * variance)
        return SparseGroup(l1=self._number("alpha", level / 2), group=self._number("beta", level))

    def _graph(self) -> tuple[float, int]:
        return self._number("gamma"), self._count("n_neighbors")
