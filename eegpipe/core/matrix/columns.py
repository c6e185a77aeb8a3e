"""What a feature column is: its feature, band, channel or pair, and unit."""

import functools
import re
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from eegpipe.core.bands import Band
from eegpipe.runtime.errors import InputError, listing

FIELDS = ("name", "feature", "measure", "band", "low", "high", "channel", "first", "second", "unit")

_NAME = re.compile(
    r"(?P<feature>\w+)(\.(?P<measure>[^:@]+))?(:(?P<band>[^@]+))?"
    r"@(?P<first>[^~]+)(~(?P<second>.+))?"
)
# The asymmetries have one order of each pair. A user's directed feature has columns for both.
_SYMMETRIC = re.compile(r"(?!(dasm|rasm|dcau)\b)(?P<stem>[^@]+@)(?P<first>[^~]+)~(?P<second>.+)")


class Column(NamedTuple):
    """One column of a feature: `electrodes` holds one name, or two for a pair."""

    electrodes: tuple[str, ...]
    unit: str = ""
    band: Band | None = None
    measure: str | None = None


_Record = tuple[Any, ...]
"""One row of the column table, in the order of `FIELDS`. None is a field that is not given."""


def column_table(features: Iterable[tuple[str, Iterable[Column]]]) -> pd.DataFrame:
    """The typed table for the columns of each named feature."""
    records: list[_Record] = []
    for feature, columns in features:
        for electrodes, unit, band, measure in columns:
            first, second = (*electrodes, None)[:2]
            band_name, low, high = (band.name, band.low, band.high) if band else (None, None, None)
            records.append(
                (None, feature, measure, band_name, low, high, None, first, second, unit)
            )
    return _build_table(tuple(records)).copy()


def complete_columns(table: pd.DataFrame) -> pd.DataFrame:
    """A column table with every field, worked out from those that are given."""
    complete = _build_table(
        tuple(map(tuple, _cells(table.reindex(columns=FIELDS)).tolist()))
    ).copy()
    for field in table.columns:
        if field not in FIELDS:
            complete[field] = table[field].to_numpy()
    return complete


def locate_columns(wanted: ArrayLike, names: ArrayLike) -> np.ndarray:
    """Return the position of each wanted column among `names`, or -1.

    A feature that is the same both ways names its pairs in the order of the recording's channels,
    so `plv:alpha@F3~F4` is also found as `plv:alpha@F4~F3`.
    """
    wanted, names = np.asarray(wanted, dtype=object), np.asarray(names, dtype=object)
    if np.array_equal(wanted, names):
        return np.arange(len(names))
    position = {name: index for index, name in enumerate(names)}

    def locate(name: str) -> int:
        if name not in position and (pair := _SYMMETRIC.fullmatch(name)):
            name = f"{pair['stem']}{pair['second']}~{pair['first']}"
        return position.get(name, -1)

    return np.array([locate(name) for name in wanted], dtype=int)


def channels_in(table: pd.DataFrame) -> list[str]:
    """Return the electrodes of the columns, each once."""
    return list(pd.concat([table["first"], table["second"]]).dropna().unique())


def features_with_bands(table: pd.DataFrame) -> set[str]:
    """Return the features whose columns name a band."""
    return set(table["feature"][table["band"].notna()])


def with_channels_renamed(table: pd.DataFrame, new: Mapping[str, str]) -> pd.DataFrame:
    """Return the table with other names for some electrodes, also in its columns' names."""
    renamed = table["first"].isin(new) | table["second"].isin(new)
    electrodes = {side: [new.get(own, own) for own in table[side]] for side in ("first", "second")}
    return complete_columns(table.assign(name=table["name"].mask(renamed), **electrodes))


def plain_columns(table: pd.DataFrame) -> dict[str, list[object]]:
    """The table as lists that JSON can hold."""
    return dict(zip(table.columns, _cells(table).T.tolist(), strict=True))


def columns_from_names(names: Iterable[str]) -> pd.DataFrame:
    """Recover the table from names alone, less the band edges and units.

    Steps from outside eegpipe pass on nothing but names. That is the only use of this.
    """
    matches = [(name, _NAME.fullmatch(name)) for name in map(str, names)]
    records = [{"name": name, **(match.groupdict() if match else {})} for name, match in matches]
    return complete_columns(pd.DataFrame(records))


def _cells(table: pd.DataFrame) -> np.ndarray:
    cells = table.to_numpy(dtype=object, copy=True)
    cells[pd.isna(cells)] = None
    return cells


@functools.lru_cache(maxsize=4)
def _build_table(records: tuple[_Record, ...]) -> pd.DataFrame:
    """Every recording of a study has the same table, so it is remembered. Callers copy it."""
    completed = [_complete_record(record) for record in records]
    cells = np.array(completed, dtype=object).reshape(-1, len(FIELDS))
    table = pd.DataFrame(cells, columns=FIELDS, dtype=object)
    for field in ("low", "high"):
        table[field] = cells[:, FIELDS.index(field)].astype(float)
    if len(set(cells[:, 0])) < len(cells):
        repeated = table["name"][table["name"].duplicated()].unique()
        raise InputError(f"Column names must be distinct, but these repeat: {listing(repeated)}.")
    return table


def _complete_record(record: _Record) -> tuple[str | float | None, ...]:
    """Names are as `de:gamma@T7`, `hjorth.mobility@T7` or `dasm:alpha@F3~F4`."""
    name, feature, measure, band, low, high, channel, first, second, unit = record
    feature, first = feature or "feature", first or channel
    name = name or "".join(
        [
            feature,
            f".{measure}" if measure else "",
            f":{band}" if band else "",
            f"@{first}" if first else "",
            f"~{second}" if second else "",
        ]
    )
    channel = f"{first}-{second}" if second else first
    return name, feature, measure, band, low, high, channel, first, second, unit or ""
