"""ReliefF as a selector."""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from eegpipe.core.matrix.estimator import Samples
from eegpipe.selection.selector import Selector
from eegpipe.solvers.relief import relieff


class ReliefF(Selector):
    """Selector of the features that tell each sample from its neighbours in other classes.

    For a sample, called the anchor, the hits are the nearest samples of its own class, and the
    misses the nearest of each other class. A feature's score [1]_ is the mean over anchors of::

        Σ p(c) / (1 − p(own)) · d(misses in class c) − d(hits)

    The sum is over the other classes c, p is a class's share of the samples, and d is the mean
    absolute difference from the anchor in that feature. Features are divided by their range, and
    neighbours are found by Manhattan distance. ReliefF can find features that matter only in
    combination, but does not avoid redundant ones.

    Parameters
    ----------
    n_features : int, default=30
        How many features `transform` keeps. If there are no more than this, it keeps all.
    n_neighbors : int, default=10
        The number of hits, and of misses in each class. More give steadier, less local scores.
    n_anchors : int, default=1000
        The most anchors, spaced evenly over the samples. Fewer are faster, and noisier.

    Attributes
    ----------
    ranking_ : ndarray of shape (n_features_in,)
        The rank of each feature, where 1 is the best.
    order_ : ndarray of shape (n_features_in,)
        The column indices, best first.
    scores_ : ndarray of shape (n_features_in,)
        The scores, from -1 to 1. A useless feature scores about 0, or less.
    feature_importances_ : ndarray of shape (n_features_in,)
        The scores with negative ones set to 0, scaled to sum to 1.
    classes_ : ndarray of shape (n_classes,)
        The class labels, sorted.
    n_features_in_ : int
        The number of features seen in `fit`.
    feature_names_in_ : ndarray of shape (n_features_in,)
        Their names. Absent after a fit on a plain array.

    References
    ----------
    .. [1] I. Kononenko (1994). Estimating attributes: analysis and extensions of RELIEF.
       Proc. European Conference on Machine Learning, 171-182.

    Examples
    --------
    >>> import numpy as np
    >>> from eegpipe.selection import ReliefF
    >>> X = np.random.default_rng(0).normal(size=(200, 5))
    >>> y = X[:, 1] * X[:, 3] > 0  # neither column says anything alone
    >>> ReliefF(n_features=2).fit(X, y).get_support(indices=True)
    array([1, 3])
    """

    def __init__(
        self, *, n_features: int = 30, n_neighbors: int = 10, n_anchors: int = 1000
    ) -> None:
        self.n_features = n_features
        self.n_neighbors = n_neighbors
        self.n_anchors = n_anchors

    def fit(self, X: Samples, y: ArrayLike) -> Self:
        """Score and rank the features.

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
        self.scores_ = relieff(values, codes, self._count("n_neighbors"), self._count("n_anchors"))
        self._keep_ranking(np.maximum(self.scores_, 0.0), -self.scores_)
        return self
