"""BIDS folders: which recordings they hold, and what the sidecar files add to each."""

import re
from collections import Counter
from collections.abc import Mapping
from pathlib import Path

import mne

from eegpipe.core.recording.events import bad_stretches
from eegpipe.core.recording.trials import Trial
from eegpipe.io.manifests.manifest import RESERVED
from eegpipe.io.manifests.recording import Recording
from eegpipe.io.manifests.sheet import MISSING, NoRowsError, Sheet, read_sheet
from eegpipe.runtime.errors import InputError, import_extra, listing
from eegpipe.runtime.notices import notify
from eegpipe.runtime.ordering import natural_sorted

# What a sidecar's column "label" is called in the rows, which have a label of their own.
RENAMED_LABELS = ("event_label", "participant_label")

_RECORDING = re.compile(r"sub-[^_]+_.*eeg\.(edf|bdf|vhdr|set)")
_DESCRIPTION = "dataset_description.json"
_ENTITIES = {"subject": "sub", "session": "ses", "bids_task": "task", "run": "run"}
# Neither the rows nor MNE's annotations can take another column under these names.
_TAKEN = (*RESERVED, *_ENTITIES, "onset", "duration", "description", "ch_names")

Cells = dict[str, str | float | None]  # of one row of a sidecar, by column


def is_bids_root(folder: Path) -> bool:
    """Whether the folder is the top of a BIDS data set."""
    return (folder / _DESCRIPTION).is_file()


def bids_recordings(folder: Path) -> list[Recording]:
    """The EEG recordings of a BIDS root, with their entities and participants' columns."""
    if not is_bids_root(folder):
        return []
    paths = natural_sorted(folder.glob("sub-*/**/eeg/sub-*"))
    people = _participants(folder)
    fields = {path: _fields(path, people) for path in paths if _RECORDING.fullmatch(path.name)}
    unlisted = {f"sub-{own['subject']}" for own in fields.values() if own["subject"] not in people}
    if unlisted and any(people.values()):
        notify(f"{folder / 'participants.tsv'}: has no row for {listing(sorted(unlisted))}.")
    return [
        Recording(path.absolute(), path.name, (Trial(fields=own),)) for path, own in fields.items()
    ]


def bids_fields(path: Path) -> dict[str, object]:
    """Return the entities and participant's columns of a recording, if it is in a BIDS root."""
    root = _root_of(path)
    return {} if root is None else _fields(path, _participants(root))


def in_bids(path: Path) -> bool:
    """Whether the file is a recording inside a BIDS root."""
    return _root_of(path) is not None


def sidecars_of(path: Path) -> list[Path]:
    """Return the sidecars that a recording may inherit: its subject's, and those of the root."""
    root = _root_of(path)
    if root is None:
        return []
    subject = root / path.absolute().relative_to(root).parts[0]
    return [p for p in (*root.iterdir(), *subject.rglob("*")) if p.suffix in (".tsv", ".json")]


def apply_sidecars(raw: mne.io.BaseRaw, path: Path) -> None:
    """Take events, channel types, bad channels and positions from the sidecars, by mne-bids."""
    mne_bids = import_extra("mne_bids", extra="formats", purpose="Reading BIDS")
    place = mne_bids.get_bids_path_from_fname(path.absolute(), check=False)
    described = mne_bids.read_raw_bids(place)
    types = zip(described.ch_names, described.get_channel_types(), strict=True)
    raw.set_channel_types({n: t for n, t in types if n in raw.ch_names}, on_unit_change="ignore")
    raw.info["bads"] = [name for name in described.info["bads"] if name in raw.ch_names]
    if events := place.find_matching_sidecar(suffix="events", extension=".tsv", on_error="ignore"):
        _set_events(raw, Path(events), path.name)
    if described.get_montage() is not None:
        raw.set_montage(described.get_montage(), on_missing="ignore")


