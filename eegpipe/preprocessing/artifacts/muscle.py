"""Finding muscle: components of the fast frequencies whose excess has a flat spectrum."""

import numpy as np

from eegpipe.core.positions import is_placed
from eegpipe.preprocessing.artifacts.excess import Excess, typical_power

# It ends below both mains frequencies.
BAND = (20.0, 45.0)
# What its ICA sees. The slow rhythms would take the components that each muscle needs.
FITTED_BAND, FLATTENING = (8.0, 47.0), 1.0
# The data has to reach this far for a flat spectrum to show.
LEAST_HZ = 35.0

_LOWER, _UPPER, _BEYOND = (15.0, 27.0), (29.0, 45.0), (45.5, 47.0)
_LEAST_FLATNESS = 0.5
_LEAST_BREADTH = 0.3
_LEAST_FLANK = 0.2
_LEAST_STRENGTH = 4.0
_LEAST_DEGREES_FROM_VERTEX, _DEGREES_OF_THE_EDGE = 50.0, 70.0


def find_muscle(
    power: np.ndarray, freqs: np.ndarray, maps: np.ndarray, positions: np.ndarray
) -> dict[int, str]:
    """Return the components that are muscle, with the reason for each.

    `power` is (components, freqs, frames), each as it is over all electrodes.
    """
    typical, found = typical_power(power), {}
    for i, own in enumerate(power):
        model = Excess.fit(own, _within(freqs, BAND), typical)
        strength = np.quantile(model.strength, 1 - min(0.01, 4 / len(model.strength)))
        place = positions[np.abs(maps[:, i]).argmax()]
        if strength > _LEAST_STRENGTH and is_flat(model.spectrum, freqs) and _may_be_muscle(place):
            steady = np.median(model.strength) > _LEAST_STRENGTH / 2
            kind = "steady muscle" if steady else "muscle bursts"
            found[i] = f"{kind}: flat spectrum, up to {strength:.0f} times the brain's fast power"
    return found


def is_flat(spectrum: np.ndarray, freqs: np.ndarray) -> bool:
    """The brain's spectrum falls steeply from beta to gamma, and its rhythms have two flanks."""
    lower, upper, beyond = (spectrum[_within(freqs, band)] for band in (_LOWER, _UPPER, _BEYOND))
    level = np.median(upper)
    falls = level <= _LEAST_FLATNESS * lower.mean()
    is_narrow = level <= _LEAST_BREADTH * upper.max()
    is_gamma_alone = len(beyond) > 0 and max(lower.mean(), *beyond) < _LEAST_FLANK * level
    return not (falls or is_narrow or is_gamma_alone)


def is_over_muscle(positions: np.ndarray) -> np.ndarray:
    """Return which channels lie at the edge of the cap, over the jaw, forehead or neck."""
    return _degrees_from_vertex(positions) > _DEGREES_OF_THE_EDGE


def _may_be_muscle(place: np.ndarray) -> bool:
    """No muscle lies under the top of the head."""
    if not is_placed(place[None])[0]:
        return True
    return bool(_degrees_from_vertex(place) > _LEAST_DEGREES_FROM_VERTEX)


def _degrees_from_vertex(positions: np.ndarray) -> np.ndarray:
    x, y, z = (positions - [0.0, 0.015, 0.04]).T
    return np.degrees(np.arctan2(np.hypot(x, y), z))


def _within(freqs: np.ndarray, band: tuple[float, float]) -> np.ndarray:
    return (freqs >= band[0]) & (freqs <= band[1])
