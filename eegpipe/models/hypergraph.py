"""Unsupervised decoding by partitioning a hypergraph (Liang et al. 2019)."""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import ClassifierMixin, ClusterMixin
from sklearn.cluster import KMeans
from sklearn.metrics import pairwise_distances_argmin

from eegpipe.core.matrix.estimator import (
    ClassWeight,
    Samples,
    TypedEstimator,
    shares,
)
from eegpipe.runtime.errors import InputError, unknown
from eegpipe.solvers.hypergraph import affinity, embed, enough_neighbours


class _Hypergraph(TypedEstimator):
    def _partition(self, values: np.ndarray, n_clusters: int) -> np.ndarray:
        if self.graph not in ("hyper", "simple"):
            raise unknown("graph", self.graph, ("hyper", "simple"))
        if len(values) < n_clusters:
            raise InputError(f"n_samples={len(values)} rows cannot form {n_clusters} clusters.")
        distances, neighbours = enough_neighbours(values, self._count("n_neighbors"), n_clusters)
        bandwidth = self._number("bandwidth", 0.0, positive=True)
        weights = affinity(distances, neighbours, bandwidth, simple=self.graph == "simple")
        self.n_neighbors_ = neighbours.shape[1]
        self.embedding_, self.eigenvalues_ = embed(weights, self._count("n_components"))
        kmeans = KMeans(n_clusters, n_init=10, random_state=self.random_state)
        return kmeans.fit_predict(self.embedding_)


