"""Values drawn on the head."""

import mne
import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.patches import Circle

from eegpipe.core.positions import is_placed
from eegpipe.viz.scalp_positions import flatten

_LEAST_TO_INTERPOLATE = 8


def draw_scalp(
    ax: Axes,
    values: np.ndarray,
    positions: np.ndarray,
    *,
    vlim: tuple[float | None, float | None],
    cmap: str,
    image_interp: str = "cubic",
) -> ScalarMappable:
    """Draw the map of the electrodes that have a position, and return its image."""
    placed = is_placed(positions)
    if placed.sum() < _LEAST_TO_INTERPOLATE:
        return _draw_discs(ax, values[placed], flatten(positions)[placed], vlim, cmap)
    image, _ = mne.viz.plot_topomap(
        values[placed],
        flatten(positions)[placed],
        axes=ax,
        sphere=1.0,
        contours=0,
        show=False,
        vlim=vlim,
        cmap=cmap,
        image_interp=image_interp,
    )
    return image


def _draw_discs(
    ax: Axes,
    values: np.ndarray,
    places: np.ndarray,
    vlim: tuple[float | None, float | None],
    cmap: str,
) -> ScalarMappable:
    """A few electrodes say nothing of the scalp between them."""
    ax.add_patch(Circle((0, 0), 1.0, fill=False, color="black"))
    ax.plot([-0.15, 0, 0.15], [0.99, 1.15, 0.99], color="black", linewidth=1)
    ax.set(xlim=(-1.2, 1.2), ylim=(-1.2, 1.2), aspect="equal", xticks=[], yticks=[], frame_on=False)
    (x, y), (low, high) = places.T, vlim
    return ax.scatter(
        x, y, 200, values, cmap=cmap, vmin=low, vmax=high, edgecolors="grey", zorder=3
    )
