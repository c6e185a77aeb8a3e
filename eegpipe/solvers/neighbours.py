"""Exact nearest neighbours among the rows of one matrix.

Each distance is computed once and serves both of its rows, which halves the work of a general
search such as scikit-learn's. Of equal distances, the lower row number wins.
"""

import numba
import numpy as np

_TILE = 512


def nearest(X: np.ndarray, k: int) -> tuple[np.ndarray, np.ndarray]:
    """Distances to each row's k nearest other rows, and their numbers; fewer if rows are few."""
    n, k = len(X), min(k, len(X) - 1)
    X = X - X.mean(axis=0)
    squares = np.einsum("ij,ij->i", X, X)
    distances, neighbours, limits = (
        np.full((n, k), np.inf),
        np.zeros((n, k), int),
        np.full(n, np.inf),
    )
    for i in range(0, n, _TILE):
        for j in range(i, n, _TILE):
            products = X[i : i + _TILE] @ X[j : j + _TILE].T
            _offer_tile(products, i, j, squares, distances, neighbours, limits)
    return np.sqrt(np.maximum(distances, 0.0)), neighbours


@numba.njit(cache=True, nogil=True)
def _offer_tile(
    products: np.ndarray,
    top: int,
    left: int,
    squares: np.ndarray,
    distances: np.ndarray,
    neighbours: np.ndarray,
    limits: np.ndarray,
) -> None:
    """Insert a tile's pairs into each row's sorted list. `limits` repeats their last entries."""
    their_squares, their_limits = squares[left:], limits[left:]
    for a in range(len(products)):
        i, row = top + a, products[a]
        for b in range(np.uint64(max(0, i + 1 - left)), np.uint64(len(row))):
            distance = squares[i] + their_squares[b] - 2 * row[b]
            if distance >= max(limits[i], their_limits[b]):
                continue
            j = left + np.int64(b)
            for one, other in ((i, j), (j, i)):
                if distance < limits[one]:
                    place = distances.shape[1] - 1
                    while place and distances[one, place - 1] > distance:
                        distances[one, place] = distances[one, place - 1]
                        neighbours[one, place] = neighbours[one, place - 1]
                        place -= 1
                    distances[one, place], neighbours[one, place] = distance, other
                    limits[one] = distances[one, -1]
