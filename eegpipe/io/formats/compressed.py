"""A recording that is compressed, as .csv.gz. The limits apply to what it unpacks to."""

import bz2
import gzip
import lzma
import shutil
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from io import BufferedIOBase
from pathlib import Path

from eegpipe.runtime.errors import InputError
from eegpipe.runtime.scratch import scratch_folder

OPENERS: dict[str, Callable[[Path], BufferedIOBase]] = {
    ".gz": gzip.GzipFile,
    ".bz2": bz2.BZ2File,
    ".xz": lzma.LZMAFile,
}

_BLOCK = 2**24


def as_unpacked(path: Path) -> Path:
    """Return the path without the ending of its compression."""
    return path.with_suffix("") if path.suffix.lower() in OPENERS else path


def unpacked_size(path: Path, limit: int) -> int:
    """Count the bytes without keeping them, and refuse more than `limit`.

    The size that a gzip file states is only the remainder after 4 GiB.
    """
    size = 0
    with OPENERS[path.suffix.lower()](path) as packed:
        while block := packed.read(_BLOCK):
            if (size := size + len(block)) > limit:
                raise InputError(
                    f"{path}: unpacks to more than the limit of {limit:,} bytes for such a file. "
                    "Split the recording."
                )
    return size


@contextmanager
def unpacked(path: Path, limit: int) -> Iterator[Path]:
    """Yield a temporary copy that is unpacked. An error about it names the original."""
    if not (size := unpacked_size(path, limit)):
        raise InputError(f"{path}: the file is empty.")
    if shutil.disk_usage(scratch_folder()).free < size:
        raise InputError(
            f"{path}: unpacks to {size:,} bytes, and {scratch_folder()} has less room. "
            "Set TMPDIR to a folder with more."
        )
    with tempfile.TemporaryDirectory(dir=scratch_folder()) as folder:
        copy = Path(folder, path.stem)
        with OPENERS[path.suffix.lower()](path) as packed, copy.open("wb") as file:
            shutil.copyfileobj(packed, file, _BLOCK)
        try:
            yield copy
        except InputError as error:
            raise InputError(str(error).replace(str(copy), str(path))) from error
