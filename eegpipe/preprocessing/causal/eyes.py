"""Removing blinks and sideways movements by a regression that learns as the samples come.

A lead is a difference between electrodes that shows the eyes. While its waves stand out from
its usual level, they are taken for the eyes, and each channel loses its share of them. That share
is the slope of a running regression on the lead. At other times the signal is left alone.
"""

import numpy as np

from eegpipe.core.positions import is_placed
from eegpipe.preprocessing.artifacts import ocular
from eegpipe.preprocessing.causal.running import RunningMean

# The seconds over which a lead's height, its usual level and the slopes are remembered.
_HEIGHT_SECONDS, _LEVEL_SECONDS, _SLOPE_SECONDS = 0.3, 20.0, 120.0
# A wave stands out if it exceeds both so many volts and so many standard deviations.
_LEAST_VOLTS, _LEAST_DEVIATIONS = 20e-6, 2.5
_DEVIATION_PER_GEOMETRIC_MEAN = 1.887  # of the absolute values of a normal variable
_FLOOR_VOLTS = 1e-7
# The slopes start at 0, with the weight of so many seconds of a wave that just stands out.
_PRIOR_SECONDS = 0.05


class EyeRegression:
    """Removes the eyes from channels at these positions. Without frontal ones it does nothing."""

    def __init__(self, positions: np.ndarray, sfreq: float) -> None:
        self._leads = [_Lead(weights, sfreq) for weights in _eye_leads(positions)]

    @property
    def is_possible(self) -> bool:
        """Whether the positions allow it."""
        return bool(self._leads)

    def push(self, x: np.ndarray, sound: np.ndarray) -> np.ndarray:
        """Return the samples, in volts, without the eyes. Only the `sound` ones are learnt from."""
        for lead in self._leads:
            x = lead.removed_from(x, sound)
        return x


class _Lead:
    def __init__(self, weights: np.ndarray, sfreq: float) -> None:
        self._weights = weights
        self._height = RunningMean(1, _HEIGHT_SECONDS * sfreq)
        self._level = RunningMean(1, _LEVEL_SECONDS * sfreq)
        self._products = RunningMean(len(weights), _SLOPE_SECONDS * sfreq)

    def removed_from(self, x: np.ndarray, sound: np.ndarray) -> np.ndarray:
        lead = self._weights @ x
        eyes = self._share_of_eyes(lead, sound) * lead
        products = self._products.push(x * eyes, sound)
        prior = _LEAST_VOLTS**2 * _PRIOR_SECONDS / _SLOPE_SECONDS
        return x - products / (self._weights @ products + prior) * eyes

    def _share_of_eyes(self, lead: np.ndarray, sound: np.ndarray) -> np.ndarray:
        """From 0, unless the waves stand out, towards 1. Blinks hardly move a geometric mean."""
        size = np.abs(lead[None])
        level = np.exp(self._level.push(np.log(size + _FLOOR_VOLTS), sound))
        least = np.maximum(_LEAST_VOLTS, _LEAST_DEVIATIONS * _DEVIATION_PER_GEOMETRIC_MEAN * level)
        power = np.maximum(size**2, self._height.push(size**2))
        return 1 - (least**2 / np.maximum(power, least**2))[0] ** 2


def _eye_leads(positions: np.ndarray) -> list[np.ndarray]:
    """The weights of the forehead against what lies behind it, and of temple against temple."""
    if not ocular.has_frontal_channels(positions):
        return []
    front, forehead = ocular.nearest_to_eyes(positions), ocular.on_forehead(positions)
    temples, is_left = front & ~forehead, positions[:, 0] < 0
    behind = is_placed(positions) & ~front
    near = behind & (positions[:, 1] > np.median(positions[behind, 1]))  # they have less alpha
    pairs = [
        (forehead if forehead.any() else front, near if near.any() else behind),
        (temples & is_left, temples & ~is_left),
    ]
    return [
        one / one.sum() - other / other.sum() for one, other in pairs if one.any() and other.any()
    ]
