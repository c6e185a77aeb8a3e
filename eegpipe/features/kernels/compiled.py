"""How the kernels are compiled: on first use, cached on disk, and free of the interpreter lock."""

from collections.abc import Callable
from typing import TypeVar

import numba
import numpy as np
from llvmlite import ir
from numba.core.typing import Signature

from eegpipe.core.private_apis import NUMBA_WITHOUT_COUNTING

# The least value that is divided by, or whose logarithm is taken.
TINY = 1e-300
# No kernel is passed as a pointer to C, and the wrapper for that takes time to compile.
_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True}

Function = TypeVar("Function", bound=Callable[..., object])
# What a function under numba's `@intrinsic` returns: its signature, and what emits its LLVM code.
Intrinsic = tuple[Signature, Callable[..., ir.Value | None]]


def kernel(function: Function) -> Function:
    """Compile a function of finite numbers. Its sums may be reordered, so that loops vectorise."""
    return _compiled(function, fastmath=True)


def careful_kernel(function: Function) -> Function:
    """Compile a function in which NaN and infinity keep their meaning."""
    return _compiled(function, fastmath={"reassoc"})


def _compiled(function: Function, *, fastmath: bool | set[str]) -> Function:
    options = {"nogil": True, "fastmath": fastmath, **_OPTIONS}
    try:
        return numba.njit(cache=True, **options)(function)
    except RuntimeError:  # no folder is writable, so each process compiles for itself
        return numba.njit(**options)(function)


def inlined(function: Function) -> Function:
    """Compile a function into each kernel that calls it."""
    return numba.njit(forceinline=True, fastmath=True, **_OPTIONS)(function)


def inner_kernel(function: Function) -> Function:
    """As `inlined`, for a function that allocates nothing, and so need not count references."""
    options = _OPTIONS | NUMBA_WITHOUT_COUNTING
    return numba.njit(forceinline=True, fastmath=True, **options)(function)


@inner_kernel
def mean_of(x: np.ndarray) -> float:
    """The mean of a vector."""
    total = 0.0
    for i in range(len(x)):
        total += x[i]
    return total / len(x)


@inner_kernel
def variance_of(x: np.ndarray, mean: float) -> float:
    """The mean squared distance from `mean`."""
    total = 0.0
    for i in range(len(x)):
        total += (x[i] - mean) ** 2
    return total / len(x)


@inner_kernel
def range_of(x: np.ndarray) -> tuple[float, float]:
    """The least and the greatest value."""
    low = high = x[0]
    for i in range(len(x)):
        low = x[i] if x[i] < low else low
        high = x[i] if x[i] > high else high
    return low, high
