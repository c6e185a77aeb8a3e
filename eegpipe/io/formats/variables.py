"""The variables of a .mat, .npy or .npz file, and which of them goes with which."""

import re
import shutil
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import suppress
from math import prod
from pathlib import Path
from typing import IO

import numpy as np
from scipy.io import loadmat, whosmat

from eegpipe.io.limits import check_shape
from eegpipe.runtime.errors import InputError, import_extra
from eegpipe.runtime.scratch import mapped, scratch_file

Variables = dict[str, object]

_MOST_VALUES_LOADED = 2**20


def read_variables(path: Path) -> Variables:
    """Return a file's variables. The fields of a MATLAB struct are named as "EEG.srate".

    NumPy's large arrays stay in a file, and cannot be written to.
    """
    if path.suffix.lower() not in (".npy", ".npz"):
        with suppress(NotImplementedError, TypeError):  # v7.3, and objects of MATLAB's classes
            for _, shape, _ in whosmat(str(path), appendmat=False):
                check_shape(path, 1, prod(shape) or 1)
        return dict(_flattened("", _matlab(path)))
    _check_sizes(path)
    try:
        return _numpy(path)
    except ValueError as error:
        raise InputError(
            f"{path}: is damaged, or holds Python objects, which could run code as they are "
            "loaded. Save plain arrays of numbers."
        ) from error


def is_called(name: str, pattern: str) -> bool:
    """Whether a variable's own name, without its struct's, matches in any letter case."""
    return bool(re.fullmatch(pattern, name.rpartition(".")[2], re.IGNORECASE))


def beside(variables: Variables, chosen: str, pattern: str) -> list[str]:
    """Return the names that match, those nearest to the variable `chosen` first.

    What lies in a struct of other samples, as "ecg.fs" beside "ecg.data", is left out.
    """
    home, _, field = chosen.rpartition(".")
    structs = {name: name.rpartition(".")[0] for name in variables}
    foreign = {s for n, s in structs.items() if s and s != home and n == f"{s}.{field}"}
    found = [
        n for n, s in structs.items() if n != chosen and s not in foreign and is_called(n, pattern)
    ]
    return sorted(found, key=lambda name: structs[name] != home)


def as_list(value: object) -> list[object]:
    """Return a number, a vector or a cell as a flat list."""
    items = np.array(value, dtype=object).ravel().tolist()
    return [item.strip() if isinstance(item, str) else item for item in items]


def _numpy(path: Path) -> Variables:
    with path.open("rb") as file:
        if _is_large(file):
            return {"data": _mapped_array(file)}
        file.seek(0)
        content = np.load(file, allow_pickle=False)
        return {"data": content} if isinstance(content, np.ndarray) else _members(path, content)


def _members(path: Path, content: np.lib.npyio.NpzFile) -> Variables:
    variables: Variables = {}
    with content, zipfile.ZipFile(path) as archive:
        for member in archive.namelist():
            name = member.removesuffix(".npy")
            with archive.open(member) as file:
                variables[name] = _unpacked(path, file) if _is_large(file) else content[name]
    return variables


def _header(file: IO[bytes]) -> tuple[tuple[int, ...], bool, np.dtype]:
    """An array's shape, whether it is in Fortran's order, and its type. The values come next."""
    file.seek(0)
    if np.lib.format.read_magic(file) == (1, 0):
        return np.lib.format.read_array_header_1_0(file)
    return np.lib.format.read_array_header_2_0(file)


def _is_large(file: IO[bytes]) -> bool:
    """Whether a file is an array of many numbers."""
    try:
        shape, _, dtype = _header(file)
    except ValueError:
        return False
    return dtype.kind in "fiu" and prod(shape) > _MOST_VALUES_LOADED


def _mapped_array(file: IO[bytes]) -> np.ndarray:
    shape, is_fortran, dtype = _header(file)
    offset = file.tell()
    values = np.frombuffer(mapped(file), dtype, prod(shape), offset)
    return values.reshape(shape, order="F" if is_fortran else "C")


def _unpacked(path: Path, member: IO[bytes]) -> np.ndarray:
    """Copy an archive's array to a file of its own, on which way its checksum is checked."""
    with scratch_file(path.name) as file:
        member.seek(0)
        shutil.copyfileobj(member, file, 2**20)
        return _mapped_array(file)


def _check_sizes(path: Path) -> None:
    """Each array's header says its shape, so one that is too large need not be loaded."""

    def check(file: IO[bytes]) -> None:
        with suppress(ValueError):  # what is no array is refused when it is loaded
            sizes.append(prod(_header(file)[0]))

    sizes: list[int] = []
    if zipfile.is_zipfile(path):
        with zipfile.ZipFile(path) as archive:
            for name in archive.namelist():
                with archive.open(name) as member:
                    check(member)
    else:
        with path.open("rb") as file:
            check(file)
    check_shape(path, 1, max([1, *sizes]))


def _matlab(path: Path) -> Variables:
    try:
        with path.open("rb") as file:
            return loadmat(file, simplify_cells=True)
    except NotImplementedError:
        reader = import_extra("pymatreader", extra="formats", purpose="Reading MATLAB's v7.3")
        return reader.read_mat(path)


def _flattened(prefix: str, value: object) -> Iterator[tuple[str, object]]:
    if isinstance(value, list) and value and all(isinstance(item, dict) for item in value):
        value = {field: [item.get(field) for item in value] for field in value[0]}
    if isinstance(value, Mapping):
        for name, inner in value.items():
            if not name.startswith("__"):
                yield from _flattened(f"{prefix}.{name}".lstrip("."), inner)
    else:
        yield prefix, value
