"""Writing files so that a reader never meets half of one, nor a formula in place of text."""

import hashlib
import json
import os
import re
import time
import uuid
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from pydantic import BaseModel

StrPath = str | os.PathLike[str]

_ABANDONED_AFTER_SECONDS = 3600
_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")
_NUMBER = re.compile(r"[+-]?\d+(\.\d*)?([eE][+-]?\d+)?")


@contextmanager
def atomic(path: StrPath) -> Iterator[Path]:
    """Yield a scratch path, which takes the place of `path` once it is written whole."""
    target = Path(path)
    target.parent.mkdir(parents=True, exist_ok=True)
    scratch = target.with_name(f".{target.name}.{uuid.uuid4().hex[:8]}.partial")
    try:
        yield scratch
        scratch.replace(target)
        _remove_abandoned(target)
    finally:
        scratch.unlink(missing_ok=True)


def _remove_abandoned(target: Path) -> None:
    """A killed run leaves its scratch file behind. A fresh one may be that of a living run."""
    prefix = f".{target.name}."
    with suppress(OSError):
        # A glob would compile a pattern for each file that is written.
        for name in os.listdir(target.parent):  # noqa: PTH208
            if name.startswith(prefix) and name.endswith(".partial"):
                other = target.with_name(name)
                if time.time() - other.stat().st_mtime > _ABANDONED_AFTER_SECONDS:
                    other.unlink()


def seen_from(folder: StrPath, path: StrPath) -> str:
    """Return a path relative to a folder, with forward slashes. On another drive it is absolute."""
    try:
        return Path(os.path.relpath(path, folder)).as_posix()
    except ValueError:
        return Path(path).absolute().as_posix()


def file_digest(path: Path) -> str:
    """The SHA-256 of a file's content."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def write_text(path: StrPath, text: str) -> None:
    """Write UTF-8 text atomically."""
    with atomic(path) as scratch:
        scratch.write_text(text, encoding="utf-8")


def write_csv(path: StrPath, table: pd.DataFrame) -> None:
    """Write a table atomically, with an apostrophe before text that a spreadsheet would run."""
    safe = table.rename(columns=_escape_formula)
    for name, dtype in safe.dtypes.items():
        if not pd.api.types.is_numeric_dtype(dtype):
            cells = safe[name].to_numpy(dtype=object)
            texts = {cell for cell in cells if isinstance(cell, str)}
            if any(_escape_formula(text) != text for text in texts):
                safe[name] = pd.Series(list(map(_escape_formula, cells)), safe.index, dtype=object)
    with atomic(path) as scratch:
        safe.to_csv(scratch, index=False, lineterminator="\n")


def as_stored(content: object) -> Any:
    """Return the content as it comes back from JSON."""
    return json.loads(to_json(content))


def to_json(content: object, *, indent: int | None = None) -> str:
    """JSON for plain containers, NumPy values and paths."""
    return json.dumps(content, indent=indent, default=_json_default)


def _json_default(value: object) -> object:
    if isinstance(value, np.generic | np.ndarray):
        return value.tolist()
    if isinstance(value, Mapping | BaseModel):
        return dict(value)
    # An object's address would make the same setting differ from one process to the next.
    return re.sub(r" at 0x[0-9a-fA-F]+>", ">", str(value))


def as_typed(cell: str) -> str:
    """Undo what `write_csv` does to text that looks like a formula."""
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell[1:]) else cell


def _escape_formula(value: object) -> object:
    if isinstance(value, str) and _FORMULA.match(value) and not _NUMBER.fullmatch(value):
        return "'" + value
    return value


def shown(value: object) -> str:
    """Write a value as a study file has it."""
    if value is None:
        return "none"
    return f"{value:g}" if isinstance(value, float) else to_json(value)
