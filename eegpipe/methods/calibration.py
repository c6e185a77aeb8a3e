"""From a model's scores to probabilities that come true as often as they say."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import optimize, special

# Above zero, so that the likeliest class is the best scored one even where scores mean nothing.
_LEAST_SLOPE = 1e-3
_N_BINS = 10


@dataclass(frozen=True)
class Calibration:
    """p ∝ exp(slope · score + offset), as in temperature scaling (Guo et al. 2017).

    The offsets are a multiple of the logarithms of the classes' shares. That makes two numbers to
    fit, which a handful of subjects can settle.
    """

    slope: float
    offsets: list[float]

    @classmethod
    def fit(cls, scores: np.ndarray, codes: np.ndarray, n_trials: int) -> Self:
        """Fit to held-out `scores` (rows, classes), whose true classes are the indices `codes`.

        Windows of a trial are not independent, so `n_trials` sets how sure it can get: with all
        of them right, as sure as the rule of succession allows (Platt 1999).
        """
        n_classes, centred = scores.shape[1], scores - scores.mean(axis=1, keepdims=True)
        targets = (n_trials * np.eye(n_classes)[codes] + 1) / (n_trials + n_classes)
        spread, log_shares = float(centred.std()) or 1.0, np.log(targets.mean(axis=0))
        terms = np.array([centred / spread, np.broadcast_to(log_shares, scores.shape)])

        def loss(weights: np.ndarray) -> tuple[float, np.ndarray]:
            log_p = special.log_softmax(np.tensordot(weights, terms, 1), axis=1)
            gradient = np.tensordot(terms, np.exp(log_p) - targets, 2)
            return -np.vdot(targets, log_p) / len(scores), gradient / len(scores)

        bounds = [(_LEAST_SLOPE, None), (-1.0, 2.0)]
        slope, gain = optimize.minimize(loss, [1.0, 0.0], jac=True, bounds=bounds).x
        return cls(float(slope / spread), (gain * log_shares).tolist())

    def probabilities(self, scores: np.ndarray) -> np.ndarray:
        """Return a probability for each row and class."""
        return special.softmax(self.slope * scores + self.offsets, axis=1)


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
