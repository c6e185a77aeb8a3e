"""The probabilistic hypergraph of Liang et al. (2019), and its spectral embedding."""

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import LinearOperator, eigsh

from eegpipe.solvers.graphs import neighbour_matrix
from eegpipe.solvers.neighbours import nearest

_MOST_NEIGHBOURS = 64
_DENSE_UP_TO = 200


def enough_neighbours(
    X: np.ndarray, n_neighbors: int, n_clusters: int
) -> tuple[np.ndarray, np.ndarray]:
    """Distances to each row's neighbours, and their numbers.

    With κ = 2 the hypergraph often falls into fragments, which would be taken for the clusters.
    So κ grows until there are no more pieces than clusters, and none is a mere splinter.
    """
    distances, neighbours = nearest(X, max(n_neighbors, _MOST_NEIGHBOURS))
    for k in range(min(n_neighbors, neighbours.shape[1]), neighbours.shape[1] + 1):
        links = neighbour_matrix(neighbours[:, :k], np.ones((len(X), k)))
        n_pieces, piece = connected_components(links, directed=False)
        if n_pieces <= n_clusters and np.bincount(piece).min() >= len(X) / (5 * n_clusters):
            break
    return distances[:, :k], neighbours[:, :k]


def affinity(
    distances: np.ndarray, neighbours: np.ndarray, bandwidth: float | None, *, simple: bool
) -> sparse.csr_array:
    """H W Dₑ⁻¹ Hᵀ for hyperedges of a row and its neighbours, or the weights of the simple graph.

    Similarity is exp(−distance / bandwidth). The paper's bandwidth of 1 underflows in many
    dimensions, so by default each hyperedge is measured against its own size, or the typical one.
    """
    sizes = distances[:, -1:]
    scale = bandwidth or np.maximum(sizes, np.median(sizes) or 1.0)
    links = neighbour_matrix(neighbours, np.maximum(np.exp(-distances / scale), 1e-12))
    if simple:
        return links.maximum(links.T)
    incidence = (links + sparse.eye_array(len(distances))).T
    # A hyperedge's weight is the sum of its similarities, and so is its degree: W Dₑ⁻¹ = I.
    return sparse.csr_array(incidence @ incidence.T)


def embed(weights: sparse.csr_array, n_components: int) -> tuple[np.ndarray, np.ndarray]:
    """Coordinates for k-means, and the smallest non-zero eigenvalues of Δ = I − D^-½ A D^-½.

    Each eigenvector is divided by the root of its eigenvalue, so that a clean cut outweighs a poor
    one. Separate pieces are cleaner than any cut, and are set further apart than all of them.
    """
    root = np.sqrt(weights.sum(axis=1))
    theta = sparse.diags_array(1 / root) @ weights @ sparse.diags_array(1 / root)
    n_pieces, piece = connected_components(weights, directed=False)
    null = root / np.sqrt(np.bincount(piece, root**2))[piece]  # an eigenvector on each piece
    k = min(n_components, len(root) - n_pieces)
    if len(root) <= max(_DENSE_UP_TO, 2 * k + 1):
        deflated = theta.toarray() - 3 * np.outer(null, null) * (piece[:, None] == piece)
        values, vectors = linalg.eigh(deflated, subset_by_index=(len(root) - k, len(root) - 1))
    else:
        operator = LinearOperator(
            theta.shape,
            lambda v: theta @ v - 3 * null * np.bincount(piece, null * v)[piece],
            dtype=float,
        )
        start = np.random.default_rng(0).standard_normal(len(root))
        values, vectors = eigsh(operator, k, which="LA", v0=start, ncv=max(40, 2 * k + 1), tol=1e-9)
    eigenvalues = np.maximum(1 - values[::-1], 1e-12)
    coordinates = vectors[:, ::-1] / root[:, None] / np.sqrt(eigenvalues)
    apart = 10 * np.ptp(coordinates, axis=0).max() * np.eye(n_pieces)[piece]
    return np.hstack([coordinates, apart]), eigenvalues
