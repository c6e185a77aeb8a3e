"""The median of finite numbers, several times as fast as NumPy's."""

import numpy as np


def medians(x: np.ndarray, axis: int) -> np.ndarray:
    """Return `np.median(x, axis)`. NumPy's selection is vectorised only for one place at a time."""
    middle = x.shape[axis] // 2
    parted = np.moveaxis(x, axis, -1).copy()
    parted.partition(middle)
    if x.shape[axis] % 2:
        return parted[..., middle].copy()
    return (parted[..., :middle].max(axis=-1) + parted[..., middle]) / 2