def _set_events(raw: mne.io.BaseRaw, path: Path, recording: str) -> None:
    """The rows of events.tsv replace the file's own events. Its seams and bad stretches stay."""
    try:
        sheet = read_sheet(path, required=["onset"], known=["duration", "trial_type", "value"])
    except NoRowsError:
        return
    names, cells = _event_names(sheet), _cells(sheet, "event", ("onset", "duration", "sample"))

    def seconds(line: int, column: str) -> float | None:
        return sheet.number(line, column) if _text(sheet, line, column) else None

    events = [
        (onset, seconds(line, "duration") or 0.0, name, cells[line])
        for line, name in names.items()
        if (onset := seconds(line, "onset")) is not None
    ]
    end = raw.n_times / raw.info["sfreq"]
    if outside := [e for e in events if e[0] > end or e[0] + e[1] < 0]:
        notify(
            f"{len(outside)} event(s) of its events.tsv lie outside its {end:g} s, "
            "and were left out. Their onsets must be in seconds.",
            recording=str(recording),
        )
    listed = {(round(onset, 3), name) for onset, _, name, _ in events}
    events += [
        (mark.onset, mark.duration, mark.name, {})
        for mark in bad_stretches(raw)
        if (round(mark.onset, 3), mark.name) not in listed
    ]
    onsets, durations, descriptions, extras = ([e[i] for e in events] for i in range(4))
    raw.set_annotations(mne.Annotations(onsets, durations, descriptions, extras=extras))


def _event_names(sheet: Sheet) -> dict[int, str]:
    """As mne-bids names them: a trial type with several values becomes "type/value"."""
    column = "trial_type" if "trial_type" in sheet.columns else "stim_type"
    pairs = {n: (_text(sheet, n, column), _text(sheet, n, "value")) for n in sheet.rows}
    if not any(kind or value for kind, value in pairs.values()):
        return dict.fromkeys(pairs, "n/a")
    n_values = Counter(kind for kind, _ in set(pairs.values()))
    return {
        line: f"{kind}/{value or 'na'}" if kind and n_values[kind] > 1 else kind or value
        for line, (kind, value) in pairs.items()
        if kind or value
    }


def _text(sheet: Sheet, line: int, column: str) -> str:
    text = sheet.rows[line].get(column, "")
    return "" if text.lower() in MISSING else text


def _cells(sheet: Sheet, prefix: str, skipped: tuple[str, ...]) -> dict[int, Cells]:
    """The columns that travel with the rows, by line. Whole numbers stay whole."""
    cells: dict[int, Cells] = {line: {} for line in sheet.rows}
    for column in (column for column in sheet.columns if column not in skipped):
        name = f"{prefix}_{column.lower()}" if column.lower() in _TAKEN else column
        values = sheet.values(column)
        numbers = [value for value in values.values() if isinstance(value, float)]
        whole = all(number.is_integer() and abs(number) < 2**53 for number in numbers)
        for line, value in values.items():
            cells[line][name] = int(value) if whole and isinstance(value, float) else value
    return cells


def _participants(root: Path) -> dict[str, Cells]:
    """The columns of participants.tsv, by subject. A study that needs none goes on without."""
    path = root / "participants.tsv"
    if not path.is_file():
        return {}
    people: dict[str, Cells] = {}
    try:
        sheet = read_sheet(path, required=["participant_id"])
        for line, cells in _cells(sheet, "participant", ("participant_id",)).items():
            subject = sheet.rows[line]["participant_id"].removeprefix("sub-")
            if people.setdefault(subject, cells) != cells:
                raise sheet.error(line, f"sub-{subject} has an earlier row too. Keep one.")
    except InputError as error:
        notify(f"{error} Its columns are not used.")
        return {}
    return people


def _fields(path: Path, people: Mapping[str, Cells]) -> dict[str, object]:
    entities = dict(re.findall(r"([a-z]+)-([^_]+)_", path.name))
    fields: dict[str, object] = {name: entities.get(key, "") for name, key in _ENTITIES.items()}
    return fields | people.get(entities.get("sub", ""), {})


def _root_of(path: Path) -> Path | None:
    above = path.absolute().parents[2:4] if _RECORDING.fullmatch(path.name) else ()
    return next((folder for folder in above if is_bids_root(folder)), None)
