"""XDF, as Lab Streaming Layer records it: one EEG stream, and any streams of markers."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from eegpipe.core.recording.events import is_analog, trigger_onsets
from eegpipe.core.recording.raw import annotate
from eegpipe.core.settings.sections import Reading
from eegpipe.io.devices import layout_of
from eegpipe.io.formats.xdf_streams import Element, Stream, load_streams
from eegpipe.io.source import Source
from eegpipe.io.timeline import raw_on, samples_on, timeline_of
from eegpipe.io.units import volts_in
from eegpipe.runtime.errors import InputError, listing
from eegpipe.runtime.notices import notify
from eegpipe.runtime.scratch import Shelf, scratch_file

_TYPES = {
    **dict.fromkeys(["", "eeg", "exg", "data", "signal"], "eeg"),
    **dict.fromkeys(["trigger", "trg", "stim", "marker", "markers"], "stim"),
    **{kind: kind for kind in ("eog", "ecg", "emg")},
}


def read_xdf(path: Path, options: Reading) -> Source:
    """Read the EEG stream, or the one that `options.stream` names."""
    with scratch_file(path.name) as store:
        return _source_of(path, load_streams(path, Shelf(store)), options)


def _source_of(path: Path, streams: list[Stream], options: Reading) -> Source:
    eeg = _choose_stream(path, streams, options.stream)
    times = eeg.stamps
    timeline = timeline_of(path, times, options.sfreq or _rate(eeg))

    described = _child(_child(eeg.info, "desc"), "channels").get("channel", [])
    described = described if len(described) == eeg.n_channels else [{}] * eeg.n_channels
    names = [_text(channel, "label") or f"ch{i + 1}" for i, channel in enumerate(described)]
    unlabelled = not any(_text(channel, "label") for channel in described)
    if unlabelled and (layout := layout_of(len(names), eeg.channel)):
        names = layout.columns
    types = [_TYPES.get(_text(channel, "type").lower(), "misc") for channel in described]
    gain = np.array([volts_in(_text(channel, "unit")) for channel in described])
    data, factors = samples_on(path, timeline, len(names)), np.nan_to_num(gain, nan=1.0)
    for rows, block in eeg.blocks():
        data[:, timeline.places(rows)] = (block.astype(float) * factors).T
    raw = raw_on(path, timeline, data, names, types)

    for stream in (s for s in streams if s is not eeg and _holds_markers(s)):
        stamps, marks = _markers(stream)
        inside = (stamps >= times[0]) & (stamps <= times[-1])
        if inside.sum() < len(inside) / 2:
            notify(
                f"{np.sum(~inside)} of the {len(inside)} markers of the stream "
                f"{_text(stream.info, 'name')!r} lie outside the EEG, and were left out. The "
                "two may have been stamped by different clocks.",
                recording=path.name,
            )
        at = np.interp(stamps[inside], np.maximum.accumulate(times), timeline.sample_indices)
        annotate(raw, np.rint(at), np.rint(at), marks[inside])
    return Source(raw, gain, usual_unit="uV", untyped=True, plain=True)


def _rate(stream: Stream) -> float:
    return float(_text(stream.info, "nominal_srate") or 0)


def _holds_markers(stream: Stream) -> bool:
    """Text, a type that says so, or one irregular channel of whole numbers; and so not gaze."""
    if re.search("marker|event|trigger|stim", _text(stream.info, "type"), re.IGNORECASE):
        return True
    if stream.texts is not None:
        return True
    if _rate(stream) or stream.n_channels != 1:
        return False
    return all((block == np.rint(block)).all() for _, block in stream.blocks())


def _markers(stream: Stream) -> tuple[np.ndarray, np.ndarray]:
    """The times and names of a stream's markers. A steady stream of numbers has trigger lines.

    The channels of one marker are joined, as "cue/left", and each part then finds it.
    """
    stamps, values = stream.stamps, stream.values()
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


def _choose_stream(path: Path, streams: list[Stream], name: str | None) -> Stream:
    field, wanted = ("name", name) if name else ("type", "eeg")
    found = [s for s in streams if _text(s.info, field).lower() == wanted.lower()]
    if not found and not name:
        found = [s for s in streams if _rate(s) >= 100 and not _holds_markers(s)]
        found = found if len(found) == 1 else []
    if len(found) != 1:
        names = listing(repr(_text(stream.info, "name")) for stream in streams) or "none"
        raise InputError(
            f"{path}: has {len(found)} streams with the {field} {wanted!r}. "
            f"Set stream to the name of one of its streams: {names}. The flag is --stream."
        )
    return found[0]


def _child(node: Element, tag: str) -> Any:
    return (node.get(tag) or [None])[0] or {}


def _text(node: Element, tag: str) -> str:
    return str(_child(node, tag) or "").strip()
