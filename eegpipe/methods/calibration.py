"""From a model's scores to probabilities that come true as often as they say."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import optimize, special

from eegpipe.core.design.rows import first_rows, group_index, means_by
from eegpipe.methods.held_out import HeldOut

# Above zero, so that the likeliest class is the best scored one even where scores mean nothing.
_LEAST_SLOPE = 1e-3


@dataclass(frozen=True)
class Calibration:
    """p ∝ exp(slope · score + offset), as in temperature scaling (Guo et al. 2017).

    The offsets are a multiple of the logarithms of the classes' shares. That makes two numbers to
    fit, which a handful of subjects can settle.
    """

    slope: float
    offsets: list[float]

    @classmethod
    def fit(cls, scores: np.ndarray, codes: np.ndarray, n_units: int) -> Self:
        """Fit to held-out `scores` (rows, classes), whose true classes are the indices `codes`.

        Windows are not independent, so the number of units that were labelled sets how sure it
        can get: with all of them right, as sure as the rule of succession allows (Platt 1999).
        """
        n_classes, centred = scores.shape[1], scores - scores.mean(axis=1, keepdims=True)
        targets = (n_units * np.eye(n_classes)[codes] + 1) / (n_units + n_classes)
        spread, log_shares = float(centred.std()) or 1.0, np.log(targets.mean(axis=0))
        # With a row for each class, as NumPy is slow to sum along a short last axis.
        terms = np.array([centred.T / spread, np.repeat(log_shares[:, None], len(scores), axis=1)])
        targets = np.ascontiguousarray(targets.T)

        def loss(weights: np.ndarray) -> tuple[float, np.ndarray]:
            log_p = special.log_softmax(np.tensordot(weights, terms, 1), axis=0)
            gradient = np.tensordot(terms, np.exp(log_p) - targets, 2)
            return -np.vdot(targets, log_p) / len(scores), gradient / len(scores)

        bounds = [(_LEAST_SLOPE, None), (-1.0, 2.0)]
        slope, gain = optimize.minimize(loss, [1.0, 0.0], jac=True, bounds=bounds).x
        return cls(float(slope / spread), (gain * log_shares).tolist())

    def probabilities(self, scores: np.ndarray) -> np.ndarray:
        """Return a probability for each row and class."""
        return special.softmax(self.slope * scores + self.offsets, axis=1)


# For a model that has met a single class.
CERTAIN = Calibration(0.0, [0.0])


def calibrations_of(held_out: HeldOut) -> dict[str, Calibration]:
    """Return the calibration of a "window", and that of the mean scores of a "trial"."""
    scores, codes, rows, n_units, _ = held_out
    trial = group_index(rows)
    return {
        "window": Calibration.fit(scores, codes, n_units),
        "trial": Calibration.fit(means_by(scores, trial), codes[first_rows(trial)], n_units),
    }
