"""Where the rows of a live run go. Each is written at once, so that a crash loses none."""

import json
import sys
from pathlib import Path
from typing import Protocol

import pandas as pd

from eegpipe.runtime.errors import SettingError


class Sink(Protocol):
    """Takes the rows of the windows as they are predicted."""

    def write(self, rows: pd.DataFrame) -> None:
        """Pass the rows on."""


class JsonLines:
    """A line of JSON on stdout for each window, with null for what it lacks."""

    def write(self, rows: pd.DataFrame) -> None:
        """Print the rows."""
        for row in rows.astype(object).where(rows.notna(), None).to_dict("records"):
            print(
                json.dumps(row, default=lambda number: number.item()), file=sys.stdout, flush=True
            )


class CsvFile:
    """A table that begins with the first row. No file is replaced, as no run can be repeated."""

    def __init__(self, path: Path) -> None:
        if path.suffix.lower() != ".csv":
            raise SettingError(f"{path}: the name of a predictions file ends in .csv.")
        if path.exists():
            raise SettingError(
                f"{path}: exists, and a live run replaces no file. Give another name."
            )
        path.parent.mkdir(parents=True, exist_ok=True)
        path.touch(exist_ok=False)  # a place that cannot be written to is found before the run
        path.unlink()
        self._path, self._is_begun = path, False

    def write(self, rows: pd.DataFrame) -> None:
        """Add the rows."""
        rows.to_csv(
            self._path, mode="a" if self._is_begun else "x", header=not self._is_begun, index=False
        )
        self._is_begun = True


def columns_to_send(rows: pd.DataFrame) -> list[str]:
    """Return the probabilities among the columns, or else the scores, or else the rating."""
    of_kind = (rows.filter(regex=f"^{kind}_").columns.tolist() for kind in ("probability", "score"))
    return next(filter(None, of_kind), ["prediction"])
