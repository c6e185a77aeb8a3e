"""Nearest-neighbour graphs, held sparse."""

import numpy as np
from scipy import sparse

from eegpipe.solvers.neighbours import nearest


def neighbour_matrix(neighbours: np.ndarray, values: np.ndarray) -> sparse.csr_array:
    """A square matrix whose row i holds `values[i]` in the columns `neighbours[i]`."""
    n, k = neighbours.shape
    return sparse.csr_array((values.ravel(), neighbours.ravel(), np.arange(n + 1) * k), (n, n))


def knn_laplacian(X: np.ndarray, k: int) -> sparse.csr_array:
    """D − S for the 0/1 graph with an edge where either row is among the other's k nearest."""
    _, neighbours = nearest(X, k)
    directed = neighbour_matrix(neighbours, np.ones(neighbours.shape))
    S = directed.maximum(directed.T)
    return sparse.csr_array(sparse.diags_array(S.sum(axis=1)) - S)


def sandwich(X: np.ndarray, middle: sparse.csr_array) -> np.ndarray:
    """XᵀMX for a symmetric sparse M, without a second array of the size of X."""
    total = np.zeros((X.shape[1],) * 2)
    for start in range(0, len(X), 4096):
        total += X[start : start + 4096].T @ (middle[start : start + 4096] @ X)
    return (total + total.T) / 2
