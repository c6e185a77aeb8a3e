"""A feature matrix in the shapes that other tools want."""

from pathlib import Path

import numpy as np
import pandas as pd

from eegpipe.core.matrix.contents import Matrix
from eegpipe.runtime.errors import InputError, listing
from eegpipe.runtime.output import atomic, to_json

ARRAY_FORMATS = (".mat", ".npz")

_DESCRIBED = ("name", "feature", "measure", "band", "channel", "unit")
_MOST_MAT_BYTES = 2**31


def long_table(matrix: Matrix) -> pd.DataFrame:
    """Return a row for each value, with the fields of its row and its column."""
    n_rows, n_columns = matrix.values.shape
    taken = matrix.rows.columns.intersection([*_DESCRIBED, "value"])
    rows = matrix.rows.rename(columns={name: f"{name}_given" for name in taken})
    table = rows.iloc[np.arange(n_rows).repeat(n_columns)].reset_index(drop=True)
    for field in _DESCRIBED:  # in their own order, which plots then keep
        codes, names = pd.factorize(matrix.columns[field])
        table[field] = pd.Categorical.from_codes(np.tile(codes, n_rows), names)
    return table.assign(value=matrix.values.ravel())


def band_channel_array(matrix: Matrix) -> np.ndarray:
    """Return the values as (rows, bands, channels), if there is just one for each place."""
    columns = matrix.columns
    bands, band_names = pd.factorize(columns["band"])
    channels, channel_names = pd.factorize(columns["channel"])
    shape = (len(band_names), len(channel_names))
    places = bands * shape[1] + channels
    if min(bands.min(), channels.min()) < 0 or len(set(places)) < len(places):
        kinds = dict.fromkeys(
            ".".join(filter(None, k)) for k in columns[["feature", "measure"]].values
        )
        raise InputError(
            f"An array needs one value for each band and channel, and these are {listing(kinds)}. "
            'First keep one feature that has bands, as with select(feature="de").'
        )
    if len(places) < np.prod(shape):
        band, channel = np.divmod(np.setdiff1d(range(np.prod(shape)), places)[0], shape[1])
        raise InputError(f"There is no column for {band_names[band]} at {channel_names[channel]}.")
    return matrix.values[:, np.argsort(places)].reshape(len(matrix.values), *shape)


def write_arrays(matrix: Matrix, path: Path) -> None:
    """Write `.npz`, or `.mat`, in which indices count from 1 and text is in cell arrays."""
    for_matlab = path.suffix.lower() == ".mat"
    if for_matlab and matrix.values.nbytes >= _MOST_MAT_BYTES:
        raise InputError(f"{path}: a .mat file holds less than 2 GB. Save some subjects at a time.")

    def plain(values: pd.Series | list[str]) -> np.ndarray:
        series = pd.Series(values).infer_objects()
        if pd.api.types.infer_dtype(series) in ("integer", "floating", "mixed-integer-float"):
            return series.to_numpy(float, na_value=np.nan) if series.hasnans else series.to_numpy()
        if series.dtype == bool:
            return series.to_numpy()
        text = series.astype(object).where(series.notna(), "").map(str)
        return text.to_numpy(object if for_matlab else str)

    band_index, bands = pd.factorize(matrix.columns["band"])
    channel_index, channels = pd.factorize(matrix.columns["channel"])
    content = {
        "values": matrix.values,
        "bands": plain(list(bands)),
        "channels": plain(list(channels)),
        "band_index": band_index + for_matlab,
        "channel_index": channel_index + for_matlab,
        "names": plain(matrix.columns["name"]),
        "features": plain(matrix.columns["feature"]),
        "provenance": np.array(to_json(matrix.provenance.to_dict())),
    }
    for field in matrix.rows:
        content[_variable_name(str(field), content)] = plain(matrix.rows[field])
    with atomic(path) as scratch, scratch.open("wb") as file:
        if for_matlab:
            from scipy.io import savemat

            savemat(file, content, oned_as="column", long_field_names=True)
        else:
            np.savez(file, **content)


def _variable_name(field: str, taken: dict[str, np.ndarray]) -> str:
    """A name that MATLAB accepts, and that is still free."""
    name = "".join(c if c.isascii() and c.isalnum() else "_" for c in field)[:55]
    name = name if name[:1].isalpha() else f"x{name}"
    while name in (*taken, "file", "allow_pickle"):
        name += "_"
    return name
