"""Frequency bands: the papers' fixed sets, the user's own, and bands that follow the IAF."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from eegpipe.runtime.errors import SettingError, unknown

BandSpec = str | Mapping[str, Sequence[float]]

NOMINAL_IAF = 10.0
IAF_RANGE = (7.5, 12.5)

_NAMES = ("delta", "theta", "alpha", "beta", "gamma")
_FIXED: dict[str, dict[str, tuple[float, float]]] = {
    "standard": dict(zip(_NAMES, pairwise((1, 4, 8, 13, 30, 50)), strict=True)),
    "seed-iv": dict(zip(_NAMES, pairwise((1, 4, 8, 14, 31, 50)), strict=True)),
    # Papers print 1-3, 4-7, 8-13, 14-30 and 31-50 Hz, which are bins of 1 Hz with both ends in.
    "seed": dict(zip(_NAMES, pairwise((1, 4, 8, 14, 31, 50)), strict=True)),
    # Those numbers as edges leave holes. Files up to format version 2 were made with them.
    "seed-2": dict(zip(_NAMES, [(1, 3), (4, 7), (8, 13), (14, 30), (31, 50)], strict=True)),
}
IAF_SETS = ("iaf", "iaf-broad")


@dataclass(frozen=True)
class Band:
    """The frequencies from `low` up to but not including `high`, in Hz.

    The edges of an IAF-adjusted band are those at an IAF of 10 Hz. Each moves by its `shift`
    times the IAF's distance from 10 Hz.
    """

    name: str
    low: float
    high: float
    shift: tuple[float, float] = (0.0, 0.0)

    def split(self, parts: int) -> list["Band"]:
        """Equal parts, each under this band's name."""
        edges = pairwise(np.linspace(self.low, self.high, parts + 1).tolist())
        shifts = pairwise(np.linspace(*self.shift, parts + 1).tolist())
        return [Band(self.name, *edge, shift) for edge, shift in zip(edges, shifts, strict=True)]


def resolve_bands(spec: BandSpec, pass_band: tuple[float, float]) -> tuple[Band, ...]:
    """The bands that `spec` means for data that holds only the frequencies in `pass_band`.

    A preset is trimmed to fit. The user's own bands are taken as given, or refused.
    """
    if not isinstance(spec, str):
        if not spec:
            raise SettingError("The set of bands is empty. Give at least one, as alpha = [8, 13].")
        return tuple(_own_band(name, edges, pass_band) for name, edges in spec.items())
    if spec in IAF_SETS:
        return _iaf_bands(pass_band, broad=spec == "iaf-broad")
    if spec not in _FIXED:
        raise unknown("set of bands", spec, (*_FIXED, *IAF_SETS))
    lowest, highest = pass_band
    bands = (Band(n, max(lo, lowest), min(hi, highest)) for n, (lo, hi) in _FIXED[spec].items())
    fitting = tuple(band for band in bands if band.high - band.low >= 1)
    if not fitting:
        raise SettingError(
            f"No band of the set {spec!r} lies within the data's {lowest:g}-{highest:g} Hz."
        )
    return fitting


def bands_beyond(spec: object, pass_band: tuple[float, float]) -> list[Band]:
    """The bands of a fixed set that `resolve_bands` leaves out, with their full edges."""
    lowest, highest = pass_band
    edges = _FIXED.get(spec, {}) if isinstance(spec, str) else {}
    return [
        Band(n, lo, hi) for n, (lo, hi) in edges.items() if min(hi, highest) - max(lo, lowest) < 1
    ]


def lie_within(middles: np.ndarray, frequencies: Sequence[float]) -> np.ndarray:
    """Which bands have their middle between two frequencies. If none has, all count."""
    inside = (frequencies[0] <= middles) & (middles <= frequencies[1])
    return inside if inside.any() else ~inside


def follows_iaf(options: Mapping[str, object]) -> bool:
    """Whether IAF-adjusted bands are named anywhere in the nested options of features."""
    nested = (value for value in options.values() if isinstance(value, Mapping))
    return options.get("bands") in IAF_SETS or any(map(follows_iaf, nested))


def band_edges(bands: Sequence[Band], iaf: np.ndarray) -> np.ndarray:
    """Edges in Hz, shaped (windows, bands, 2), given each window's IAF."""
    nominal = np.array([(band.low, band.high) for band in bands], dtype=float)
    shift = np.array([band.shift for band in bands])
    return nominal + shift * (iaf[:, None, None] - NOMINAL_IAF)


def _own_band(name: str, edges: Sequence[float], pass_band: tuple[float, float]) -> Band:
    if len(edges) != 2 or not 0 <= edges[0] < edges[1]:
        raise SettingError(f"Band {name!r} needs a lower and a higher edge in Hz, not {edges}.")
    low, high = edges
    if low < pass_band[0] - 1e-6 or high > pass_band[1] + 1e-6:
        raise SettingError(
            f"Band {name!r} ({low:g}-{high:g} Hz) lies outside the {pass_band[0]:g}-"
            f"{pass_band[1]:g} Hz that the data holds, given its filter and Nyquist frequency. "
            "Narrow the band, or widen the filter."
        )
    return Band(name, float(low), float(high))


def _iaf_bands(pass_band: tuple[float, float], *, broad: bool) -> tuple[Band, ...]:
    """Klimesch's theta and alpha bands, then three of beta and three of gamma."""
    top = min(pass_band[1], 50.0)
    if top < IAF_RANGE[1] + 26:
        raise SettingError(
            f"The IAF-adjusted gamma bands need frequencies up to {IAF_RANGE[1] + 26:g} Hz, "
            f"but the data ends at {top:g} Hz. Widen the filter, or use fixed bands."
        )
    edges = [(NOMINAL_IAF + offset, 1.0) for offset in (-6, -4, -2, 0, 2, 8, 14)]
    edges += [(30 + (top - 30) * k / 3, 1 - k / 3) for k in range(4)]
    names = ["theta"] + [f"{name}{k}" for name in _NAMES[2:] for k in (1, 2, 3)]
    if broad:
        edges, names = [edges[i] for i in (0, 1, 4, 7, 10)], list(_NAMES[1:])
    return tuple(
        Band(name, low, high, (low_shift, high_shift))
        for name, ((low, low_shift), (high, high_shift)) in zip(names, pairwise(edges), strict=True)
    )
