"""EDF+ files that hold annotations alone, as Sleep-EDF's hypnograms do, and their recordings."""

import os
import re
from contextlib import suppress
from datetime import datetime
from pathlib import Path

import mne

from eegpipe.io.formats.compressed import as_unpacked
from eegpipe.runtime.errors import InputError, listing
from eegpipe.runtime.notices import notify

_ANNOTATIONS = b"EDF Annotations"
_UNSCORED = "Sleep stage ?"
# In Sleep-EDF the eighth letter is 0 for the recording, and the scorer's for the hypnogram.
_SLEEP_EDF = re.compile(r"(S[CT]\d{4}[A-Z])0", re.IGNORECASE)


def holds_only_annotations(path: Path) -> bool:
    """Whether the file is an EDF+ without signals."""
    header = _header(path) if path.suffix.lower() == ".edf" else b""
    return header[252:256].strip() == b"1" and header[256:272].strip() == _ANNOTATIONS


def hypnograms_of(path: Path) -> list[Path]:
    """Return the annotation files beside a recording that have its name and one more word."""
    path = as_unpacked(path)
    if path.suffix.lower() not in (".edf", ".bdf") or not path.parent.is_dir():
        return []
    stem = re.sub(r"(?i)[-_ ]psg$", "", path.stem)
    night = _SLEEP_EDF.fullmatch(stem)
    start = night[1] if night else stem
    pattern = re.escape(start) + (r"\w" if night else "") + r"[-_. ][a-z]+\.edf"
    # Each recording searches the whole folder, so a cheap test comes before the pattern.
    alike = (n for n in os.listdir(path.parent) if n.lower().startswith(start.lower()))  # noqa: PTH208
    names = (n for n in alike if n != path.name and re.fullmatch(pattern, n, re.IGNORECASE))
    return sorted(filter(holds_only_annotations, map(path.with_name, names)))


def add_hypnogram(raw: mne.io.BaseRaw, path: Path) -> None:
    """Add to a recording the annotations of the file beside it, if it has one."""
    found = hypnograms_of(path)
    if not found:
        return
    if len(found) > 1:
        raise InputError(
            f"{path}: has several annotation files beside it: {listing(p.name for p in found)}. "
            "Move away all but one."
        )
    try:
        marks = mne.read_annotations(found[0])
    except Exception as error:
        raise InputError(
            f"{found[0]}: its annotations cannot be read ({error}). Repair it, or move it away."
        ) from error
    end = raw.n_times / raw.info["sfreq"]
    onsets = marks.onset + _delay(found[0], path, end)
    starts, stops = onsets.clip(0, end), (onsets + marks.duration).clip(0, end)
    inside = (stops > starts) | ((onsets >= 0) & (onsets < end))
    kept = inside & (marks.description != _UNSCORED)
    if not kept.any():
        raise InputError(
            f"{found[0]}: none of its annotations lies within {path.name}. If the two do not "
            "belong together, move it away."
        )
    raw.annotations.append(
        starts[kept] + raw.first_time, (stops - starts)[kept], marks.description[kept]
    )


def _delay(hypnogram: Path, recording: Path, duration: float) -> float:
    """Seconds by which the annotations' clock starts after the recording's."""
    ours, theirs = _start(recording), _start(hypnogram)
    if ours is None or theirs is None or ours == theirs:
        return 0.0
    delay = (theirs - ours).total_seconds()
    overlaps = abs(delay) < duration
    taken = "They were shifted to match" if overlaps else "They were taken to start together"
    notify(
        f"starts at {ours}, and its annotations in {hypnogram.name} at "
        f"{theirs}. {taken}; if that is wrong, give the trials in a manifest.",
        recording=recording.name,
    )
    return delay if overlaps else 0.0


def _start(path: Path) -> datetime | None:
    with suppress(ValueError):
        return datetime.strptime(_header(path)[168:184].decode("latin-1"), "%d.%m.%y%H.%M.%S")
    return None


def _header(path: Path) -> bytes:
    with suppress(OSError), path.open("rb") as file:
        return file.read(272)
    return b""
