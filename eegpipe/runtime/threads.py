"""How many cores to use, and keeping the linear algebra library within that budget."""

import functools
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Protocol

from threadpoolctl import ThreadpoolController

from eegpipe.runtime.errors import SettingError


class _ThreadLimit(Protocol):
    """What `ThreadpoolController.limit` returns, whose class is private."""

    def restore_original_limits(self) -> None: ...


_lock = threading.Lock()
_limits: list[_ThreadLimit] = []


def count_jobs(n_jobs: int | None) -> int:
    """The number of workers meant: None and -1 are every core, -2 is all but one."""
    if n_jobs == 0:
        raise SettingError("The number of jobs cannot be 0. Give 1 or more, or -1 for every core.")
    if n_jobs is None or n_jobs < 0:
        import joblib

        return max(1, int(joblib.cpu_count()) + 1 + (n_jobs or -1))
    return n_jobs


def count_blas_threads() -> int:
    """The threads that the linear algebra library may use just now."""
    libraries = _controller(len(sys.modules)).select(user_api="blas").info()
    return min(
        (own["num_threads"] for own in libraries), default=1 if _limits else count_jobs(None)
    )


@contextmanager
def single_threaded() -> Iterator[None]:
    """One BLAS thread, so that workers do not fight and sums are always taken in one order.

    The limit holds for the whole process, so it is lifted only when the last thread leaves.
    """
    with _lock:
        _limits.append(_controller(len(sys.modules)).limit(limits=1))
    try:
        yield
    finally:
        with _lock:
            _limits.pop().restore_original_limits()


@functools.lru_cache(maxsize=1)
def _controller(n_modules: int) -> ThreadpoolController:
    """It sees only the libraries that are loaded, so any import calls for a new one."""
    import scipy.linalg  # noqa: F401  # which brings its own BLAS

    return ThreadpoolController()
