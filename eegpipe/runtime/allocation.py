"""Settings for a process that is eegpipe's own, which a library must not impose on a user's."""

import ctypes
import gc
import platform
from collections.abc import Iterator
from contextlib import contextmanager

# The libraries make a million objects as they load. Searching those for cycles again and again
# takes a fifth of a short command's time.
_OBJECTS_BETWEEN_COLLECTIONS = 200_000
# From glibc's malloc.h.
_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3


def favour_speed() -> None:
    """Collect garbage seldom, and reuse the memory of temporary arrays.

    glibc would hand each back to the system, which clears its pages anew for the next.
    """
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    if platform.libc_ver()[0] == "glibc":
        libc = ctypes.CDLL(None)
        libc.mallopt(_M_TRIM_THRESHOLD, 128 * 2**20)
        libc.mallopt(_M_MMAP_THRESHOLD, 32 * 2**20)


@contextmanager
def loading_libraries() -> Iterator[None]:
    """Search for no garbage meanwhile, nor later among what was made, which is there to stay."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()
