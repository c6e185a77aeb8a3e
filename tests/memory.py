"""Where an array lies, and how much memory some work takes."""

import mmap
import tracemalloc

import numpy as np


def is_on_disk(array):
    while isinstance(array, np.ndarray):
        array = array.base
    return isinstance(getattr(array, "obj", array), mmap.mmap)


def peak_bytes(work):
    """The most that Python and NumPy held at once during the work, and its result."""
    tracemalloc.start()
    try:
        result = work()
        return tracemalloc.get_traced_memory()[1], result
    finally:
        tracemalloc.stop()
