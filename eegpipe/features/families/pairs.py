"""Pairs of electrodes that mirror each other: left with right, and front with back."""

from collections.abc import Sequence

import numpy as np

from eegpipe.core.channels import Pairs, pairs_by_name, right_of
from eegpipe.core.positions import is_placed

_ROW_BEHIND = {"Fp": "O", "F": "P", "FC": "CP", "FT": "TP"}
_SITE_BEHIND = {"AF3": "CB1", "AF4": "CB2"}  # as SEED pairs them
_MIRROR_TOLERANCE = 0.08  # as a share of the cap's largest extent


def left_right_pairs(names: Sequence[str], positions: np.ndarray) -> Pairs:
    """Indices of (left, right), from 10-05 names, or else from positions."""
    return pairs_by_name(names, right_of) or _by_position(positions * [-1, 1, 1], axis=0)


def front_back_pairs(names: Sequence[str], positions: np.ndarray) -> Pairs:
    """Indices of (front, back), from 10-05 names, or else from positions."""
    return pairs_by_name(names, _behind) or _by_position(positions, axis=1)


def _behind(row: str, number: str, half: str) -> str | None:
    return (
        _ROW_BEHIND[row] + number + half if row in _ROW_BEHIND else _SITE_BEHIND.get(row + number)
    )


def _by_position(positions: np.ndarray, axis: int) -> Pairs:
    """Electrodes that are each other's nearest in the mirror, the higher on `axis` first."""
    placed = np.flatnonzero(is_placed(positions))
    if len(placed) < 2:
        return []
    points = positions[placed]
    if axis == 1:
        points = points - [0.0, (points[:, 1].max() + points[:, 1].min()) / 2, 0.0]
    mirrored = points * np.where(np.arange(3) == axis, -1, 1)
    distance = np.linalg.norm(mirrored[:, None] - points, axis=2)
    nearest, size = distance.argmin(axis=1), np.ptp(points, axis=0).max()
    pairs = []
    for i, j in enumerate(nearest):
        mutual = i != j and nearest[j] == i
        if mutual and points[i, axis] > 0 and distance[i, j] < _MIRROR_TOLERANCE * size:
            pairs.append((int(placed[i]), int(placed[j])))
    return pairs