class HypergraphClustering(ClusterMixin, _Hypergraph):
    """Clustering of samples, without labels, by cutting a hypergraph of neighbours.

    A hyperedge is an edge that joins any number of samples. As in [1]_, each sample forms one
    with its nearest neighbours. The hypergraph's Laplacian is::

        Δ = I − D^-½ HHᵀ D^-½,   H[i, j] = exp(−distance(i, j) / h)

    H[i, j] is 0 unless sample i is in the hyperedge of sample j, and h is the bandwidth. The
    diagonal matrix D holds the row sums of HHᵀ, and I is the identity. K-means then clusters the
    samples by the eigenvectors of Δ with the smallest non-zero eigenvalues. Distances are
    Euclidean, so standardise the features first.

    Parameters
    ----------
    n_clusters : int, default=2
        The number of clusters to find.
    n_neighbors : int, default=2
        The neighbours in each hyperedge. The number is raised, up to 64, while the hypergraph
        has more separate pieces than clusters, or a piece under a fifth of the mean cluster size.
    n_components : int, default=3
        The number of eigenvectors that k-means receives. More can tell more clusters apart.
    graph : {"hyper", "simple"}, default="hyper"
        With "simple", ordinary edges from a sample to each neighbour replace the hyperedges.
    bandwidth : float or "auto", default="auto"
        The distance h > 0 over which similarity decays. The paper has 1. "auto" is the distance
        from each sample to its farthest neighbour, or the median of those if that is larger.
    random_state : int or None, default=0
        The seed of k-means. With None, the clusters may differ from fit to fit.

    Attributes
    ----------
    labels_ : ndarray of shape (n_samples,)
        The cluster of each sample, numbered from 0.
    embedding_ : ndarray of shape (n_samples, n_components + n_pieces)
        What k-means clustered: the rescaled eigenvectors, and a column that marks each separate
        piece of the hypergraph. Very few samples give fewer eigenvectors.
    eigenvalues_ : ndarray of shape (n_components,)
        The eigenvalues of those eigenvectors, ascending. A small one stands for a clean cut.
    n_neighbors_ : int
        The number of neighbours that was used.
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
    >>> from eegpipe.models import HypergraphClustering
    >>> X = np.random.default_rng(0).normal(size=(40, 2))
    >>> X[20:] += 10  # two clouds of 20 samples
    >>> labels = HypergraphClustering().fit(X).labels_
    >>> np.array_equal(labels == labels[0], np.arange(40) < 20)  # each cloud is one cluster
    True
    """

    def __init__(
        self,
        *,
        n_clusters: int = 2,
        n_neighbors: int = 2,
        n_components: int = 3,
        graph: str = "hyper",
        bandwidth: float | str = "auto",
        random_state: int | None = 0,
    ) -> None:
        self.n_clusters = n_clusters
        self.n_neighbors = n_neighbors
        self.n_components = n_components
        self.graph = graph
        self.bandwidth = bandwidth
        self.random_state = random_state

    def fit(self, X: Samples, y: ArrayLike | None = None) -> Self:
        """Find the cluster of each sample, and store it in `labels_`.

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
        self.labels_ = self._partition(values, self._count("n_clusters"))
        return self


class HypergraphClassifier(ClassifierMixin, _Hypergraph):
    """Classifier that clusters the samples, and uses the labels only to name the clusters.

    This is the decoder of [1]_. It clusters as `HypergraphClustering` does, where the formula is
    given: each sample forms a hyperedge with its neighbours, and their similarity is
    exp(−distance / h). Each cluster then takes the class of most of its labelled samples. Expect
    scores near chance unless the classes form clusters by themselves.

    Where a vote is tied, which the paper leaves open, the labelled sample of the cluster that is
    nearest to the sample in question has the casting vote.

    Samples passed to `fit` as `X_unlabeled` join the hypergraph, as the test trial does in the
    paper. In `predict`, a sample takes the cluster of the nearest fitted sample.

    Parameters
    ----------
    n_clusters : int or None, default=None
        The number of clusters. None is the number of classes. With more, a class can take several.
    n_neighbors : int, default=2
        The neighbours in each hyperedge. The number is raised, up to 64, while the hypergraph
        has more separate pieces than clusters, or a piece under a fifth of the mean cluster size.
    n_components : int, default=3
        The number of eigenvectors that k-means receives. More can tell more clusters apart.
    graph : {"hyper", "simple"}, default="hyper"
        With "simple", ordinary edges from a sample to each neighbour replace the hyperedges.
    bandwidth : float or "auto", default="auto"
        The distance h > 0 over which similarity decays. The paper has 1. "auto" is the distance
        from each sample to its farthest neighbour, or the median of those if that is larger.
    class_weight : dict, "balanced" or None, default=None
        How much each class's samples count in the vote. "balanced" makes up for unequal class
        sizes, and None counts every sample once.
    random_state : int or None, default=0
        The seed of k-means. With None, the clusters may differ from fit to fit.

    Attributes
    ----------
    classes_ : ndarray of shape (n_classes,)
        The class labels, sorted.
    rows_ : ndarray of shape (n_fitted, n_features)
        The fitted samples: the labelled ones, and then the unlabelled ones.
    codes_ : ndarray of shape (n_samples,)
        The class of each labelled sample, as its place in `classes_`.
    clusters_ : ndarray of shape (n_fitted,)
        The cluster of each fitted sample, numbered from 0.
    votes_ : ndarray of shape (n_clusters, n_classes)
        Each class's share of the vote in each cluster. A cluster without labelled samples gets
        the shares over all clusters.
    transduction_ : ndarray of shape (n_unlabeled,)
        The class of each sample of `X_unlabeled`.
    embedding_ : ndarray of shape (n_fitted, n_components + n_pieces)
        What k-means clustered, as in `HypergraphClustering`.
    eigenvalues_ : ndarray of shape (n_components,)
        The smallest non-zero eigenvalues of the Laplacian, ascending.
    n_neighbors_ : int
        The number of neighbours that was used.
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
    >>> from eegpipe.models import HypergraphClassifier
    >>> X = np.random.default_rng(0).normal(size=(40, 2))
    >>> X[20:] += 10  # two clouds of 20 samples
    >>> model = HypergraphClassifier().fit(X[[0, 39]], ["rest", "task"], X_unlabeled=X[1:39])
    >>> model.predict([[0, 1], [9, 11]]).tolist()  # one label was enough for each cloud
    ['rest', 'task']
    """

    def __init__(
        self,
        *,
        n_clusters: int | None = None,
        n_neighbors: int = 2,
        n_components: int = 3,
        graph: str = "hyper",
        bandwidth: float | str = "auto",
        class_weight: ClassWeight = None,
        random_state: int | None = 0,
    ) -> None:
        self.n_clusters = n_clusters
        self.n_neighbors = n_neighbors
        self.n_components = n_components
        self.graph = graph
        self.bandwidth = bandwidth
        self.class_weight = class_weight
        self.random_state = random_state

    def fit(self, X: Samples, y: ArrayLike, X_unlabeled: Samples | None = None) -> Self:
        """Cluster all samples, and let the labelled ones vote on each cluster's class.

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
        values, codes = self._fit_labelled(X, y)
        n_clusters = len(self.classes_) if self.n_clusters is None else self._count("n_clusters")
        self.rows_ = np.vstack([values, self._unlabelled(X_unlabeled)])
        self.clusters_ = self._partition(self.rows_, n_clusters)
        votes = np.zeros((n_clusters, len(self.classes_)))
        np.add.at(votes, (self.clusters_[: len(codes)], codes), self._row_weights(codes))
        self.votes_ = shares(np.where(votes.any(axis=1, keepdims=True), votes, votes.sum(axis=0)))
        self.codes_, joined = codes, slice(len(codes), None)
        decided = self._with_casting_votes(self.rows_[joined], self.clusters_[joined])
        self.transduction_ = self.classes_[decided.argmax(axis=1)]
        return self

    def predict_proba(self, X: Samples) -> np.ndarray:
        """Give each class's share of the vote, in the cluster of the nearest fitted sample.

        Parameters
        ----------
        X : FeatureMatrix or array-like of shape (n_samples, n_features)
            Samples with the features seen in `fit`.

        Returns
        -------
        ndarray of shape (n_samples, n_classes)
            The shares, in the order of `classes_`. Each row sums to 1.
        """
        values = self._input(X)
        clusters = self.clusters_[pairwise_distances_argmin(values, self.rows_)]
        return self._with_casting_votes(values, clusters)

    def predict(self, X: Samples) -> np.ndarray:
        """Predict the class that won the vote, in the cluster of the nearest fitted sample.

        Parameters
        ----------
        X : FeatureMatrix or array-like of shape (n_samples, n_features)
            Samples with the features seen in `fit`.

        Returns
        -------
        ndarray of shape (n_samples,)
            One of `classes_` for each sample.
        """
        best = self.predict_proba(X).argmax(axis=1)
        return self.classes_[best]

    def _with_casting_votes(self, values: np.ndarray, clusters: np.ndarray) -> np.ndarray:
        """The votes of each sample's cluster. In a tie, its nearest voter gets a second vote."""
        votes = self.votes_[clusters]
        if not hasattr(self, "codes_"):  # saved in format version 1 or 2, which kept no labels
            return votes
        for cluster in np.unique(clusters):
            leading = np.isclose(self.votes_[cluster], self.votes_[cluster].max())
            if leading.sum() > 1:
                inside = self.clusters_[: len(self.codes_)] == cluster
                voters = np.flatnonzero((inside | ~inside.any()) & leading[self.codes_])
                asking = np.flatnonzero(clusters == cluster)
                nearest = voters[pairwise_distances_argmin(values[asking], self.rows_[voters])]
                votes[asking, self.codes_[nearest]] += 1 / len(voters)
        return shares(votes)
