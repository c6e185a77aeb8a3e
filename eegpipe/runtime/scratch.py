"""Arrays that are too large for memory, kept in a temporary file and worked on as any other.

Also a shelf, on which a reader puts what it has parsed until it knows the size of the recording.
"""

import ctypes
import errno
import math
import mmap
import os
import pickle
import platform
import shutil
import tempfile
import threading
import time
import weakref
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

import numpy as np

from eegpipe.runtime.errors import EegpipeError

LARGEST_IN_MEMORY = 800 * 2**20

_LARGEST_FILE_IN_MEMORY = 4 * 2**20
_RELEASE_SECONDS = 0.02
# On many systems /tmp is itself held in memory.
_ON_DISK = Path("/var/tmp")


def is_large(shape: tuple[int, ...]) -> bool:
    """Whether an array of doubles of this shape belongs on disk."""
    return 8 * math.prod(shape) > LARGEST_IN_MEMORY


def new_array(shape: tuple[int, ...], name: str) -> np.ndarray:
    """Return zeros in memory, or on disk if they are many. `name` is for errors."""
    return array_on_disk(shape, name) if is_large(shape) else np.zeros(shape)


def array_on_disk(shape: tuple[int, ...], name: str) -> np.ndarray:
    """Return zeros in a file that goes when the array does, also if the process is killed."""
    size, folder = 8 * math.prod(shape), scratch_folder()
    if shutil.disk_usage(folder).free < size:
        raise EegpipeError(
            f"{name}: is too large for memory, and needs {size / 2**30:.1f} GB of disk in "
            f"{folder}, which has less. Set TMPDIR to a folder with room."
        )
    with tempfile.TemporaryFile(dir=folder) as file:
        file.truncate(size)
        if hasattr(os, "posix_fallocate"):  # a full disk is then an error now, and no crash later
            os.posix_fallocate(file.fileno(), 0, size)
        mapping = mapped(file, writable=True)
    return np.frombuffer(mapping, dtype=np.float64).reshape(shape)


def mapped(file: IO[bytes], *, writable: bool = False) -> mmap.mmap:
    """Return a file's bytes, of which only those in use take up memory. It may then be closed."""
    access = mmap.ACCESS_WRITE if writable else mmap.ACCESS_READ
    descriptor = file.fileno()  # which brings a `scratch_file` to disk
    file.flush()
    mapping = mmap.mmap(descriptor, 0, access=access)
    if hasattr(mmap, "MADV_DONTNEED"):
        threading.Thread(target=_keep_releasing, args=(weakref.ref(mapping),), daemon=True).start()
    return mapping


@contextmanager
def scratch_file(name: str) -> Iterator[IO[bytes]]:
    """Yield a file without a name, which stays in memory while it is small."""
    folder = scratch_folder()
    try:
        with tempfile.SpooledTemporaryFile(_LARGEST_FILE_IN_MEMORY, dir=folder) as file:
            yield file
    except OSError as error:
        if error.errno not in (errno.ENOSPC, errno.EDQUOT):
            raise
        raise EegpipeError(
            f"{name}: needs room on disk while it is read, and {folder} has too little. "
            "Set TMPDIR to a folder with room."
        ) from error


class Shelf:
    """Keeps things in a `scratch_file`. Only what this process put there is ever unpickled."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file = file

    def put(self, thing: object) -> int:
        """Return the ticket with which to get a copy back."""
        ticket = self._file.seek(0, os.SEEK_END)
        pickle.dump(thing, self._file, protocol=pickle.HIGHEST_PROTOCOL)
        return ticket

    def get(self, ticket: int) -> Any:
        self._file.seek(ticket)
        return pickle.load(self._file)


def hand_back_freed_memory() -> None:
    """glibc keeps the memory of many small arrays, though one large array cannot reuse it."""
    if platform.libc_ver()[0] == "glibc":
        ctypes.CDLL(None).malloc_trim(0)


def scratch_folder() -> str:
    """Where large temporary files go."""
    chosen = any(name in os.environ for name in ("TMPDIR", "TEMP", "TMP"))
    return str(_ON_DISK) if not chosen and os.access(_ON_DISK, os.W_OK) else tempfile.gettempdir()


def _keep_releasing(mapping: "weakref.ref[mmap.mmap]") -> None:
    """Hand back the pages that were touched. The file keeps their content.

    The system would take them only under pressure, and till then count them against the process.
    """
    while (alive := mapping()) is not None:
        alive.madvise(mmap.MADV_DONTNEED)
        del alive
        time.sleep(_RELEASE_SECONDS)
