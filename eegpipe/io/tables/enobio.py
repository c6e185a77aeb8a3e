"""Neuroelectrics' .easy files: nanovolts without a header, and an .info file that has one."""

import re
from dataclasses import replace
from pathlib import Path

from eegpipe.core.settings.sections import Reading
from eegpipe.io.devices import numbered
from eegpipe.io.source import Source
from eegpipe.io.tables.cells import Table, open_table
from eegpipe.io.tables.samples import source_of
from eegpipe.io.text import read_text
from eegpipe.runtime.errors import InputError
from eegpipe.runtime.notices import notify

_SIZES = (32, 20, 8)


def read_easy(path: Path, options: Reading) -> Source:
    """Read the EEG, then any other inputs, the trigger, and milliseconds since 1970."""
    with open_table(path) as table:
        return source_of(_described(table), options)


def _described(table: Table) -> Table:
    """The table with the names, the unit and the rate that its .info file gives."""
    path, beside = table.path, table.path.with_suffix(".info")
    info = read_text(beside) if beside.is_file() else ""
    width = table.filled_width()
    names = re.findall(r"(?im)^\s*Channel \d+\s*:\s*(\S+)", info)
    if not names:
        count = next((size for size in _SIZES if size + 2 <= width), 0)
        names = [f"ch{i + 1}" for i in range(count)]
        notify(
            f"{beside.name} is missing or names no channels, so they are numbered.",
            recording=path.name,
        )
    if not 0 < len(names) <= width - 2:
        raise InputError(f"{path}: its {width} columns do not hold the channels of {beside.name}.")
    headers = [*names, *numbered("Accel", width - len(names) - 2), "Trigger", "Timestamp"]
    return replace(
        table,
        preamble=" ".join(re.findall(r"(?im)^\s*EEG sampling rate.*", info)),
        names=headers,
        units=["nV"] * len(names),
        width=width,
    )
