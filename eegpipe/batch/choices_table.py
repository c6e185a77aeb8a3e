"""`choices.csv`, in which a user overrules the bad channels and components that cleaning found.

An edit is the difference between a column and its `found_` twin. So it stays an edit when a rerun
writes the table anew, and what the user has not touched follows the settings.
"""

import re
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from eegpipe.io.manifests.sheet import NoRowsError, Sheet, read_sheet
from eegpipe.io.outputs.places import CHOICES
from eegpipe.preprocessing.review import HEARTBEAT, MAIN_ICA, Edits, component_name
from eegpipe.runtime.errors import InputError, listing
from eegpipe.runtime.notices import notify
from eegpipe.runtime.output import file_digest, write_csv
from eegpipe.runtime.output_folder import OutputFolder

_LISTS = ("bad_channels", "components", "found_bad_channels", "found_components")
_COLUMNS = ("recording", *_LISTS, "ica")
_COMPONENT = re.compile(
    rf"(T\d+-)?(?:(ICA|EMG)?0*(\d{{1,3}})(?:\.0)?|({HEARTBEAT}))", re.IGNORECASE
)


@dataclass(frozen=True)
class Choices:
    """One recording's row. `icas` has the fingerprint of each ICA, by its components' prefix."""

    bad_channels: Sequence[str] = ()
    components: Sequence[str] = ()
    found_bad_channels: Sequence[str] = ()
    found_components: Sequence[str] = ()
    icas: Mapping[str, str] = field(default_factory=dict)

    @property
    def channel_edits(self) -> Edits:
        """The channels that the user has added and spared."""
        return Edits.between(self.found_bad_channels, self.bad_channels)

    @property
    def component_edits(self) -> Edits:
        """The components that the user has added and spared."""
        return Edits.between(self.found_components, self.components)

    @property
    def is_edited(self) -> bool:
        """Whether the user has added or spared anything."""
        return bool(self.channel_edits.names or self.component_edits.names)

    def is_met_by(self, done: "Choices") -> bool:
        """Whether a cleaning that ended in `done` is what this row asks for."""
        same_names = self.icas == done.icas or not self.component_edits.names
        ours, theirs = ((row.channel_edits, row.component_edits) for row in (self, done))
        return ours == theirs and same_names


@dataclass
class ChoicesTable:
    """The table as the user left it, by recording.

    `cells` also has the user's own columns, and `digest` is that of the file when it was read.
    """

    rows: dict[str, Choices] = field(default_factory=dict)
    cells: dict[str, dict[str, str]] = field(default_factory=dict)
    digest: str = ""

    @classmethod
    def read(cls, path: Path) -> "ChoicesTable":
        """Read the table, which is empty if there is no such file."""
        table = cls(digest=file_digest(path) if path.is_file() else "")
        if not path.is_file() or not path.stat().st_size:
            return table
        with suppress(NoRowsError):
            sheet = read_sheet(path, required=["recording"], known=_COLUMNS)
            _check_columns(sheet)
            for line, cells in sheet.rows.items():
                name = cells["recording"].replace("\\", "/")
                if name in table.rows:
                    raise sheet.error(line, f"{name} has a row already. Keep one.")
                table.rows[name], table.cells[name] = _row(sheet, line), cells
        return table

    def report_strangers(self, recordings: Collection[str]) -> None:
        """Warn of rows that were typed for a recording which this run does not have."""
        typed = [name for name, row in self.rows.items() if row.is_edited]
        if strangers := [name for name in typed if name not in recordings]:
            notify(
                f"{CHOICES}: the edits for {listing(strangers)} are kept but not used, as this "
                f"run has no such recording. It has {listing(recordings, limit=3)}."
            )

    def write(self, done: Mapping[str, Choices], folder: OutputFolder) -> None:
        """Write these rows anew. All else in the table stays as it was typed."""
        cells = dict(self.cells)
        for name, row in done.items():
            lists = {column: "; ".join(getattr(row, column)) for column in _LISTS}
            icas = " ".join(f"{prefix}={mark}" for prefix, mark in row.icas.items())
            cells[name] = cells.get(name, {}) | {"recording": name, **lists, "ica": icas}
        columns = dict.fromkeys([*_COLUMNS, *(column for row in cells.values() for column in row)])
        # Where a choice of components did not survive, the table that had it is set aside.
        all_kept = all(
            len(row.component_edits.names) >= len(self.rows.get(name, row).component_edits.names)
            for name, row in done.items()
        )
        folder.adopt(CHOICES, self.digest if all_kept else "")
        with folder.staged() as scratch:
            write_csv(scratch / CHOICES, pd.DataFrame(list(cells.values()), columns=list(columns)))


def _check_columns(sheet: Sheet) -> None:
    """Without its twin, a `found_` column would say that everything is to be spared."""
    for column in ("bad_channels", "components"):
        if f"found_{column}" in sheet.columns and column not in sheet.columns:
            raise InputError(
                f"{sheet.path}: lacks the column {column}. Put it back, or delete the file to "
                "start afresh."
            )
    if not set(_LISTS) & set(sheet.columns):
        raise InputError(
            f"{sheet.path}: has neither of the columns bad_channels and components. If it is a "
            "file of your own, move it away, or choose another --out."
        )


def _row(sheet: Sheet, line: int) -> Choices:
    cells = sheet.rows[line]

    def names(column: str, separators: str) -> list[str]:
        parts = (part.strip() for part in re.split(separators, cells.get(column, "")))
        return [part for part in parts if part.lower() not in ("", "none")]

    def components(column: str) -> list[str]:
        return [_component(sheet, line, typed) for typed in names(column, r"[;,\s]")]

    return Choices(
        bad_channels=names("bad_channels", "[;,]"),
        components=components("components"),
        found_bad_channels=names("found_bad_channels", "[;,]"),
        found_components=components("found_components"),
        icas=dict(re.findall(r"(\S+)=(\w+)", cells.get("ica", ""))),
    )


def _component(sheet: Sheet, line: int, typed: str) -> str:
    """The full name of a component, which may be typed as "ica3" or as "3"."""
    if not (match := _COMPONENT.fullmatch(typed)):
        raise sheet.error(
            line, f"{typed!r} is no component. Write them as the report does: ICA003; {HEARTBEAT}."
        )
    trial, ica, number, heartbeat = match.groups("")
    if heartbeat:
        return trial.upper() + HEARTBEAT
    return component_name((trial + (ica or MAIN_ICA)).upper(), int(number))
