"""GraphSC, one of GRSLR's rivals."""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from eegpipe.core.matrix.estimator import ClassWeight, Samples, mean_variance, shares
from eegpipe.models.linear import ScoringClassifier
from eegpipe.solvers.graphs import knn_laplacian
from eegpipe.solvers.sparse_coding import best_codes, solve_graph_coding
from eegpipe.solvers.svm import squared_hinge_svm

_STEPS_FOR_NEW_ROWS = 300


class GraphSC(ScoringClassifier):
    """Graph-regularised sparse coding, followed by a linear support vector machine (SVM).

    A rival of `GRSLR`. It describes each sample as a mix of a few patterns, called atoms, and
    classifies the amounts in the mix, called the code. Following [1]_, it minimises::

        ‖X − ZD‖² + λ tr(ZᵀLZ) + μ Σᵢⱼ |zᵢⱼ|

    X holds the centred samples and Z their codes. The rows of the dictionary D are the atoms,
    none longer than 1. L is the Laplacian of the neighbour graph, so the trace sums the squared
    differences between the codes of neighbours. The problem is not convex. The SVM, one for each
    class against the rest, is eegpipe's choice. Standardise the features first.

    Parameters
    ----------
    n_atoms : int, default=64
        The number of atoms. More can describe more varied samples, and take longer.
    graph_weight : float, default=0.01
        The weight λ ≥ 0 of the graph term. Larger values make neighbours' codes more alike.
    sparsity : float or "auto", default="auto"
        The penalty μ ≥ 0. Larger values leave fewer atoms in each code. "auto" is the square
        root of the mean variance of the features.
    n_neighbors : int, default=10
        The graph joins two samples if either is among this many nearest to the other.
        More neighbours smooth over a wider region.
    C : float, default=1.0
        The SVM's weight on its errors, above 0. Larger values follow the training codes closer.
    class_weight : dict, "balanced" or None, default=None
        How much each class's samples count in the SVM. "balanced" makes up for unequal class
        sizes, and None counts every sample once.
    max_iter : int, default=200
        The most rounds of updating Z and then D.
    tol : float, default=1e-3
        Stop when a round lowers the objective by less than this fraction.

    Attributes
    ----------
    classes_ : ndarray of shape (n_classes,)
        The class labels, sorted.
    components_ : ndarray of shape (n_atoms, n_features)
        The dictionary D.
    mean_ : ndarray of shape (n_features,)
        The training mean, which is subtracted before coding.
    sparsity_ : float
        The μ that was used.
    code_weights_ : ndarray of shape (n_classes, n_atoms + 1)
        The SVM's weights on the atoms. The last column holds the intercepts.
    feature_importances_ : ndarray of shape (n_features,)
        The size of the SVM's weights, carried through D to each feature, scaled to sum to 1.
    objective_ : ndarray of shape (n_iter,)
        The objective after each iteration.
    n_iter_ : int
        The number of iterations run.
    n_features_in_ : int
        The number of features seen in `fit`.
    feature_names_in_ : ndarray of shape (n_features,)
        Their names. Absent after a fit on a plain array.

    References
    ----------
    .. [1] M. Zheng et al. (2011). Graph regularized sparse coding for image representation.
       IEEE Transactions on Image Processing 20(5), 1327-1336.

    Examples
    --------
    >>> from eegpipe.models import GraphSC
    >>> X, y = [[0, 1], [1, 2], [5, 1], [6, 2]], ["rest", "rest", "task", "task"]
    >>> model = GraphSC(n_atoms=2).fit(X, y)
    >>> model.predict([[7, 1]]).tolist()
    ['task']
    >>> int((model.encode([[7, 1.5]]) != 0).sum())  # one of the two atoms is enough
    1
    """

    def __init__(
        self,
        *,
        n_atoms: int = 64,
        graph_weight: float = 0.01,
        sparsity: float | str = "auto",
        n_neighbors: int = 10,
        C: float = 1.0,
        class_weight: ClassWeight = None,
        max_iter: int = 200,
        tol: float = 1e-3,
    ) -> None:
        self.n_atoms = n_atoms
        self.graph_weight = graph_weight
        self.sparsity = sparsity
        self.n_neighbors = n_neighbors
        self.C = C
        self.class_weight = class_weight
        self.max_iter = max_iter
        self.tol = tol

    def fit(self, X: Samples, y: ArrayLike) -> Self:
        """Learn the dictionary without the labels, and then the SVM on the codes.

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
        self.mean_ = values.mean(axis=0)
        self.sparsity_ = self._number("sparsity", np.sqrt(mean_variance(values)))
        solution = solve_graph_coding(
            values - self.mean_,
            self._number("graph_weight") * knn_laplacian(values, self._count("n_neighbors")),
            self.sparsity_,
            self._count("n_atoms"),
            max_iter=self._count("max_iter"),
            tol=self._number("tol"),
        )
        self.components_, codes = solution.weights, _with_ones(solution.extra)
        costs = 2 * self._number("C", positive=True) * weights
        self.code_weights_ = np.array([squared_hinge_svm(codes, 2 * own - 1, costs) for own in Y.T])
        carried = self.code_weights_[:, :-1] @ self.components_
        self.feature_importances_ = shares(np.linalg.norm(carried, axis=0))
        self._keep_progress(solution.objective, solution.converged)
        return self

    def encode(self, X: Samples) -> np.ndarray:
        """Compute the sparse code of each sample, with the dictionary fixed and no graph term.

        Parameters
        ----------
        X : FeatureMatrix or array-like of shape (n_samples, n_features)
            Samples with the features seen in `fit`.

        Returns
        -------
        ndarray of shape (n_samples, n_atoms)
            The amount of each atom in each sample.
        """
        centred = self._input(X) - self.mean_
        start = np.zeros((len(centred), len(self.components_)))
        return best_codes(
            centred, self.components_, self.sparsity_, None, start, _STEPS_FOR_NEW_ROWS
        )

    def class_scores(self, X: Samples) -> np.ndarray:
        """Compute the SVM's score for each sample and class, from the sample's code.

        Parameters
        ----------
        X : FeatureMatrix or array-like of shape (n_samples, n_features)
            Samples with the features seen in `fit`.

        Returns
        -------
        ndarray of shape (n_samples, n_classes)
            The scores, in the order of `classes_`. The highest wins. They are not probabilities.
        """
        return _with_ones(self.encode(X)) @ self.code_weights_.T


def _with_ones(rows: np.ndarray) -> np.ndarray:
    return np.column_stack([rows, np.ones(len(rows))])
