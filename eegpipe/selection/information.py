"""The selectors that go by mutual information."""

from typing import ClassVar, Self

from numpy.typing import ArrayLike

from eegpipe.core.matrix.estimator import Samples, shares
from eegpipe.selection.selector import Selector
from eegpipe.solvers.information import discretize, greedy_order, mutual_information


class MRMR(Selector):
    """Selector by minimum redundancy and maximum relevance (mRMR).

    It picks features one at a time [1]_. The first tells most about the class. Each further one
    is the feature x with the highest::

        I(x; y) − mean of I(x; s) over the features s already picked

    I is the mutual information between binned values, and y is the class. The features need no
    scaling, and their relation to the class need not be linear.

    Parameters
    ----------
    n_features : int, default=30
        How many features to pick and keep. If there are no more than this, all are kept.
    n_bins : int, default=4
        Each feature is cut at its quantiles into this many bins. More bins show finer
        dependence, but need more samples.

    Attributes
    ----------
    ranking_ : ndarray of shape (n_features_in,)
        The rank of each feature, where 1 is the first pick.
    order_ : ndarray of shape (n_features_in,)
        The column indices in the order of picking, and then the others by their last score.
    feature_importances_ : ndarray of shape (n_features_in,)
        I(x; y) for the kept features and 0 for the others, scaled to sum to 1.
    classes_ : ndarray of shape (n_classes,)
        The class labels, sorted.
    n_features_in_ : int
        The number of features seen in `fit`.
    feature_names_in_ : ndarray of shape (n_features_in,)
        Their names. Absent after a fit on a plain array.

    References
    ----------
    .. [1] H. Peng, F. Long and C. Ding (2005). Feature selection based on mutual information:
       criteria of max-dependency, max-relevance, and min-redundancy. IEEE Transactions on
       Pattern Analysis and Machine Intelligence 27(8), 1226-1238.

    Examples
    --------
    >>> import numpy as np
    >>> from eegpipe.selection import MRMR
    >>> rng = np.random.default_rng(0)
    >>> a, b, noise = rng.normal(size=(3, 300))
    >>> X = np.column_stack([a, a + 0.1 * noise, b, rng.normal(size=300)])
    >>> y = 1.5 * a + b > 0  # columns 0 and 1 both hold a, and column 2 holds b
    >>> MRMR(n_features=2).fit(X, y).get_support(indices=True)  # one copy of a, and b
    array([0, 2])
    """

    _conditional: ClassVar[bool] = False

    def __init__(self, *, n_features: int = 30, n_bins: int = 4) -> None:
        self.n_features = n_features
        self.n_bins = n_bins

    def fit(self, X: Samples, y: ArrayLike) -> Self:
        """Bin the features, and pick `n_features` of them, one at a time.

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
        levels, count = discretize(values, self._count("n_bins")), self._count("n_features")
        self._keep_order(greedy_order(levels, codes, count, conditional=self._conditional))
        self.feature_importances_ = shares(mutual_information(levels, codes) * self.get_support())
        return self


class CMIM(MRMR):
    """Selector by conditional mutual information maximisation.

    It picks features one at a time [1]_. The first tells most about the class. Each further one
    is the feature x with the highest::

        minimum of I(x; y | s) over the features s already picked

    That is the information which x adds about the class y once s is known, computed on binned
    values. A copy of a picked feature adds nothing. The features need no scaling.

    Parameters
    ----------
    n_features : int, default=30
        How many features to pick and keep. If there are no more than this, all are kept.
    n_bins : int, default=4
        Each feature is cut at its quantiles into this many bins. More bins show finer
        dependence, but need more samples.

    Attributes
    ----------
    ranking_ : ndarray of shape (n_features_in,)
        The rank of each feature, where 1 is the first pick.
    order_ : ndarray of shape (n_features_in,)
        The column indices in the order of picking, and then the others by their last score.
    feature_importances_ : ndarray of shape (n_features_in,)
        I(x; y) for the kept features and 0 for the others, scaled to sum to 1.
    classes_ : ndarray of shape (n_classes,)
        The class labels, sorted.
    n_features_in_ : int
        The number of features seen in `fit`.
    feature_names_in_ : ndarray of shape (n_features_in,)
        Their names. Absent after a fit on a plain array.

    References
    ----------
    .. [1] F. Fleuret (2004). Fast binary feature selection with conditional mutual information.
       Journal of Machine Learning Research 5, 1531-1555.

    Examples
    --------
    >>> import numpy as np
    >>> from eegpipe.selection import CMIM
    >>> rng = np.random.default_rng(0)
    >>> a, b, noise = rng.normal(size=(3, 300))
    >>> X = np.column_stack([a, a + 0.1 * noise, b, rng.normal(size=300)])
    >>> y = 1.5 * a + b > 0  # columns 0 and 1 both hold a, and column 2 holds b
    >>> CMIM(n_features=2).fit(X, y).get_support(indices=True)  # one copy of a, and b
    array([0, 2])
    """

    _conditional = True
