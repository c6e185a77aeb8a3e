"""Tables with a row for each sample: plain CSV and TSV, and the exports of headsets."""

import re
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

import mne
import numpy as np
import pandas as pd

from eegpipe.core.recording.raw import annotate
from eegpipe.core.settings.sections import Reading
from eegpipe.io.limits import check_sfreq, check_shape
from eegpipe.io.source import Source
from eegpipe.io.tables.cells import Table, open_table
from eegpipe.io.tables.columns import column_names, column_roles, split_unit, with_roles_renamed
from eegpipe.io.timeline import Timeline, raw_on, samples_on, timeline_of, typical_step, usual_rate
from eegpipe.io.units import volts_in
from eegpipe.runtime.errors import InputError, listing

_STATED_RATE = re.compile(
    r"(?:sampl(?:e|ing)[ _]?(?:rate|freq[a-z]*)|sampling|sfreq|srate|\bfs|time(?=:\d+hz))"
    r"\s*(?:\(hz\))?[:=,;\s]+(?:eeg_)?(\d{1,3}(?:,000)+|\d+(?:\.\d+)?)\s*(khz)?",
    re.IGNORECASE,
)
_BLOCK_ROWS = 2**15
_NOT_FILLED = ("nan", "na", "n/a", "#n/a", "null")
_SECONDS_IN = {
    "s": 1.0,
    "sec": 1.0,
    "secs": 1.0,
    "seconds": 1.0,
    "ms": 1e-3,
    "us": 1e-6,
    "ns": 1e-9,
}


def read_table(path: Path, options: Reading) -> Source:
    """Read a table's columns of numbers as channels, and its markers and labels as events."""
    with open_table(path) as table:
        return source_of(table, options)


def source_of(table: Table, options: Reading) -> Source:
    """Do what `read_table` does, given the cells."""
    headers, named = column_names(table, options)
    names, units = (list(part) for part in zip(*map(split_unit, headers), strict=True))
    below = table.units + [""] * len(units)
    units = [own or other.strip("[]()") for own, other in zip(units, below, strict=False)]
    names, renamed = with_roles_renamed(names, options.rename)
    roles = column_roles(table, names)
    if "channel" not in roles:
        raise InputError(
            f"{table.path}: none of the columns ({listing(headers)}) holds EEG. Name them with "
            "--ch-names; or, if this is meant as a manifest, give it a column named path."
        )
    notes = _take_out_notes(table, roles)
    timeline = _timeline(table, roles, headers, options.sfreq)

    # Marker columns of whole numbers are trigger lines, which every format decodes alike.
    kept = [
        i
        for i, role in enumerate(roles)
        if role == "channel" or (table.holds_codes(i) and role in ("stim", "label", "trial"))
    ]
    gain = np.array([volts_in(units[i]) for i in kept])
    data = samples_on(table.path, timeline, len(kept))
    for row, i, factor in zip(data, kept, np.nan_to_num(gain, nan=1.0), strict=True):
        row[timeline.places()] = table.numbers(i, headers[i]) * factor
    channels = [names[i] or f"column {i + 1}" for i in kept]
    types = [{"channel": "eeg", "stim": "stim"}.get(roles[i], "misc") for i in kept]
    raw = raw_on(table.path, timeline, data, channels, types)
    _annotate_columns(raw, table, roles, timeline.sample_indices)
    onsets = timeline.sample_indices[notes.index.to_numpy(dtype=int).clip(max=table.n_rows - 1)]
    annotate(raw, onsets, onsets, notes.tolist())
    return Source(
        raw, gain, usual_unit="uV", untyped=True, plain=True, named=named, renamed=renamed
    )


def _take_out_notes(table: Table, roles: list[str]) -> pd.Series:
    """Remove the rows with a marker's text and no samples, as Mind Monitor writes for a blink."""
    texts = [i for i, role in enumerate(roles) if role == "stim" and not table.holds_codes(i)]
    if not texts:
        return pd.Series([], dtype=object)
    no_samples = table.empty_rows(i for i, role in enumerate(roles) if role == "channel")
    markers = table.cells(texts[0])
    is_note = no_samples & markers.notna().to_numpy()
    notes = markers[is_note].astype(str).str.strip()
    notes.index = np.flatnonzero(is_note) - np.arange(len(notes))
    table.drop_rows(is_note)
    check_shape(table.path, 1, table.n_rows)
    return notes


def _timeline(table: Table, roles: list[str], headers: list[str], given: float | None) -> Timeline:
    found = _STATED_RATE.search(table.preamble)
    stated = float(found[1].replace(",", "")) * (1000 if found[2] else 1) if found else given
    if stated is not None:
        check_sfreq(table.path, stated)
    column = roles.index("time") if "time" in roles else None
    if given and column is not None:  # the timestamps then show whether the user is right
        stated = given
    seconds = None if column is None else _seconds(table, roles, headers[column], stated)
    # Times that no heading names, and that stand still, are not those of the samples.
    if seconds is not None and (table.names or stated is None or np.ptp(seconds) > 0):
        return timeline_of(table.path, seconds, stated)
    if stated is None:
        why = "no usable time column" if column is None else f"no unit for {headers[column]!r}"
        raise InputError(
            f"{table.path}: the sampling rate is unknown, as the file has {why}. Give it with "
            "--sfreq, or in a manifest's sfreq column."
        )
    return Timeline(stated, np.arange(table.n_rows))


