"""BrainVision: a header, a file of samples and a file of markers."""

import re
import tempfile
from pathlib import Path

import mne
import numpy as np

from eegpipe.core.recording.events import find_events
from eegpipe.core.recording.segments import Segment, mark_segments
from eegpipe.core.settings.sections import Reading
from eegpipe.io.source import Source, loaded
from eegpipe.io.text import encoding_of
from eegpipe.runtime.errors import InputError
from eegpipe.runtime.notices import notify

_AS_BINARY = {
    "data_format": "BINARY",
    "binary_format": "IEEE_FLOAT_32",
    "data_orientation": "MULTIPLEXED",
}


def read_brainvision(path: Path, options: Reading) -> Source:
    """Read a .vhdr file, with the files that it names or else those that share its name."""
    content = path.read_bytes()
    text = content.decode(encoding_of(content), "replace")
    header = {key.lower(): value.strip() for key, value in re.findall(r"(?m)^(\w+) *=(.*)$", text)}
    samples = _part(path, header.get("datafile", ""), (".eeg", ".dat", ".seg"))
    if samples is None:
        raise InputError(f"{path}: its samples, {header.get('datafile')}, are not beside it.")
    markers = _part(path, header.get("markerfile", ""), (".vmrk",))
    if markers is None and header.get("markerfile"):
        notify(
            f"its marker file {header['markerfile']} is missing, so it has no events.",
            recording=path.name,
        )
    files = {"data_fname": str(samples), "marker_fname": str(markers) if markers else False}
    if header.get("dataformat", "").upper() != "ASCII":
        raw = loaded(path, mne.io.read_raw_brainvision(path, overrides=files))
    else:  # MNE reads only one of the layouts of text
        with tempfile.TemporaryDirectory() as folder:
            _text_samples(samples, header).astype("<f4").tofile(binary := Path(folder, "text.eeg"))
            overrides = files | _AS_BINARY | {"data_fname": str(binary)}
            raw = loaded(path, mne.io.read_raw_brainvision(path, overrides=overrides))
            raw.filenames = [samples]
    if header.get("segmentationtype", "").upper() == "MARKERBASED":
        _mark_epochs(raw, int(header.get("segmentdatapoints", 0)))
    gain = np.array([channel["range"] for channel in raw.info["chs"]])
    return Source(raw, gain, untyped=True)


def _part(header: Path, named: str, suffixes: tuple[str, ...]) -> Path | None:
    """The file that the header names, or else, as after renaming, the one that shares its name."""
    stated = header.absolute().parent / named.replace("\\", "/").replace("$b", header.stem)
    namesakes = [header.absolute().with_suffix(s) for s in (stated.suffix, *suffixes) if s]
    choices = (stated, header.absolute().parent / stated.name, *namesakes)
    found = next((path for path in choices if path.is_file()), None)
    if found and named and namesakes[0].is_file() and not found.samefile(namesakes[0]):
        notify(
            f"names {found.name}, which was read, although {namesakes[0].name} "
            "shares its name. If the files were copied and renamed, correct the header.",
            recording=header.name,
        )
    return found


def _text_samples(path: Path, header: dict[str, str]) -> np.ndarray:
    """Samples by channels, from a line for each sample or for each channel."""
    lines = path.read_text("latin-1").splitlines()[int(header.get("skiplines", 0)) :]
    comma, skipped = header.get("decimalsymbol") == ",", int(header.get("skipcolumns", 0))
    rows = [line.replace(",", "." if comma else " ").split()[skipped:] for line in lines]
    rows, n_channels = [row for row in rows if row], int(header["numberofchannels"])
    by_channel = header.get("dataorientation", "").upper() == "VECTORIZED"
    if by_channel:  # a channel's name may hold spaces
        rows = [row[len(row) - min(map(len, rows)) :] for row in rows]
    samples = np.array(rows, dtype=float).T if by_channel else np.array(rows, dtype=float)
    if samples.shape[1:] != (n_channels,):
        raise InputError(f"{path}: does not hold the {n_channels} channels that its header lists.")
    return samples


def _mark_epochs(raw: mne.io.BaseRaw, length: int) -> None:
    """Each segment is an epoch, and the marker that lies at its "Time 0" is its event."""
    events = find_events(raw)
    samples = [round(event.onset * raw.info["sfreq"]) for event in events]
    zeros = {at for at, e in zip(samples, events, strict=True) if e.name.startswith("Time 0")}
    at_zero: dict[int, str] = {}
    for at, event in sorted(
        zip(samples, events, strict=True), key=lambda pair: "Stimulus" not in pair[1].name
    ):
        if at in zeros and not event.name.startswith("Time 0"):
            at_zero.setdefault(at, event.name)
    if not length or not at_zero:
        return
    marks = raw.annotations
    marked = zip(np.rint(marks.onset * raw.info["sfreq"]), marks.description, strict=True)
    marks.delete(
        [
            i
            for i, (at, name) in enumerate(marked)
            if at_zero.get(at) == name or name.startswith("Time 0")
        ]
    )
    starts = {at: at - at % length for at in sorted(at_zero)}
    mark_segments(raw, [Segment(s, at, s + length, at_zero[at]) for at, s in starts.items()])
