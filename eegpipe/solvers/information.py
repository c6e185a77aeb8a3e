"""Greedy selection by mutual information: mRMR (Peng et al. 2005) and CMIM (Fleuret 2004)."""

import numpy as np
from scipy.special import xlogy


def discretize(X: np.ndarray, n_bins: int) -> np.ndarray:
    """Each column's values as numbers of equally filled bins."""
    edges = np.quantile(X, np.arange(1, n_bins) / n_bins, axis=0)
    return sum((edge < X for edge in edges), np.zeros(X.shape, dtype=np.int32))


def mutual_information(levels: np.ndarray, other: np.ndarray) -> np.ndarray:
    """I(column; other) in nats, for each column of discrete `levels`."""
    (n, d), a, b = levels.shape, int(levels.max()) + 1, int(other.max()) + 1
    cells = (levels + a * np.arange(d)) * b + other[:, None]
    joint = np.bincount(cells.ravel(), minlength=d * a * b).reshape(d, a, b) / n
    first, second = joint.sum(axis=2), joint.sum(axis=1)
    marginal = xlogy(first, first).sum(axis=1) + xlogy(second, second).sum(axis=1)
    return np.maximum(xlogy(joint, joint).sum(axis=(1, 2)) - marginal, 0.0)


def greedy_order(levels: np.ndarray, y: np.ndarray, count: int, *, conditional: bool) -> np.ndarray:
    """All columns, best first: `count` picked one at a time, and the rest by their last score.

    mRMR's score is I(x; y) less the mean of I(x; s) over the picked s. CMIM's is the least
    I(x; y | s).
    """
    score = relevance = mutual_information(levels, y)
    picked: list[int] = []
    overlap, least = np.zeros(len(score)), np.full(len(score), np.inf)
    unwanted = np.ptp(levels, axis=0) == 0  # a constant overlaps with nothing, and so would win
    while len(picked) < min(count, (~unwanted).sum() + len(picked)):
        picked.append(int(np.where(unwanted, -np.inf, score.round(12)).argmax()))
        unwanted[picked[-1]] = True
        latest = levels[:, picked[-1]]
        shared = mutual_information(levels, latest)
        if conditional:
            both = mutual_information(levels, latest * (y.max() + 1) + y)
            score = least = np.minimum(least, both - shared)
        else:
            overlap += shared
            score = relevance - overlap / len(picked)
    rest = np.lexsort((-score.round(12), unwanted))
    return np.concatenate([picked, rest[~np.isin(rest, picked)]]).astype(int)
