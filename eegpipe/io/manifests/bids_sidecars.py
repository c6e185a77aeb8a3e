"""What the sidecars of BIDS add to a recording: types, bad channels, positions, date, events."""

import json
from collections import Counter
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import mne
import numpy as np

from eegpipe.core.channels import standard_names
from eegpipe.core.recording.events import SEAM, bad_stretches
from eegpipe.core.recording.raw import annotate, picks_of
from eegpipe.core.recording.segments import segment_trials
from eegpipe.io.electrodes.frame import in_head_frame
from eegpipe.io.electrodes.table import read_table
from eegpipe.io.manifests.bids import ACQUIRED, cells_of, inherited, scan_of
from eegpipe.io.manifests.sheet import MISSING, NoRowsError, Sheet, read_sheet
from eegpipe.io.text import read_text
from eegpipe.runtime.errors import InputError, listing
from eegpipe.runtime.notices import notify

_TYPES = {
    **{kind.upper(): kind for kind in ("eeg", "eog", "ecg", "emg", "resp")},
    **{"HEOG": "eog", "VEOG": "eog", "EKG": "ecg", "TRIG": "stim"},
}
_LANDMARKS = {"NAS": "nasion", "LPA": "lpa", "RPA": "rpa"}


def apply_sidecars(raw: mne.io.BaseRaw, path: Path) -> None:
    """Give a recording in a BIDS root what its sidecars say."""
    _set_facts(raw, path)
    for channels in inherited(path, "channels.tsv")[-1:]:
        with suppress(NoRowsError):
            _set_channels(
                raw, read_sheet(channels, required=["name"], known=["type", "status"]), path.name
            )
    for electrodes in inherited(path, "electrodes.tsv")[-1:]:
        try:
            _set_positions(raw, electrodes)
        except InputError as error:
            notify(f"{error} Its positions are not used.", recording=path.name)
    # The events of epochs are those that they were cut at, which the file itself knows.
    for events in [] if segment_trials(raw, None) else inherited(path, "events.tsv")[-1:]:
        _set_events(raw, events, path.name)


def _set_facts(raw: mne.io.BaseRaw, path: Path) -> None:
    facts = {key: own for file in inherited(path, "eeg.json") for key, own in _json(file).items()}
    stated, sfreq = facts.get("SamplingFrequency"), raw.info["sfreq"]
    if isinstance(stated, int | float) and not np.isclose(stated, sfreq, rtol=0.01):
        notify(
            f"is sampled at {sfreq:g} Hz, which was used, while its eeg.json says {stated:g}.",
            recording=path.name,
        )
    if isinstance(mains := facts.get("PowerLineFrequency"), int | float) and mains > 0:
        raw.info["line_freq"] = float(mains)
    length = facts.get("EpochLength") if facts.get("RecordingType") == "epoched" else None
    if isinstance(length, int | float) and length * sfreq > 1 and not bad_stretches(raw):
        seams = np.rint(np.arange(length * sfreq, raw.n_times - 1, length * sfreq))
        annotate(raw, seams, seams, SEAM)
    with suppress(ValueError):  # a list may say n/a
        began = datetime.fromisoformat(str(scan_of(path).get(ACQUIRED)))
        raw.set_meas_date(began.astimezone(UTC) if began.tzinfo else began.replace(tzinfo=UTC))


def _set_channels(raw: mne.io.BaseRaw, sheet: Sheet, recording: str) -> None:
    """Rows go by name. Only a file that has none of their names takes them in their order."""
    listed = [row["name"] for row in sheet.rows.values()]
    held = dict(zip(standard_names(raw.ch_names), raw.ch_names, strict=True))
    held |= {name: name for name in raw.ch_names}
    names = [
        held.get(own) or held.get(standard)
        for own, standard in zip(listed, standard_names(listed), strict=True)
    ]
    if not any(names) and len(set(listed)) == len(listed) == len(raw.ch_names):
        raw.rename_channels(dict(zip(raw.ch_names, listed, strict=True)))
        names = list(listed)
    elif absent := [own for own, name in zip(listed, names, strict=True) if not name]:
        notify(f"lacks {listing(absent)}, which {sheet.path.name} lists.", recording=recording)
    rows = {name: line for name, line in zip(names, sheet.rows, strict=True) if name}
    stated = {name: _text(sheet, line, "type").upper() for name, line in rows.items()}
    types = {name: _TYPES.get(kind, "misc") for name, kind in stated.items() if kind}
    raw.set_channel_types(types, on_unit_change="ignore")
    raw.info["bads"] = [
        n for n, line in rows.items() if _text(sheet, line, "status").lower() == "bad"
    ]


def _set_positions(raw: mne.io.BaseRaw, electrodes: Path) -> None:
    """The unit and the axes are found as for any file of positions."""
    system = electrodes.with_name(electrodes.name.replace("electrodes.tsv", "coordsystem.json"))
    facts = _json(system) if system.is_file() else {}
    marks = facts.get("AnatomicalLandmarkCoordinates") or {}
    same = all(
        facts.get(f"AnatomicalLandmarkCoordinate{key}") == facts.get(f"EEGCoordinate{key}")
        for key in ("System", "Units")
    )
    landmarks = {
        own: np.array(marks[key], dtype=float)
        for key, own in _LANDMARKS.items()
        if same and key in marks
    }
    if not (places := read_table(electrodes)):
        return
    is_head = facts.get("EEGCoordinateSystem") == "CapTrak"
    cap = in_head_frame(
        mne.channels.make_dig_montage(places, **landmarks), electrodes, axes_known=is_head
    )
    known = cap.get_positions()["ch_pos"]
    by_site = dict(zip(standard_names(list(known)), known.values(), strict=True)) | known
    eeg = [raw.ch_names[pick] for pick in picks_of(raw, "eeg")]
    found = {
        name: by_site.get(name, by_site.get(site))
        for name, site in zip(eeg, standard_names(eeg), strict=True)
    }
    placed = {name: own for name, own in found.items() if own is not None}
    if placed:
        raw.set_montage(
            mne.channels.make_dig_montage(placed, coord_frame="head"), on_missing="ignore"
        )


def _json(path: Path) -> dict[str, Any]:
    try:
        return dict(json.loads(read_text(path)))
    except (ValueError, TypeError):
        notify(f"{path}: is not valid JSON, and is not used.")
        return {}


def _set_events(raw: mne.io.BaseRaw, path: Path, recording: str) -> None:
    """The rows of events.tsv replace the file's own events. Its seams and bad stretches stay."""
    try:
        sheet = read_sheet(path, required=["onset"], known=["duration", "trial_type", "value"])
    except NoRowsError:
        return
    names, cells = _event_names(sheet), cells_of(sheet, "event", ("onset", "duration", "sample"))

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
