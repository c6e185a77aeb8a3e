"""What a feature column is: its feature, band, channel or pair, and unit."""

import re
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd

from eegpipe.core.bands import Band
from eegpipe.core.errors import InputError, listing

FIELDS = ("name", "feature", "measure", "band", "low", "high", "channel", "first", "second", "unit")

_NAME = re.compile(
    r"(?P<feature>\w+)(\.(?P<measure>[^:@]+))?(:(?P<band>[^@]+))?"
    r"@(?P<first>[^~]+)(~(?P<second>.+))?"
)


class Column(NamedTuple):
    """One column of a feature: `electrodes` holds one name, or two for a pair."""

    electrodes: tuple[str, ...]
    unit: str = ""
    band: Band | None = None
    measure: str | None = None


def column_table(features: Iterable[tuple[str, Iterable[Column]]]) -> pd.DataFrame:
    """The typed table for the columns of each named feature."""
    records = [
        (
            feature,
            measure,
            *((band.name, band.low, band.high) if band else (None, np.nan, np.nan)),
            electrodes[0],
            electrodes[1] if len(electrodes) > 1 else None,
            unit,
        )
        for feature, columns in features
        for electrodes, unit, band, measure in columns
    ]
    fields = [field for field in FIELDS if field not in ("name", "channel")]
    return complete_columns(pd.DataFrame(records, columns=fields))


def complete_columns(table: pd.DataFrame) -> pd.DataFrame:
    """A column table with every field, worked out from those that are given."""
    given = {
        field: [None if pd.isna(v) else v for v in table[field].tolist()]
        if field in table
        else [None] * len(table)
        for field in FIELDS
    }
    given["first"] = [a or b for a, b in zip(given["first"], given["channel"], strict=True)]
    sites = list(zip(given["first"], given["second"], strict=True))
    given["channel"] = [f"{a}-{b}" if b else a for a, b in sites]
    parts = zip(
        given["name"], given["feature"], given["measure"], given["band"], sites, strict=True
    )
    given["name"] = [part[0] or _name(*part[1:]) for part in parts]
    given["feature"] = [feature or "feature" for feature in given["feature"]]
    given["unit"] = [unit or "" for unit in given["unit"]]
    complete = pd.DataFrame(
        {
            field: pd.Series(values, dtype=float if field in ("low", "high") else object)
            for field, values in given.items()
        }
    )
    for field in table.columns.difference(FIELDS, sort=False):
        complete[field] = table[field].to_numpy()
    repeated = complete["name"][complete["name"].duplicated()].unique()
    if len(repeated):
        raise InputError(f"Column names must be distinct, but these repeat: {listing(repeated)}.")
    return complete


def columns_from_names(names: Iterable[str]) -> pd.DataFrame:
    """Recover the table from names alone, less the band edges and units.

    Steps from outside eegpipe pass on nothing but names. That is the only use of this.
    """
    matches = [(name, _NAME.fullmatch(name)) for name in map(str, names)]
    records = [{"name": name, **(match.groupdict() if match else {})} for name, match in matches]
    return complete_columns(pd.DataFrame(records))


def _name(
    feature: str | None, measure: str | None, band: str | None, site: tuple[str | None, str | None]
) -> str:
    """As `de:gamma@T7`, `hjorth.mobility@T7` or `dasm:alpha@F3~F4`."""
    marked = zip(".:@~", (measure, band, *site), strict=True)
    return (feature or "feature") + "".join(f"{mark}{part}" for mark, part in marked if part)
