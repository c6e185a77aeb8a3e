"""A stand-in for the semi-supervised SVM among JCSFE's rivals, whose variant is not known."""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from eegpipe.core.matrix.estimator import ClassWeight, Samples
from eegpipe.models.linear import LinearClassifier
from eegpipe.solvers.svm import transductive_svm


class TransductiveSVM(LinearClassifier):
    """Linear support vector machine that keeps its boundary away from unlabelled samples too.

    It stands in for the semi-supervised SVM among the rivals of `JCSFE`, of which that paper
    says only that it is linear. For each class against the rest, it minimises as in [1]_::

        λ(‖w‖² + b²) + (1/l) Σ max(0, 1 − yf)² + (λ′/u) Σ max(0, 1 − ŷf)²

    Here f = wᵀx + b is the score of a sample x, with weights w and intercept b. The first sum is
    over the l labelled samples, with y = 1 in the class and −1 outside it. The second is over
    the u unlabelled samples, whose labels ŷ are guessed such that the class has the same share
    of them as of the labelled ones. The minimum is a local one. Standardise the features first.

    Parameters
    ----------
    alpha : float, default=0.1
        The penalty λ > 0. Larger values shrink the weights, which widens the margin.
    unlabeled_weight : float, default=1.0
        The weight λ′ ≥ 0 of the unlabelled samples. At 0 they are ignored, and the model is
        scikit-learn's ``LinearSVC(C=1 / (2 * alpha * l))``.
    class_weight : dict, "balanced" or None, default=None
        How much each class's samples count in the error. "balanced" makes up for unequal
        class sizes, and None counts every sample once.
    max_iter : int, default=100
        The most rounds of swapping guessed labels, at each of the five steps by which λ′ is
        raised to its full value.

    Attributes
    ----------
    classes_ : ndarray of shape (n_classes,)
        The class labels, sorted.
    coef_ : ndarray of shape (n_classes, n_features)
        The weights w of each class.
    intercept_ : ndarray of shape (n_classes,)
        The intercept b of each class.
    feature_importances_ : ndarray of shape (n_features,)
        The length of each column of `coef_`, scaled to sum to 1.
    transduction_ : ndarray of shape (n_unlabeled,)
        The predicted class of each sample of `X_unlabeled`.
    objective_ : ndarray of shape (n_iter,)
        The objective, summed over the classes, after each round at the full λ′.
    n_iter_ : int
        The most of those rounds that any class took.
    n_features_in_ : int
        The number of features seen in `fit`.
    feature_names_in_ : ndarray of shape (n_features,)
        Their names. Absent after a fit on a plain array.

    References
    ----------
    .. [1] V. Sindhwani and S. S. Keerthi (2006). Large scale semi-supervised linear SVMs.
       Proc. ACM SIGIR.

    Examples
    --------
    >>> from eegpipe.models import TransductiveSVM
    >>> model = TransductiveSVM().fit([[-2], [2]], ["rest", "task"], X_unlabeled=[[3], [-1]])
    >>> model.transduction_.tolist()
    ['task', 'rest']
    """

    def __init__(
        self,
        *,
        alpha: float = 0.1,
        unlabeled_weight: float = 1.0,
        class_weight: ClassWeight = None,
        max_iter: int = 100,
    ) -> None:
        self.alpha = alpha
        self.unlabeled_weight = unlabeled_weight
        self.class_weight = class_weight
        self.max_iter = max_iter

    def fit(self, X: Samples, y: ArrayLike, X_unlabeled: Samples | None = None) -> Self:
        """Learn the weights, and guess the classes of any unlabelled samples.

        Parameters
        ----------
        X : FeatureMatrix or array-like of shape (n_samples, n_features)
            The training samples.
        y : array-like of shape (n_samples,)
            The class of each sample. There must be at least two classes.
        X_unlabeled : FeatureMatrix, array-like or None, default=None
            Further samples whose classes are unknown, of shape (n_unlabeled, n_features).
            None fits on the labelled samples alone.

        Returns
        -------
        self
            The fitted estimator.
        """
        values, Y, weights = self._fit_targets(X, y)
        extra, alpha = self._unlabelled(X_unlabeled), self._number("alpha", positive=True)
        rows = np.pad(np.vstack([values, extra]), ((0, 0), (0, 1)), constant_values=1)
        of_extra = np.full(len(extra), self._number("unlabeled_weight") / max(len(extra), 1))
        costs = np.concatenate([weights / len(values), of_extra]) / alpha
        each = [
            transductive_svm(rows, 2 * own - 1, costs, own.mean(), max_iter=self._count("max_iter"))
            for own in Y.T
        ]
        W = np.column_stack([solution.weights for solution in each])
        self._keep_weights(W[:-1], W[-1])
        self.transduction_ = self.classes_[(rows[len(values) :] @ W).argmax(axis=1)]
        n_iter = max(len(solution.objective) for solution in each)
        courses = [np.pad(s.objective, (0, n_iter - len(s.objective)), "edge") for s in each]
        converged = all(solution.converged for solution in each)
        self._keep_progress((alpha * np.sum(courses, axis=0)).tolist(), converged)
        return self
