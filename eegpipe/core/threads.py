"""How many cores to use, and keeping the linear algebra library within that budget."""

import functools
from contextlib import AbstractContextManager
from typing import Any

import joblib
from threadpoolctl import ThreadpoolController

from eegpipe.core.errors import SettingError


def count_jobs(n_jobs: int | None) -> int:
    """The number of workers meant: None and -1 are every core, -2 is all but one."""
    if n_jobs == 0:
        raise SettingError("The number of jobs cannot be 0. Give 1 or more, or -1 for every core.")
    if n_jobs is None or n_jobs < 0:
        return max(1, int(joblib.cpu_count()) + 1 + (n_jobs or -1))
    return n_jobs


def single_threaded() -> AbstractContextManager[Any]:
    """One BLAS thread, so that workers do not fight and sums are always taken in one order."""
    return _controller().limit(limits=1)


@functools.cache
def _controller() -> ThreadpoolController:
    # The controller sees only the libraries that are loaded, and SciPy brings its own BLAS.
    import scipy.linalg  # noqa: F401

    return ThreadpoolController()
