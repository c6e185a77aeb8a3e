"""A large table that is in memory once, however many folds and workers take rows of it.

The rows lie in a file that has no name, each from the start of a page. A choice of rows is then a
new mapping of those pages, which to NumPy and to any estimator is an ordinary array. This needs
Linux. Elsewhere, and for small tables, rows are copied as usual.
"""

import ctypes
import functools
import mmap
import os
import sys
import weakref
from collections.abc import Callable
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

LEAST_BYTES = 64 * 2**20

_OPEN_FILES = "/proc/"  # through which a worker reaches a file that its parent holds open
_MAP_FIXED = 0x10
# Mapping more runs of neighbouring rows than this is slower than copying them.
_MOST_RUNS = 1500


class _Chosen(mmap.mmap):
    """Pages of the file `path`, with a row from each of the `offsets`."""

    path: str
    offsets: np.ndarray
    table: np.ndarray  # which keeps the file open


class _Place(NamedTuple):
    """Where an array's rows lie: each `skip` bytes after one of the `offsets` in a file."""

    path: str
    offsets: np.ndarray
    skip: int


def shared(values: np.ndarray) -> np.ndarray:
    """Return a read-only table with these values, whose rows `take_rows` need not copy."""
    if _place_of(values) or not _is_worth_sharing(values.shape):
        return values
    return shared_from(values.shape, lambda table: np.copyto(table, values))


def shared_from(shape: tuple[int, ...], fill: Callable[[np.ndarray], object]) -> np.ndarray:
    """Return a table of doubles that `fill` has written, as `shared` would, without a copy."""
    if not _is_worth_sharing(shape):
        fill(values := np.empty(shape))
        return values
    n_rows, n_columns = shape
    padded = (n_rows, -(-8 * n_columns // mmap.PAGESIZE) * mmap.PAGESIZE // 8)
    descriptor = os.memfd_create("eegpipe")
    try:
        # joblib sends a memmap to its workers by the name of its file.
        path = f"{_OPEN_FILES}{os.getpid()}/fd/{descriptor}"
        fill(np.asarray(np.memmap(path, np.float64, "w+", shape=padded))[:, :n_columns])
        table = np.memmap(path, np.float64, "r", shape=padded)
    except BaseException:
        os.close(descriptor)
        raise
    weakref.finalize(table, os.close, descriptor)
    return np.asarray(table)[:, :n_columns]


def _is_worth_sharing(shape: tuple[int, ...]) -> bool:
    """Short rows would be mostly padding."""
    is_large = 8 * shape[0] * shape[1] >= LEAST_BYTES and 8 * shape[1] >= 2 * mmap.PAGESIZE
    return is_large and sys.platform == "linux"


def take_rows(values: np.ndarray, rows: np.ndarray | slice) -> np.ndarray:
    """Return `values[rows]`. Rows of a shared table stay shared, and so read-only."""
    if isinstance(rows, slice) or (mapped := _mapped(values, rows)) is None:
        return values[rows]
    mapped.flags.writeable = False
    return mapped


def private_copy(values: np.ndarray) -> np.ndarray:
    """Return a copy that may be changed. Of a shared table, only what is changed takes memory."""
    mapped = _mapped(values, np.arange(len(values)))
    return np.array(values) if mapped is None else mapped


def _mapped(values: np.ndarray, rows: np.ndarray) -> np.ndarray | None:
    if (place := _place_of(values)) is None or not len(offsets := place.offsets[rows]):
        return None
    stride = values.strides[0]
    edges = [0, *(np.flatnonzero(np.diff(offsets) != stride) + 1).tolist(), len(offsets)]
    if len(edges) > _MOST_RUNS:
        return None
    pages = _Chosen(-1, len(offsets) * stride, flags=mmap.MAP_PRIVATE)
    pages.path, pages.offsets, pages.table = place.path, offsets, values
    start, access = _address(pages), mmap.PROT_READ | mmap.PROT_WRITE
    with open(place.path, "rb") as file:  # noqa: PTH123
        for first, last in pairwise(edges):
            at, size = start + first * stride, (last - first) * stride
            flags = mmap.MAP_PRIVATE | _MAP_FIXED
            if _libc().mmap(at, size, access, flags, file.fileno(), int(offsets[first])) != at:
                return None
    shape = (len(offsets), *values.shape[1:])
    return np.ndarray(shape, values.dtype, pages, place.skip, values.strides)


def _place_of(values: np.ndarray) -> _Place | None:
    """None unless these are neighbouring rows of a shared table, which nobody can have changed."""
    if values.flags.writeable or len(values) < 2 or min(values.strides) < 0:
        return None
    owner: Any = values
    while not isinstance(base := getattr(owner, "base", None), mmap.mmap | None):
        owner = base
    stride, numbers = values.strides[0], np.arange(len(values))
    if isinstance(base, _Chosen) and stride * len(base.offsets) == len(base):
        first, skip = divmod(_address(values) - _address(base), stride)
        return _Place(base.path, base.offsets[first + numbers], skip)
    is_ours = isinstance(owner, np.memmap) and str(owner.filename).startswith(_OPEN_FILES)
    if is_ours and not stride % mmap.PAGESIZE:
        first, skip = divmod(owner.offset + _address(values) - _address(owner), stride)
        return _Place(str(owner.filename), stride * (first + numbers), skip)
    return None


def _address(memory: np.ndarray | mmap.mmap) -> int:
    array = np.frombuffer(memory, np.uint8) if isinstance(memory, mmap.mmap) else memory
    return int(array.ctypes.data)


@functools.cache
def _libc() -> ctypes.CDLL:
    """Python's own mmap cannot put a mapping at a given address."""
    libc, pointer, number = ctypes.CDLL(None), ctypes.c_void_p, ctypes.c_int
    libc.mmap.restype = pointer
    libc.mmap.argtypes = [pointer, ctypes.c_size_t, number, number, number, ctypes.c_int64]
    return libc
