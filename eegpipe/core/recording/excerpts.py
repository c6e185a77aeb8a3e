"""Copying parts of some channels out of a recording, which may be too large to copy whole."""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

_BLOCK_VALUES = 2**16  # so that a block and what is made of it stay in the cache

Picks = Sequence[int] | np.ndarray


def samples_at(data: np.ndarray, picks: Picks, times: np.ndarray) -> np.ndarray:
    """Return `data[np.ix_(picks, times)]`, in a third of the time."""
    chosen = np.empty((len(picks), len(times)), data.dtype)
    for row, pick in zip(chosen, picks, strict=True):
        row[:] = data[pick][times]
    return chosen


def excerpts(
    data: np.ndarray, picks: Picks, starts: np.ndarray, length: int, *, stride: int = 1
) -> Iterator[np.ndarray]:
    """Yield the `length` samples from each start on, in blocks (excerpts, channels, samples).

    There is at least one block, and each is a copy. `stride` leaves out samples within an excerpt.
    """
    every = sliding_window_view(data, length, axis=1)[..., ::stride]
    count = max(1, _BLOCK_VALUES // max(1, len(picks) * every.shape[2]))
    for first in range(0, max(len(starts), 1), count):
        yield every[np.asarray(picks, dtype=int), starts[first : first + count, None]]
