"""Manifests: a table with a row for each recording, or for each stretch of one."""

import difflib
import os
import re
import unicodedata
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import partial
from pathlib import Path

from eegpipe.core.design.rows import column_for
from eegpipe.core.recording.trials import Label, Trial, overlapping, refuse_overlap
from eegpipe.core.settings.sections import Reading
from eegpipe.io.manifests.recording import Recording
from eegpipe.io.manifests.sheet import MISSING, Sheet, has_header, read_sheet
from eegpipe.io.manifests.workbook import WORKBOOKS
from eegpipe.io.text import encoding_of
from eegpipe.runtime.errors import InputError
from eegpipe.runtime.notices import notify

_TIMES = ("start", "stop", "baseline_start", "baseline_stop")
KNOWN_COLUMNS = ("path", "label", "subject", "session", "trial", "sfreq", *_TIMES)
# Names that no other column may have, since the rows can end up in a manifest.
RESERVED = ("recording", *KNOWN_COLUMNS)


def is_manifest(path: Path) -> bool:
    """Whether the file is a workbook, or a text table with a column named path."""
    if not path.is_file() or path.suffix.lower() not in (".csv", ".tsv", ".txt"):
        return path.is_file() and path.suffix.lower() in WORKBOOKS
    with path.open("rb") as file:
        head = file.read(65536)
    return has_header(head.decode(encoding_of(head), "replace"), ["path"])


def read_manifest(path: Path) -> list[Recording]:
    """The recordings that a manifest lists, in its order."""
    sheet = read_sheet(path, required=["path"], known=KNOWN_COLUMNS)
    return recordings_in(sheet, partial(locate, path.parent))


def recordings_in(sheet: Sheet, find: Callable[[str], Path]) -> list[Recording]:
    """The recordings of a manifest's rows. `find` gives the file that a path as typed means."""
    _check_columns(sheet)
    labels = labels_in(sheet)
    extras = {name: sheet.values(name) for name in sheet.columns if name not in KNOWN_COLUMNS}
    lines_of: dict[Path, list[int]] = {}
    for line, row in sheet.rows.items():
        if not row["path"]:
            raise sheet.error(line, "the path is empty.")
        lines_of.setdefault(find(row["path"]), []).append(line)

    recordings = []
    for file, lines in lines_of.items():
        rows = [sheet.rows[line] for line in lines]
        name = rows[0]["path"].replace("\\", "/").removeprefix("./")
        trials = [
            _trial(sheet, line, labels[line], {k: values[line] for k, values in extras.items()})
            for line in lines
        ]
        timed = any(row.get("start") or row.get("stop") for row in rows)
        if timed:
            # A cleaned folder lists the trials that it was given. Elsewhere, one or two are a slip.
            is_meant = len(overlapping(trials)) > 2 or "-clean_" in file.name
            refuse_overlap(trials, f"{sheet.path}, rows for {name}", unless_responses=is_meant)
        rates = {sheet.number(line, "sfreq") for line in lines} - {None}
        if len(rates) > 1:
            raise sheet.error(lines[0], f"the rows for {name} disagree about its sfreq.")
        if any(rate is not None and rate < 0 for rate in rates):
            raise sheet.error(lines[0], f"the sfreq of {name} is negative.")
        options = Reading(sfreq=(rates.pop() or None) if rates else None)
        recordings.append(Recording(file, name, tuple(trials), timed, options))
    return recordings


def _trial(sheet: Sheet, line: int, label: Label, extras: Mapping[str, object]) -> Trial:
    row = sheet.rows[line]
    start, stop, rest_start, rest_stop = (sheet.number(line, column) for column in _TIMES)
    start = start or 0.0
    if start < 0 or (stop is not None and stop <= start):
        raise sheet.error(line, f"start ({start:g}) must be 0 or more, and before stop ({stop}).")
    baseline = None
    if rest_start is not None or rest_stop is not None:
        if rest_start is None or rest_stop is None or not 0 <= rest_start < rest_stop:
            raise sheet.error(line, "a baseline needs a baseline_start before a baseline_stop.")
        baseline = (rest_start, rest_stop)
    fields = {name: row.get(name, "") for name in ("subject", "session")}
    return Trial(start, stop, label, row.get("trial") or None, baseline, {**fields, **extras})


def _check_columns(sheet: Sheet) -> None:
    if "recording" in sheet.columns:
        raise InputError(f"{sheet.path}: the column name 'recording' is reserved. Rename it.")
    renamed = [field for field in ("subject", "session") if column_for(field, sheet.columns)]
    absent = [name for name in KNOWN_COLUMNS if name not in (*sheet.columns, *renamed)]
    for name in sheet.columns:
        close = difflib.get_close_matches(name.lower(), absent, n=1, cutoff=0.8)
        if name not in KNOWN_COLUMNS and close:
            notify(
                f"{sheet.path.name}: the column {name!r} is not used as {close[0]!r}. Rename it?"
            )
    for column in ("label", "subject", "session"):
        seen: dict[str, str] = {}
        needed = column != "label" and any(row.get(column) for row in sheet.rows.values())
        for line, row in sheet.rows.items():
            text = row.get(column, "")
            if seen.setdefault(text.casefold(), text) != text:
                raise sheet.error(
                    line, f"the {column} {text!r} differs from {seen[text.casefold()]!r} only in "
                    "letter case. Spell them alike, or tell them apart."
                )  # fmt: skip
            if needed and not text:
                raise sheet.error(line, f"the {column} is empty, though other rows have one.")


def labels_in(sheet: Sheet) -> dict[int, Label]:
    """Whole numbers if all labels are, or else the text as typed."""
    texts = {line: row.get("label", "") for line, row in sheet.rows.items()}
    texts = {line: "" if text.lower() in MISSING else text for line, text in texts.items()}
    whole = all(re.fullmatch(r"(-?[1-9]\d{0,15}|0)?", text) for text in texts.values())
    kind = int if whole else str
    return {line: kind(text) if text else None for line, text in texts.items()}


def locate(folder: Path, typed: str) -> Path:
    """The file meant, also if the manifest comes from a system that ignores letter case."""
    path = Path(typed.replace("\\", "/"))
    with suppress(RuntimeError):  # ~name is a user's home only if there is such a user
        path = path.expanduser()
    path = Path(os.path.normpath((folder / path).absolute()))
    with suppress(OSError):  # a name that the system refuses fails later, as a missing file does
        if not path.exists() and path.parent.is_dir():
            alike = [p for p in path.parent.iterdir() if _casefold(p.name) == _casefold(path.name)]
            if len(alike) == 1:
                return alike[0]
    return path


def _casefold(name: str) -> str:
    return unicodedata.normalize("NFC", name).casefold()
