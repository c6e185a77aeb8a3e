"""Laying stored arrays end to end as doubles, without holding both them and the result."""

from collections.abc import Iterable, Iterator
from itertools import product

import numpy as np

from eegpipe.runtime.scratch import Shelf, hand_back_freed_memory, is_large, new_array, scratch_file

_BLOCK_VALUES = 2**17

# The number of a stack, and a part of it.
_Place = tuple[int, tuple[slice, ...]]


def join_stacks(stacks: list[np.ndarray], name: str) -> np.ndarray:
    """Return (channels, samples) from stacks of (pieces, channels, samples). Empties the list."""
    if len(stacks) == 1 and _serves_as_it_is(stacks[0]):
        return stacks.pop()[0]
    shapes = [stack.shape for stack in stacks]
    places = [(i, part) for i, stack in enumerate(stacks) for part in _parts(stack)]
    if not stacks[0].flags.writeable:  # it is mapped from a file, and takes up no memory
        samples = _filled(shapes, places, (stacks[i][part] for i, part in places), name)
        stacks.clear()
        return samples
    with scratch_file(name) as store:
        shelf = Shelf(store)
        tickets = [shelf.put(stacks[i][part]) for i, part in places]
        stacks.clear()
        if len(shapes) > 1:
            hand_back_freed_memory()
        return _filled(shapes, places, map(shelf.get, tickets), name)


def _serves_as_it_is(stack: np.ndarray) -> bool:
    is_like_result = len(stack) == 1 and stack.dtype == float and stack.flags.carray
    return is_like_result and not is_large(stack.shape)


def _parts(stack: np.ndarray) -> Iterator[tuple[slice, ...]]:
    """Cut a stack into blocks, each of which lies together where it is stored."""
    steps, room = [1, 1, 1], _BLOCK_VALUES
    for axis in np.argsort(stack.strides):
        steps[axis] = max(1, min(room, stack.shape[axis]))
        room //= stack.shape[axis]
    starts = (range(0, length, step) for length, step in zip(stack.shape, steps, strict=True))
    for corner in product(*starts):
        yield tuple(slice(start, start + step) for start, step in zip(corner, steps, strict=True))


def _filled(
    shapes: list[tuple[int, ...]], places: list[_Place], blocks: Iterable[np.ndarray], name: str
) -> np.ndarray:
    edges = np.cumsum([0, *(n_pieces * length for n_pieces, _, length in shapes)])
    samples = new_array((shapes[0][1], int(edges[-1])), name)
    for (i, part), block in zip(places, blocks, strict=True):
        n_pieces, n_channels, length = shapes[i]
        own = samples[:, edges[i] : edges[i + 1]].reshape(n_channels, n_pieces, length, copy=False)
        own.swapaxes(0, 1)[part] = block
    return samples
