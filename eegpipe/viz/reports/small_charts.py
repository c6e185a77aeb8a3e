"""Small line charts and scalp maps for a page, of which a report holds thousands.

Matplotlib takes a tenth of a second for each. These take a millisecond.
"""

import functools
from dataclasses import dataclass

import numpy as np
from scipy.interpolate import RBFInterpolator

from eegpipe.core.positions import is_placed
from eegpipe.viz.reports.png import as_png
from eegpipe.viz.scalp_positions import can_map, flatten

# Whole numbers keep a path short, so it is drawn in units of a third of a pixel.
_UNITS = 3
_MAP_PIXELS, _MAP_LEVELS = 40, 31
_BLUE_TO_RED = np.array([(5, 48, 97), (67, 147, 195), (247, 247, 247), (214, 96, 77), (103, 0, 31)])


@dataclass(frozen=True)
class Chart:
    """Lines as SVG paths, and ticks as (pixel, text), inside `width` by `height` pixels.

    In place of the paths it may have an `image`, which is a PNG in base64.
    """

    width: int
    height: int
    paths: list[str]
    x_ticks: list[tuple[float, str]]
    y_ticks: list[tuple[float, str]]
    scale: float = 1 / _UNITS
    image: str | None = None


def chart(
    lines: list[tuple[np.ndarray, np.ndarray]], width: int, height: int, depth: float = np.inf
) -> Chart:
    """Draw (x, y) lines on shared axes, which reach at most `depth` below the highest value."""
    xs, ys = (np.concatenate(values) for values in zip(*lines, strict=True))
    x_range = (xs.min(), max(xs.max(), xs.min() + 1e-9))
    y_range = (min(max(ys.min(), ys.max() - depth), ys.max() - 1e-9), ys.max())

    def across(x: np.ndarray) -> np.ndarray:
        return np.interp(x, x_range, (0, width))

    def down(y: np.ndarray) -> np.ndarray:
        return np.interp(y, y_range, (height, 0))

    paths = []
    for x, y in lines:
        points = np.rint(_UNITS * np.column_stack([across(x), down(y)])).astype(int)
        steps = " ".join(map(str, np.diff(points, axis=0).ravel().tolist())).replace(" -", "-")
        paths.append(f"M{points[0, 0]} {points[0, 1]}l{steps or '0 0'}")
    y_ticks = [(round(height - at, 1), text) for at, text in ticks_along(y_range, height, apart=20)]
    return Chart(width, height, paths, ticks_along(x_range, width), y_ticks)


def ticks_along(ends: tuple[float, float], pixels: int, apart: int = 45) -> list[tuple[float, str]]:
    """Return the pixel and the text of round numbers on an axis."""
    values = _ticks(*ends, most=pixels // apart)
    places = np.interp(values, ends, (0, pixels)).tolist()
    return [(round(at, 1), f"{x:g}") for at, x in zip(places, values.tolist(), strict=True)]


def _ticks(low: float, high: float, most: int) -> np.ndarray:
    """Round numbers between the two."""
    least_step = (high - low) / most
    steps = np.array([1, 2, 5, 10]) * 10 ** np.floor(np.log10(least_step))
    step = steps[steps >= 0.999 * least_step][0]
    ticks = np.arange(np.ceil(low / step), np.floor(high / step) + 1) * step + 0.0
    return ticks if len(ticks) > 1 or most > 20 else _ticks(low, high, most + 1)  # one is no scale


@functools.cache
def _palette() -> bytes:
    stops, shares = np.linspace(0, 1, len(_BLUE_TO_RED)), np.linspace(0, 1, _MAP_LEVELS)
    palette = np.column_stack([np.interp(shares, stops, tone) for tone in _BLUE_TO_RED.T])
    return palette.astype(np.uint8).tobytes()


@functools.lru_cache(maxsize=4)
def _pixel_weights(electrodes: tuple[tuple[float, ...], ...]) -> np.ndarray:
    """Each electrode's share in each pixel of a map. A study's recordings have the same ones."""
    axis = np.linspace(-1, 1, _MAP_PIXELS)
    pixels = np.stack(np.meshgrid(axis, axis[::-1]), axis=-1).reshape(-1, 2)
    return RBFInterpolator(electrodes, np.eye(len(electrodes)), kernel="linear")(pixels)


class ScalpMaps:
    """Draws maps of one set of electrodes as PNGs in base64, seen from above with the nose up."""

    def __init__(self, positions: np.ndarray) -> None:
        self._placed, self._weights = is_placed(positions), None
        if can_map(positions):
            electrodes = flatten(positions)[self._placed]
            self._weights = _pixel_weights(tuple(map(tuple, electrodes.tolist())))

    def draw(self, values: np.ndarray) -> str | None:
        """Return the map with its strongest electrode red, or None without positions."""
        if self._weights is None:
            return None
        scaled = self._weights @ values[self._placed] / values[np.abs(values).argmax()]
        levels = np.rint((np.clip(scaled, -1, 1) + 1) / 2 * (_MAP_LEVELS - 1)).astype(np.uint8)
        return as_png(levels.reshape(_MAP_PIXELS, _MAP_PIXELS), _palette())