def _seconds(
    table: Table, roles: list[str], header: str, stated: float | None
) -> np.ndarray | None:
    """The time column in seconds, or None if its unit cannot be told."""
    table.drop_rows(table.empty_rows())  # the times show any loss
    cells = table.cells(column := roles.index("time"))
    if cells.count() < max(3, len(cells) / 2):
        return None
    cells = cells.infer_objects().ffill().bfill()
    if re.search(r"\d:\d\d", str(cells.iloc[0])):
        return _time_of_day(table.path, cells)
    times = table.numbers(column, header)
    known = np.flatnonzero(np.isfinite(times))
    times = np.interp(np.arange(len(times)), known, times[known])
    if "trial" in roles:  # the time may begin anew with each epoch
        trial, steps = table.cells(roles.index("trial")).to_numpy(), np.diff(times)
        if (anew := (trial[1:] != trial[:-1]) & (steps < 0)).any():
            times = times[0] + np.cumsum(np.append(0, np.where(anew, np.median(steps), steps)))
    step = typical_step(times)
    named = _SECONDS_IN.get(re.split(r"[\s_(\[]+", header.lower().strip(" )]"))[-1])
    if named or times[0] > 1e9:  # since 1970, in seconds or finer
        return times * (named or 1000.0 ** -((np.log10(times[0]) - 8) // 3))
    if 0 < step <= 0.05:
        return times
    fits = step > 0 and (
        abs(1000 / step / stated - 1) < 0.02 if stated else step > 1.5 and usual_rate(1000 / step)
    )
    return times / 1000 if fits else None


def _time_of_day(path: Path, cells: pd.Series) -> np.ndarray:
    """Seconds that count on past midnight. The date is not read: 01/02 could be either of two."""
    parts, has_hours = np.empty((len(cells), 4)), False
    for start in range(0, len(cells), _BLOCK_ROWS):
        block = cells.iloc[start : start + _BLOCK_ROWS]
        clock = block.astype(str).str.extract(r"(\d+):(\d\d)(?::(\d\d))?([.,]\d+)?")
        if clock[0].isna().any():
            raise InputError(f"{path}: {block[clock[0].isna()].iloc[0]!r} is not a time.")
        has_hours |= clock[2].notna().any()
        clock[3] = clock[3].str.replace(",", ".")
        parts[start : start + _BLOCK_ROWS] = clock.astype(float).fillna(0).to_numpy()
    if has_hours:
        return np.unwrap(parts @ [3600, 60, 1, 1], period=43200)
    return np.unwrap(parts @ [60, 1, 0, 1], period=3600)


def _annotate_columns(
    raw: mne.io.BaseRaw, table: Table, roles: list[str], sample_indices: np.ndarray
) -> None:
    """A marker's text is an event where it begins. A label lasts until it or the trial ends."""

    def runs(role: str) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        own = (i for i, r in enumerate(roles) if r == role)
        return (_runs(table.cells(i)) for i in own if role != "stim" or not table.holds_codes(i))

    for starts, texts in runs("stim"):
        n_empty = np.diff(starts, append=table.n_rows)[texts == ""].sum()
        # In a column that is mostly empty, a 0 was written on purpose.
        idle = ("", "False") if n_empty / table.n_rows > 0.9 else ("", "0", "False")
        is_event = ~np.isin(texts, idle)
        # OpenViBE joins the codes of one sample by colons.
        codes = [
            m.split(":") if re.fullmatch(r"\d{3,}(:\d{3,})+", m) else [m] for m in texts[is_event]
        ]
        at = sample_indices[starts[is_event]].repeat(list(map(len, codes)))
        annotate(raw, at, at, [code for own in codes for code in own])
    seams = np.concatenate([[0], *(starts for starts, _ in runs("trial"))]).astype(int)
    annotate(raw, sample_indices[seams[seams > 0]], sample_indices[seams[seams > 0]], "EDGE trial")
    for changes, texts in islice(runs("label"), 1):
        starts = np.union1d(changes, seams)
        labels = texts[np.searchsorted(changes, starts, side="right") - 1]
        stops = sample_indices[np.append(starts[1:], table.n_rows) - 1] + 1
        named = labels != ""
        annotate(raw, sample_indices[starts][named], stops[named], labels[named])


def _runs(cells: pd.Series) -> tuple[np.ndarray, np.ndarray]:
    """The rows at which a column's text changes, and its text from each on."""
    # By their bits, since 0.0 and -0.0 are equal but spelled differently.
    codes, _ = pd.factorize(cells.to_numpy().view(np.int64) if cells.dtype == float else cells)
    starts = _changes(codes)
    firsts = cells.iloc[starts]
    spelled = firsts.astype(str).where(firsts.notna(), "").str.strip().str.normalize("NFC")
    present = spelled.mask(spelled.str.lower().isin(_NOT_FILLED), "")
    texts = present.str.replace(r"[.,]0+$", "", regex=True).to_numpy(dtype=str)
    differing = _changes(texts)
    return starts[differing], texts[differing]


def _changes(values: np.ndarray) -> np.ndarray:
    return np.flatnonzero(np.append(True, values[1:] != values[:-1]))
