"""How the kernels are compiled: on first use, cached on disk, and free of the interpreter lock."""

from collections.abc import Callable
from typing import Any

import numba

# Reordering sums lets loops use vector instructions. NaN and infinity keep their meaning.
_REORDER = {"reassoc", "contract", "nsz", "arcp"}

# The least value that is divided by, or whose logarithm is taken.
TINY = 1e-300


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a function of arrays and numbers."""
    return numba.njit(cache=True, nogil=True, fastmath=_REORDER, error_model="numpy")(function)


@kernel
def mean_of(x: Any) -> float:
    """The mean of a vector, in a loop that vectorises."""
    total = 0.0
    for i in range(len(x)):
        total += x[i]
    return total / len(x)
