"""XDF, as Lab Streaming Layer records it: one EEG stream, and any streams of markers."""

import re
from pathlib import Path
from typing import Any, TypedDict

import numpy as np

from eegpipe.core.recording.events import is_analog, trigger_onsets
from eegpipe.core.recording.raw import annotate
from eegpipe.core.settings.sections import Reading
from eegpipe.io.devices import layout_of
from eegpipe.io.source import Source
from eegpipe.io.timeline import raw_on, timeline_of
from eegpipe.io.units import volts_in
from eegpipe.runtime.errors import InputError, import_extra, listing
from eegpipe.runtime.notices import notify

_TYPES = {
    **dict.fromkeys(["", "eeg", "exg", "data", "signal"], "eeg"),
    **dict.fromkeys(["trigger", "trg", "stim", "marker", "markers"], "stim"),
    **{kind: kind for kind in ("eog", "ecg", "emg")},
}
# An element of a stream's XML header, as pyxdf parses it: a list of children for each tag.
_Element = dict[str, Any]


class _Stream(TypedDict):
    """A stream as pyxdf loads it. Markers come as lists of text."""

    info: _Element
    time_stamps: np.ndarray
    time_series: np.ndarray | list[list[str]]


def read_xdf(path: Path, options: Reading) -> Source:
    """Read the EEG stream, or the one that `options.stream` names."""
    pyxdf = import_extra("pyxdf", extra="formats", purpose="Reading XDF")
    streams: list[_Stream] = [
        s for s in pyxdf.load_xdf(path, dejitter_timestamps=False)[0] if len(s["time_stamps"])
    ]
    eeg = _choose_stream(path, streams, options.stream)
    samples, times = np.asarray(eeg["time_series"], dtype=float), eeg["time_stamps"]
    timeline = timeline_of(path, times, options.sfreq or _rate(eeg))

    described = _child(_child(eeg["info"], "desc"), "channels").get("channel", [])
    described = described if len(described) == samples.shape[1] else [{}] * samples.shape[1]
    names = [_text(channel, "label") or f"ch{i + 1}" for i, channel in enumerate(described)]
    unlabelled = not any(_text(channel, "label") for channel in described)
    if unlabelled and (layout := layout_of(len(names), samples.T.__getitem__)):
        names = layout.columns
    types = [_TYPES.get(_text(channel, "type").lower(), "misc") for channel in described]
    gain = np.array([volts_in(_text(channel, "unit")) for channel in described])
    raw = raw_on(path, timeline, list((samples * np.nan_to_num(gain, nan=1.0)).T), names, types)

    for stream in (s for s in streams if s is not eeg and _holds_markers(s)):
        stamps, marks = _markers(stream)
        inside = (stamps >= times[0]) & (stamps <= times[-1])
        if inside.sum() < len(inside) / 2:
            notify(
                f"{np.sum(~inside)} of the {len(inside)} markers of the stream "
                f"{_text(stream['info'], 'name')!r} lie outside the EEG, and were left out. The "
                "two may have been stamped by different clocks.",
                recording=path.name,
            )
        at = np.interp(stamps[inside], np.maximum.accumulate(times), timeline.sample_indices)
        annotate(raw, np.rint(at), np.rint(at), marks[inside])
    return Source(raw, gain, usual_unit="uV", untyped=True, plain=True)


def _rate(stream: _Stream) -> float:
    return float(_text(stream["info"], "nominal_srate") or 0)


def _holds_markers(stream: _Stream) -> bool:
    """Text, a type that says so, or one irregular channel of whole numbers; and so not gaze."""
    if re.search("marker|event|trigger|stim", _text(stream["info"], "type"), re.IGNORECASE):
        return True
    values = stream["time_series"]
    if isinstance(values, list):
        return True
    return not _rate(stream) and values.shape[1] == 1 and bool((values == np.rint(values)).all())


def _markers(stream: _Stream) -> tuple[np.ndarray, np.ndarray]:
    """The times and names of a stream's markers. A steady stream of numbers has trigger lines.

    The channels of one marker are joined, as "cue/left", and each part then finds it.
    """
    stamps, values = stream["time_stamps"], stream["time_series"]
    steady = len(stamps) > max(100, _rate(stream) * np.ptp(stamps) / 2) and _rate(stream)
    if steady and not isinstance(values, list):
        lines = [trigger_onsets(x, _rate(stream)) for x in values.T if not is_analog(x)]
        names = [
            f"{code}/line {k}" if len(lines) > 1 else str(code)
            for k, (_, codes) in enumerate(lines, 1)
            for code in codes
        ]
        return stamps[[at for onsets, _ in lines for at in onsets]], np.array(names)
    parts = ([str(part).removesuffix(".0") for part in row] for row in values)
    marks = np.array(["/".join(filter(None, own)) for own in parts])
    return stamps[marks != ""], marks[marks != ""]


def _choose_stream(path: Path, streams: list[_Stream], name: str | None) -> _Stream:
    field, wanted = ("name", name) if name else ("type", "eeg")
    found = [s for s in streams if _text(s["info"], field).lower() == wanted.lower()]
    if not found and not name:
        found = [s for s in streams if _rate(s) >= 100 and not _holds_markers(s)]
        found = found if len(found) == 1 else []
    if len(found) != 1:
        names = listing(repr(_text(stream["info"], "name")) for stream in streams) or "none"
        raise InputError(
            f"{path}: has {len(found)} streams with the {field} {wanted!r}. "
            f"Set stream to the name of one of its streams: {names}. The flag is --stream."
        )
    return found[0]


def _child(node: _Element, tag: str) -> Any:
    return (node.get(tag) or [None])[0] or {}


def _text(node: _Element, tag: str) -> str:
    return str(_child(node, tag) or "").strip()
