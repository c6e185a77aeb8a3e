"""A recording's features as the cache keeps them.

A recording gives few rows and thousands of columns, and Parquet pays for each column. Here all
the values of a row are one cell. The cache's key covers the code, so this needs no version.
"""

import json
from pathlib import Path

import pandas as pd
import pyarrow as pa

from eegpipe.core.matrix.columns import plain_columns
from eegpipe.core.matrix.matrix import FeatureMatrix
from eegpipe.core.settings.provenance import Provenance
from eegpipe.runtime.output import atomic, to_json

SUFFIX = ".arrow"

_KEY = b"eegpipe"


def write(features: FeatureMatrix, path: Path) -> None:
    """Write the matrix whole, or not at all."""
    header = {
        "columns": plain_columns(features.columns),
        "info": features.info,
        "provenance": features.provenance.to_dict(),
    }
    values = pa.FixedSizeListArray.from_arrays(features.values.ravel(), features.shape[1])
    table = pa.Table.from_pandas(features.rows, preserve_index=False, nthreads=1)
    table = table.append_column("", values).replace_schema_metadata({_KEY: to_json(header)})
    with (
        atomic(path) as scratch,
        scratch.open("wb") as file,
        pa.ipc.new_file(file, table.schema) as out,
    ):
        out.write_table(table)


def read(path: Path) -> FeatureMatrix:
    """Read what `write` wrote."""
    table = pa.ipc.open_file(path.read_bytes()).read_all()
    header, last = json.loads(table.schema.metadata[_KEY]), table.num_columns - 1
    values = table[last].combine_chunks().flatten().to_numpy().reshape(table.num_rows, -1)
    return FeatureMatrix(
        values.copy(),
        pd.DataFrame(header["columns"], dtype=object),
        table.remove_column(last).to_pandas(integer_object_nulls=True, use_threads=False),
        info=header["info"],
        provenance=Provenance.from_dict(header["provenance"], str(path)),
    )
