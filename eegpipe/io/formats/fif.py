"""FIF, MNE's own format, in which eegpipe saves cleaned recordings."""

import glob
import re
from pathlib import Path

import mne

from eegpipe.core.recording.raw import history, record
from eegpipe.core.recording.segments import end_to_end
from eegpipe.core.settings.sections import Reading
from eegpipe.io.source import Source, loaded

_BUFFER_VALUES = 2**17


def read_fif(path: Path, options: Reading) -> Source:
    """Read a recording or epochs, in volts, with the names that `save_fif` had to replace."""
    try:
        raw = loaded(path, mne.io.read_raw_fif(path))
    except ValueError as error:
        if "No raw data" not in str(error):
            raise
        raw = end_to_end(mne.read_epochs(path))
    if stand_ins := history(raw).get("stand_ins"):
        _rename(raw, stand_ins)
        record(raw, stand_ins={})
    return Source(raw, gain=1.0)


def later_fif_parts(path: Path) -> list[Path]:
    """Return the other files of a recording that was saved in parts, if `path` is its first."""
    if path.suffix.lower() != ".fif":
        return []
    beside = path.parent.glob(glob.escape(path.stem) + "-1.fif")
    if not (any(beside) or re.search(r"_split-0*1_", path.name)):
        return []
    try:
        parts = mne.io.read_raw_fif(path, verbose="ERROR").filenames[1:]
    except Exception:  # whatever is wrong with it is said when it is read
        return []
    return [path.with_name(Path(part).name) for part in parts]


def save_fif(raw: mne.io.BaseRaw, path: Path) -> None:
    """Save the recording. Past 2 GB, MNE adds more files beside it.

    FIF holds only ASCII in a channel's name, and only Latin-1 in an annotation. Other names are
    saved under Python's escapes for them, and the history keeps the real ones.
    """
    names = {*raw.ch_names, *map(str, raw.annotations.description)}
    escaped = {name: ascii(name)[1:-1] for name in sorted(names) if not name.isascii()}
    stand_ins = {escape: name for name, escape in escaped.items()}
    if escaped:
        _rename(raw, escaped)
        record(raw, stand_ins=stand_ins)
    try:
        raw.save(path, buffer_size_sec=_buffer_seconds(raw), verbose="ERROR")
    finally:
        _rename(raw, stand_ins)


def _buffer_seconds(raw: mne.io.BaseRaw) -> float:
    """MNE pays for each buffer. It can store a gap in the acquisition only as whole ones."""
    if any(own.lower().startswith("bad_acq_skip") for own in raw.annotations.description):
        return raw.buffer_size_sec
    return max(raw.buffer_size_sec, _BUFFER_VALUES // len(raw.ch_names) / raw.info["sfreq"])


def _rename(raw: mne.io.BaseRaw, names: dict[str, str]) -> None:
    if channels := {old: new for old, new in names.items() if old in raw.ch_names}:
        raw.rename_channels(channels, verbose="ERROR")
    events = set(map(str, raw.annotations.description))
    if annotations := {old: new for old, new in names.items() if old in events}:
        raw.annotations.rename(annotations, verbose="ERROR")
