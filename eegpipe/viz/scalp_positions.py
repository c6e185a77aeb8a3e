"""Where the electrodes lie in a map of the head."""

import numpy as np

from eegpipe.core.positions import is_placed

_HEAD_CENTRE = np.array([0.0, 0.015, 0.04])


def can_map(positions: np.ndarray) -> bool:
    """Whether enough electrodes have distinct positions for a map."""
    placed = positions[is_placed(positions)]
    return len(placed) >= 4 and len(np.unique(placed.round(4), axis=0)) == len(placed)


def flatten(positions: np.ndarray) -> np.ndarray:
    """Positions seen from above, as far from the middle as their angle from the top."""
    x, y, z = (positions - _HEAD_CENTRE).T
    axis_distance = np.hypot(x, y)
    polar_angle = np.arctan2(axis_distance, z)
    scale = polar_angle / np.maximum(axis_distance, 1e-9)
    flat = np.column_stack([x, y]) * scale[:, None]
    return 0.95 * flat / max(np.nanmax(np.linalg.norm(flat, axis=1)), np.pi / 2)
