"""ReliefF (Kononenko 1994)."""

import numpy as np
from scipy.spatial.distance import cdist


def relieff(X: np.ndarray, y: np.ndarray, n_neighbors: int, n_anchors: int) -> np.ndarray:
    """How much more each feature differs to a row's nearest misses than to its nearest hits.

    Features are scaled to their range, distances are Manhattan, and each other class counts by
    its prior. At most `n_anchors` rows, evenly spaced, are visited.
    """
    span = np.ptp(X, axis=0)
    X = X / np.where(span > 0, span, 1.0)
    priors = np.bincount(y) / len(y)
    members = [np.flatnonzero(y == k) for k in range(len(priors))]
    anchors = np.linspace(0, len(X) - 1, min(n_anchors, len(X))).round().astype(int)
    scores = np.zeros(X.shape[1])
    for i in anchors:
        distances = cdist(X[i : i + 1], X, "cityblock")[0]
        for k, rows in enumerate(members):
            rows = rows[rows != i]
            near = rows[np.argsort(distances[rows], kind="stable")[:n_neighbors]]
            if len(near):
                weight = -1.0 if k == y[i] else priors[k] / (1 - priors[y[i]])
                scores += weight * np.abs(X[near] - X[i]).mean(axis=0)
    return scores / len(anchors)
