"""Inputs that are in memory: MNE's Raw and Epochs objects, and a manifest as a DataFrame."""

from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import pandas as pd

from eegpipe.io.manifests.manifest import KNOWN_COLUMNS, locate, recordings_in
from eegpipe.io.manifests.recording import Recording
from eegpipe.io.manifests.sheet import Sheet, normalized_name
from eegpipe.io.objects import Instance, name_of
from eegpipe.runtime.errors import InputError, listing
from eegpipe.runtime.text import counted


@dataclass(frozen=True, kw_only=True)
class HeldRecording(Recording):
    """A recording that the caller holds in memory. Its `path` only names it in messages."""

    data: Instance

    @property
    def on_disk(self) -> bool:
        """False, whatever file may bear its name."""
        return False

    @property
    def files(self) -> list[Path]:
        """The files that MNE read it from, if any."""
        names = getattr(self.data, "filenames", [getattr(self.data, "filename", None)])
        return [Path(name) for name in names if isinstance(name, str | Path)]


class _TableSheet(Sheet):
    """A DataFrame has rows, and no lines."""

    def error(self, line: int, cause: str) -> InputError:
        return InputError(f"{self.path}, row {line} (counted from 0): {cause}")


def held(instance: Instance) -> HeldRecording:
    """Return the recording that an object is."""
    return HeldRecording(Path(name_of(instance)), name_of(instance), data=instance)


def recordings_in_table(table: pd.DataFrame) -> list[Recording]:
    """Return what the table would give as a manifest in the working folder.

    A cell of its column `path` may also hold a Raw or an Epochs object.
    """
    if any(table.index.names):
        table = table.reset_index(allow_duplicates=True)
    known = (normalized_name(str(name)) for name in table.columns)
    names = [k if k in KNOWN_COLUMNS else str(n) for k, n in zip(known, table.columns, strict=True)]
    if "path" not in names or len(set(names)) < len(names) or table.empty:
        raise InputError(
            f"A manifest needs rows, and a column path among distinct ones. This table has "
            f"{counted(len(table), 'row')} and the columns {listing(names) or 'none'}."
        )
    objects: dict[str, Instance] = {}

    def as_typed(cell: object) -> str:
        if isinstance(cell, Instance):
            key = next(
                (k for k, own in objects.items() if own is cell), f"<object {len(objects) + 1}>"
            )
            objects[key] = cell
            return key
        if pd.isna(cell) is True:
            return ""
        return str(int(cell) if isinstance(cell, float) and cell.is_integer() else cell).strip()

    cells = table.astype(object).itertuples(index=False)
    rows = {k: dict(zip(names, map(as_typed, row), strict=True)) for k, row in enumerate(cells)}
    sheet = _TableSheet(Path("The manifest"), names, rows, decimal_comma=False)
    return [
        replace(held(objects[own.name]), listed=own.listed, timed=own.timed, options=own.options)
        if own.name in objects
        else own
        for own in recordings_in(sheet, partial(locate, Path()))
    ]
