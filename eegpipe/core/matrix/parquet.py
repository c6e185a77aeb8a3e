"""The feature file: one wide Parquet table, with the column descriptions in its metadata."""

import hashlib
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from eegpipe._version import __version__
from eegpipe.core.matrix.columns import plain_columns
from eegpipe.core.matrix.contents import Contents
from eegpipe.core.matrix.export import ARRAY_FORMATS
from eegpipe.core.settings.former_bands import with_bands_as_meant
from eegpipe.core.settings.provenance import Provenance
from eegpipe.runtime.errors import InputError, SettingError
from eegpipe.runtime.output import StrPath, atomic, to_json, write_csv

FORMAT_VERSION = 3
_KEY = b"eegpipe"
_CHECKSUM_KEY, _CHECKSUM_MARK, _CHECKSUM_LENGTH = b"eegpipe.checksum", b"eegpipe-sha256:", 64


def check_name(path: StrPath) -> None:
    """Refuse a name that promises a format which is not written."""
    if Path(path).suffix.lower() not in (".parquet", ".csv", *ARRAY_FORMATS):
        raise SettingError(
            f"{path}: the name of a feature file ends in .parquet or .csv, or .mat or .npz."
        )


def write(
    path: StrPath,
    frame: pd.DataFrame,
    columns: pd.DataFrame,
    info: Mapping[str, object],
    provenance: Provenance,
) -> None:
    """Write `frame`, which holds the row fields and then the features."""
    check_name(path)
    if Path(path).suffix.lower() == ".csv":
        write_csv(path, frame)
        return
    header = {
        "format_version": FORMAT_VERSION,
        "written_by": __version__,
        "columns": plain_columns(columns),
        "info": info,
        "provenance": provenance.to_dict(),
    }
    table = pa.Table.from_pandas(frame, preserve_index=False, nthreads=1)
    table = table.replace_schema_metadata({_KEY: to_json(header)})
    with atomic(path) as scratch:
        with pq.ParquetWriter(
            scratch, table.schema, use_dictionary=False, write_statistics=False
        ) as writer:
            writer.write_table(table)
            writer.add_key_value_metadata({_CHECKSUM_KEY: _CHECKSUM_MARK + b"0" * _CHECKSUM_LENGTH})
        with scratch.open("r+b") as file:
            content = file.read()
            offset = _checksum_offset(content)
            file.seek(offset)
            file.write(_checksum(content, offset))


def read(path: StrPath) -> Contents:
    """Read a feature file of any version up to this one."""
    table, header = _checked_table(Path(path))
    header = with_bands_as_meant(header)
    names = header["columns"]["name"]
    values = np.empty((table.num_rows, len(names)))
    for i, name in enumerate(names):
        values[:, i] = table[name].to_numpy()
    rows = table.select(range(table.num_columns - len(names))).to_pandas(integer_object_nulls=True)
    provenance = None
    if header["format_version"] > 1:
        provenance = Provenance.from_dict(header["provenance"], str(path))
    return Contents(values, pd.DataFrame(header["columns"]), rows, header["info"], provenance)


def _checked_table(path: Path) -> tuple[pa.Table, dict[str, Any]]:
    if not path.is_file():
        raise InputError(f"{path}: there is no such file.")
    content = path.read_bytes()
    offset = _checksum_offset(content)
    stated = content[offset : offset + _CHECKSUM_LENGTH]
    intact = offset >= 0 and stated == _checksum(content, offset)
    try:
        with pq.ParquetFile(pa.BufferReader(content)) as file:
            header = json.loads((file.schema_arrow.metadata or {})[_KEY])
            version = int(header["format_version"])
            if (intact and version <= FORMAT_VERSION) or (version == 1 and offset < 0):
                return file.read(use_threads=False), header
    except (pa.ArrowException, OSError, KeyError, ValueError, TypeError) as error:
        raise InputError(
            f"{path}: not a whole eegpipe feature file. Only a .parquet file that eegpipe wrote "
            "can be loaded; the others are for export."
        ) from error
    if version > FORMAT_VERSION:
        raise InputError(
            f"{path}: the feature file has format version {version}, and this eegpipe reads up to "
            f"{FORMAT_VERSION}. Upgrade eegpipe."
        )
    raise InputError(
        f"{path}: does not match its checksum, so it was damaged or changed after eegpipe wrote "
        "it. Copy it again, or make it anew. To change features, use FeatureMatrix.load and save."
    )


def _checksum_offset(content: bytes) -> int:
    mark = content.rfind(_CHECKSUM_MARK)
    return mark + len(_CHECKSUM_MARK) if mark >= 0 else -1


def _checksum(content: bytes, offset: int) -> bytes:
    """The SHA-256 of every byte of the file but its own, so no library's version can change it."""
    digest = hashlib.sha256(memoryview(content)[:offset])
    digest.update(memoryview(content)[offset + _CHECKSUM_LENGTH :])
    return digest.hexdigest().encode()
