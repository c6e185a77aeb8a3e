"""Finding blinks and sideways movements by the field that the eyes make on the scalp."""

import numpy as np

from eegpipe.core.positions import is_placed
from eegpipe.preprocessing.artifacts import ocular
from eegpipe.runtime.medians import medians

BAND = (1.0, 6.0)
# What their ICA sees. Flattened fully, it would let more of the brain's slow waves into them.
FITTED_BAND, FLATTENING = (1.0, 30.0), 0.5

# In metres, in MNE's head frame: x to the right, y to the nose, z up.
_EYES = np.array([(-0.032, 0.082, -0.008), (0.032, 0.082, -0.008)])
_TEMPLES = np.array([(-0.072, 0.078, 0.01), (0.072, 0.078, 0.01)])
_REACHES = (0.02, 0.04, 0.1)
_MOST_SAMPLES = 20_000
_NORMAL_DEVIATION = 0.6745  # the median absolute value of a standard normal
_FAINT_VOLTS = 50e-6
_LEAST_FIT = 0.7
_SURE_FIT = 0.9
_LEAST_SLOW_SHARE = 0.55
_LEAST_SKEW, _LEAST_KURTOSIS_OF_SLOPE = 0.7, 4.0
# How high the waves must be: in volts, and in spreads of the median channel's slow waves.
_LEAST_IF_UNSURE, _LEAST_IF_SMOOTH = (38e-6, 6.0), (50e-6, 6.0)
_LEAST_BLINK, _LEAST_SIDEWAYS = (25e-6, 3.0), (14e-6, 2.0)


def find_eyes(
    sources: np.ndarray, maps: np.ndarray, positions: np.ndarray, eog: np.ndarray, sfreq: float
) -> dict[int, str]:
    """Return the components that come from the eyes, with the reason for each.

    `maps` is (channels, components), in volts for one unit of a source. `eog` may have no rows.
    """
    found = ocular.by_eog_and_map(sources, maps, positions, eog, sfreq)
    if not ocular.has_frontal_channels(positions):
        return found
    placed, slow = is_placed(positions), ocular.band_pass(sources, sfreq, (0.5, 8.0))
    beside_eyes = ocular.nearest_to_eyes(positions)[placed]
    spread, fields = _usual_spread(maps, slow), _fields_of_eyes(positions[placed])
    for i in np.flatnonzero(slow.var(axis=1) > _LEAST_SLOW_SHARE * sources.var(axis=1)).tolist():
        topography = maps[placed, i]
        if not beside_eyes[np.abs(topography - np.median(topography)).argmax()]:
            continue
        fit, sideways = _fit_to_eyes(topography, fields)
        if fit < _LEAST_FIT or (fit < _SURE_FIT and _is_one_electrode(topography)):
            continue
        height = np.abs(topography).max() * np.quantile(np.abs(slow[i]), 0.999)
        volts, spreads = _least_height(slow[i], sure=fit >= _SURE_FIT, sideways=sideways)
        if height > max(volts, spreads * spread):
            kind = "sideways eye movements" if sideways else "blinks"
            found[i] = f"{kind}: slow waves of {height * 1e6:.0f} µV, map {fit:.0%} like the eyes'"
    return dict(sorted(found.items()))


def is_faint(topography: np.ndarray, source: np.ndarray) -> bool:
    """Whether a component's waves are so low that the brain has a large share in them."""
    some = source[:: 1 + len(source) // (10 * _MOST_SAMPLES)]
    return bool(np.abs(topography).max() * np.quantile(np.abs(some), 0.999) < _FAINT_VOLTS)


def _usual_spread(maps: np.ndarray, sources: np.ndarray) -> float:
    """The median channel's robust standard deviation."""
    channels = maps @ sources[:, :: 1 + sources.shape[1] // _MOST_SAMPLES]
    deviations = np.abs(channels - medians(channels, axis=1)[:, None])
    return float(np.median(medians(deviations, axis=1)) / _NORMAL_DEVIATION)


def _least_height(course: np.ndarray, *, sure: bool, sideways: bool) -> tuple[float, float]:
    """The less a course is like that of the eyes, the larger it has to be.

    Eyes and lids move in jerks, and lids one way. The brain's frontal waves, as in sleep, are
    smooth and go both ways, but few of them go sideways.
    """
    jerks = _moment(np.diff(course), 4) - 3 > _LEAST_KURTOSIS_OF_SLOPE
    if sideways and not jerks:
        return _LEAST_IF_SMOOTH
    if not (jerks or abs(_moment(course, 3)) > _LEAST_SKEW):
        return np.inf, np.inf
    if not sure:
        return _LEAST_IF_UNSURE
    return _LEAST_SIDEWAYS if sideways else _LEAST_BLINK


def _moment(x: np.ndarray, order: int) -> float:
    """The standardised moment: 3 is the skew, and 4 the kurtosis."""
    scores = (x - x.mean()) / (x.std() or 1.0)
    return float(np.mean(np.multiply.reduce([scores] * order)))  # a power is far slower


def _fit_to_eyes(topography: np.ndarray, fields: np.ndarray) -> tuple[float, bool]:
    """The share of a map that the eyes' fields explain, and whether most of it is sideways."""
    fits = (topography @ fields) ** 2
    explained, total = fits[fits.sum(axis=1).argmax()], len(topography) * topography.var()
    return float(explained.sum() / (total or 1.0)), bool(explained[2] > explained[:2].sum())


def _fields_of_eyes(positions: np.ndarray) -> np.ndarray:
    """Orthonormal maps of lids, upward and sideways turns, shaped (variants, channels, 3).

    A lid that closes gives a field that falls with the distance. An eye is a dipole, and turning
    it adds one that points up or to the side.
    """
    offsets = positions[:, None] - _EYES
    distance = np.linalg.norm(offsets, axis=2)
    lids = (distance**-2).sum(axis=1)
    across, _, upwards = (offsets / distance[..., None] ** 3).sum(axis=1).T
    # Skull and scalp lead the sideways field towards the temples, and spread it more or less.
    to_temples = np.linalg.norm(positions[:, None] - _TEMPLES, axis=2)
    at_temples = [np.exp(-to_temples / reach) @ [-1, 1] for reach in _REACHES]
    variants = [
        np.column_stack([np.ones(len(positions)), lids, upwards, sideways])
        for sideways in (across, *at_temples)
    ]
    return np.linalg.qr(variants)[0][..., 1:]


def _is_one_electrode(topography: np.ndarray) -> bool:
    """A loose electrode near an eye makes slow waves too, but its neighbours do not see them."""
    second, first = np.sort(np.abs(topography - np.median(topography)))[-2:]
    return bool(second < 0.35 * first)
