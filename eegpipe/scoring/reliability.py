"""Whether probabilities come true as often as they say."""

import numpy as np

_N_BINS = 10


def reliability(probability: np.ndarray, came_true: np.ndarray) -> np.ndarray:
    """Return rows of (mean probability, share that came true, count), for each tenth with any."""
    bins = np.minimum((probability * _N_BINS).astype(int), _N_BINS - 1)
    counts, said, true = (np.bincount(bins, w, _N_BINS) for w in (None, probability, came_true))
    used = counts > 0
    return np.column_stack([said[used] / counts[used], true[used] / counts[used], counts[used]])


def calibration_error(probabilities: np.ndarray, codes: np.ndarray) -> float:
    """Return the expected gap between the likeliest class's probability and its being true."""
    hits = probabilities.argmax(axis=1) == codes
    said, true, counts = reliability(probabilities.max(axis=1), hits).T
    return float(np.abs(said - true) @ counts / counts.sum())
