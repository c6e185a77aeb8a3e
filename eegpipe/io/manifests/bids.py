"""BIDS folders: which recordings they hold, whose they are, and which sidecars apply to each."""

import os
import re
from collections.abc import Callable
from functools import cache
from pathlib import Path

from eegpipe.core.recording.trials import Trial
from eegpipe.io.manifests.event_columns import column_name
from eegpipe.io.manifests.recording import Recording
from eegpipe.io.manifests.sheet import NoRowsError, Sheet, read_sheet
from eegpipe.runtime.errors import InputError, listing
from eegpipe.runtime.notices import notify
from eegpipe.runtime.ordering import natural_sorted

ACQUIRED = "acq_time"

_RECORDING = re.compile(r"sub-[^_]+_.*eeg\.(edf|bdf|vhdr|set)(\.gz|\.bz2|\.xz)?")
_DESCRIPTION = "dataset_description.json"
_ENTITIES = {"subject": "sub", "session": "ses", "bids_task": "task", "run": "run"}

Cells = dict[str, str | float | None]  # of one row of a sidecar, by column
_RowsOf = Callable[[Path, str, str], dict[str, Cells]]


def is_bids_root(folder: Path) -> bool:
    """Whether the folder is the top of a BIDS data set."""
    return (folder / _DESCRIPTION).is_file()


def bids_recordings(folder: Path) -> list[Recording]:
    """The EEG recordings of a BIDS root, with their entities and what its lists say of each."""
    if not is_bids_root(folder):
        return []
    paths = natural_sorted(folder.glob("sub-*/**/eeg/sub-*"))
    rows_of = cache(_rows_of)
    fields = {p: _fields(p, folder, rows_of) for p in paths if _RECORDING.fullmatch(p.name)}
    people = rows_of(folder / "participants.tsv", "participant_id", "participant")
    unlisted = {f"sub-{own['subject']}" for own in fields.values() if own["subject"] not in people}
    if unlisted and any(people.values()):
        notify(f"{folder / 'participants.tsv'}: has no row for {listing(sorted(unlisted))}.")
    return [
        Recording(path.absolute(), path.name, (Trial(fields=own),)) for path, own in fields.items()
    ]


def bids_fields(path: Path) -> dict[str, object]:
    """Return the same of one recording, if it is in a BIDS root."""
    root = _root_of(path)
    return {} if root is None else _fields(_whole(path), root, _rows_of)


def in_bids(path: Path) -> bool:
    """Whether the file is a recording inside a BIDS root."""
    return _root_of(path) is not None


def sidecars_of(path: Path) -> list[Path]:
    """Return the sidecars that a recording may inherit: its subject's, and those of the root."""
    root = _root_of(path)
    if root is None:
        return []
    subject = root / _whole(path).relative_to(root).parts[0]
    return [p for p in (*root.iterdir(), *subject.rglob("*")) if p.suffix in (".tsv", ".json")]


def inherited(path: Path, ending: str) -> list[Path]:
    """Return the sidecars with an ending such as "events.tsv" that apply, the nearest last.

    One applies if it lies in the recording's folder or above, and has no entity that the
    recording's name lacks. Positions may come in any `space`.
    """
    root, own = _root_of(path), _entities(path.name).items()
    folders = [folder for folder in _whole(path).parents if root in (folder, *folder.parents)]
    found = []
    for folder in reversed(folders):
        named = (f for f in folder.glob(f"*{ending}") if f"_{f.name}".endswith(f"_{ending}"))
        fitting = {f: _entities(f.name) for f in named if not f.name.startswith(".")}
        fitting = {
            f: e for f, e in fitting.items() if {*e.items()} - own <= {("space", e.get("space"))}
        }
        found += sorted(fitting, key=lambda f: (len(fitting[f]), "CapTrak" in f.name, f.name))
    return found


def scan_of(path: Path) -> Cells:
    """Return the row that scans.tsv has for a recording."""
    return _scan(path, _rows_of)


def cells_of(sheet: Sheet, prefix: str, skipped: tuple[str, ...]) -> dict[int, Cells]:
    """The columns that travel with the rows, by line. Whole numbers stay whole."""
    cells: dict[int, Cells] = {line: {} for line in sheet.rows}
    for column in (column for column in sheet.columns if column not in skipped):
        name = column_name(column, prefix)
        values = sheet.values(column)
        numbers = [value for value in values.values() if isinstance(value, float)]
        whole = all(number.is_integer() and abs(number) < 2**53 for number in numbers)
        for line, value in values.items():
            cells[line][name] = int(value) if whole and isinstance(value, float) else value
    return cells


def _rows_of(path: Path, key: str, prefix: str) -> dict[str, Cells]:
    """The rows of a list, by the label in its column `key`. A study goes on without a bad one."""
    rows: dict[str, Cells] = {}
    try:
        sheet = read_sheet(path, required=[key]) if path.is_file() else Sheet(path, [], {}, False)
        for line, cells in cells_of(sheet, prefix, (key,)).items():
            typed = sheet.rows[line][key]
            label = re.split(r"[\\/]", typed)[-1] if key == "filename" else typed
            if rows.setdefault(re.sub(r"^(sub|ses)-(?=[^_]*$)", "", label), cells) != cells:
                raise sheet.error(line, f"{typed} has an earlier row too. Keep one.")
    except NoRowsError:
        return {}
    except InputError as error:
        notify(f"{error} Its columns are not used.")
        return {}
    return rows


def _fields(path: Path, root: Path, rows_of: _RowsOf) -> dict[str, object]:
    """What is said of a recording overrules its session, and that its participant."""
    entities = _entities(path.name)
    subject, session = entities["sub"], entities.get("ses", "")
    sessions = root / f"sub-{subject}" / f"sub-{subject}_sessions.tsv"
    listed = {
        **rows_of(root / "participants.tsv", "participant_id", "participant").get(subject, {}),
        **rows_of(sessions, "session_id", "session").get(session, {}),
        **_scan(path, rows_of),
    }
    listed.pop(ACQUIRED, None)  # it is the recording's date
    return {**{name: entities.get(key, "") for name, key in _ENTITIES.items()}, **listed}


def _scan(path: Path, rows_of: _RowsOf) -> Cells:
    lists = inherited(path, "scans.tsv")
    return rows_of(lists[-1], "filename", "scan").get(path.name, {}) if lists else {}


def _entities(name: str) -> dict[str, str]:
    return dict(re.findall(r"(?:^|(?<=_))([a-z]+)-([^_]+)_", name))


def _root_of(path: Path) -> Path | None:
    above = _whole(path).parents[2:4] if _RECORDING.fullmatch(path.name) else ()
    return next((folder for folder in above if is_bids_root(folder)), None)


def _whole(path: Path) -> Path:
    """Without "..", but with its links kept, since a data set's files often are links."""
    return Path(os.path.normpath(path.absolute()))
