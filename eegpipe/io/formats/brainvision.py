"""BrainVision: a header, a file of samples and a file of markers."""

import re
import tempfile
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path

import mne
import numpy as np

from eegpipe.core.positions import is_placed
from eegpipe.core.recording.events import SEAM, bad_stretches, find_events
from eegpipe.core.recording.raw import annotate, picks_of
from eegpipe.core.recording.segments import Segment, mark_segments
from eegpipe.core.settings.sections import Reading
from eegpipe.io.formats.brainvision_header import Header, text_of
from eegpipe.io.formats.parts import brainvision_choices
from eegpipe.io.limits import check_shape
from eegpipe.io.source import Source, loaded
from eegpipe.runtime.errors import InputError
from eegpipe.runtime.notices import notify
from eegpipe.runtime.scratch import scratch_folder

_TYPES = {"INT_16": "i2", "UINT_16": "u2", "INT_32": "i4", "IEEE_FLOAT_32": "f4"}
_BLOCK_VALUES = 2**22
_MARKER = re.compile(r"(?im)^[ \t]*Mk\d+[ \t]*=(.*)$")


def read_brainvision(path: Path, options: Reading) -> Source:
    """Read a .vhdr file, with the files that it names or else those that share its name."""
    header = Header.read(path)
    samples = _part(path, header.text("datafile"), (".eeg", ".dat", ".seg"))
    if samples is None:
        raise InputError(f"{path}: its samples, {header.text('datafile')}, are not beside it.")
    with tempfile.TemporaryDirectory(dir=scratch_folder()) as folder:
        raw = loaded(path, _opened(header, samples, Path(folder)))
    raw.filenames = [samples]
    eeg, positions = picks_of(raw, "eeg"), header.positions()
    if placed := {raw.ch_names[k]: positions[k] for k in eeg[is_placed(positions[eeg])]}:
        montage = mne.channels.make_dig_montage(placed, coord_frame="head")
        raw.set_montage(montage, on_missing="ignore")
    if markers := _part(path, header.text("markerfile"), (".vmrk",)):
        _annotate_markers(raw, markers)
    elif header.text("markerfile"):
        notify(
            f"its marker file {header.text('markerfile')} is missing, so it has no events.",
            recording=path.name,
        )
    _mark_segments(raw, header)
    gain = np.array([channel["range"] for channel in raw.info["chs"]])
    return Source(raw, gain, untyped=True)


def _opened(header: Header, samples: Path, scratch: Path) -> mne.io.BaseRaw:
    """MNE reads only plain binary samples, so any others are first written as such."""
    kind, order = (
        header.word("binaryformat", "INT_16"),
        header.word("dataorientation", "MULTIPLEXED"),
    )
    if not _is_plain(header, samples):
        is_text = header.word("dataformat", "ASCII") == "ASCII"
        values = _text_samples(samples, header) if is_text else _binary_samples(samples, header)
        check_shape(header.path, header.n_channels, len(values))
        kind, order, samples = "IEEE_FLOAT_32", "MULTIPLEXED", scratch / "plain.eeg"
        with samples.open("wb") as file:
            for block in np.array_split(values, 1 + values.size // _BLOCK_VALUES):
                file.write(block.astype("<f4").tobytes())

    def attempt(*, with_comment: bool) -> mne.io.BaseRaw:
        text = header.for_mne(kind, order, with_comment=with_comment)
        (scratch / "plain.vhdr").write_text(text, encoding="utf-8")
        files = {"data_fname": str(samples), "marker_fname": False}
        return mne.io.read_raw_brainvision(scratch / "plain.vhdr", overrides=files)

    try:
        return attempt(with_comment=True)
    except Exception:  # the comment is free text, in which MNE looks for the filters
        return attempt(with_comment=False)


def _is_plain(header: Header, samples: Path) -> bool:
    """Whether the file holds nothing but its samples, of a type that MNE knows."""
    kind = header.word("binaryformat", "INT_16")
    if header.word("dataformat", "ASCII") != "BINARY" or kind not in _TYPES.keys() - {"UINT_16"}:
        return False
    stated = header.count("datapoints") * header.n_channels * np.dtype(_TYPES[kind]).itemsize
    # Some programs state too few or too many, which matters only if the channels lie apart.
    miscounted = header.word("dataorientation", "") == "VECTORIZED" and stated not in (
        0,
        samples.stat().st_size,
    )
    padded = ("dataoffset", "trailersize", "channeloffset", "segmentheadersize")
    is_swapped = header.word("usebigendianorder", "NO") == "YES"
    return not (miscounted or is_swapped or any(map(header.count, padded)))


def _binary_samples(path: Path, header: Header) -> np.ndarray:
    """Samples by channels, from between whatever else the file holds."""
    kind, n_channels = header.word("binaryformat", "INT_16"), header.n_channels
    by_channel = header.word("dataorientation", "") == "VECTORIZED"
    if kind not in _TYPES or (by_channel and header.count("segmentheadersize")):
        raise InputError(f"{header.path}: its layout of {kind} is not read. Export it as floats.")
    whole = np.memmap(path, np.uint8, "r")
    octets = whole[header.count("dataoffset") : len(whole) - header.count("trailersize")]
    dtype = _byte_order(header, octets, np.dtype(_TYPES[kind]))
    skipped = header.count("channeloffset" if by_channel else "segmentheadersize")
    if by_channel:
        n_rows, length = n_channels, header.count("datapoints") * dtype.itemsize
        length = length or (len(octets) // n_channels - skipped) // dtype.itemsize * dtype.itemsize
    else:
        frame = n_channels * dtype.itemsize
        length = frame * (header.count("segmentdatapoints") if skipped else 1)
        n_rows = len(octets) // (skipped + length)
    if length <= 0 or n_rows * (skipped + length) > len(octets):
        raise InputError(f"{header.path}: {path.name} is shorter than it says. Copy it again.")
    rows = octets[: n_rows * (skipped + length)].reshape(n_rows, -1)[:, skipped:].view(dtype)
    return rows.T if by_channel else rows.reshape(-1, n_channels)


def _byte_order(header: Header, octets: np.ndarray, dtype: np.dtype) -> np.dtype:
    """The entry is meant for integers. Floats in the wrong order show by their absurd sizes."""
    if header.word("usebigendianorder", "NO") != "YES":
        return dtype.newbyteorder("<")
    if dtype.kind != "f":
        return dtype.newbyteorder(">")
    some = octets[: min(len(octets), 40_000) // 4 * 4]
    orders = (dtype.newbyteorder(">"), dtype.newbyteorder("<"))
    return min(orders, key=lambda own: np.abs(np.frexp(some.view(own))[1]).mean())


def _annotate_markers(raw: mne.io.BaseRaw, path: Path) -> None:
    """As MNE names them, "Stimulus/S  7". The first New Segment is no seam, but has the date."""
    entries = [[*line.split(","), *[""] * 6] for line in _MARKER.findall(text_of(path))]
    starts, stops, names, beyond = [], [], [], 0
    for kind, text, position, points, _, date in (map(str.strip, own[:6]) for own in entries):
        if not position.lstrip("-").isdecimal():
            raise InputError(f"{path}: the marker {kind}/{text} has no position. Correct it.")
        if kind == "New Segment" and int(position) <= 1:
            with suppress(ValueError):
                raw.set_meas_date(datetime.strptime(date, "%Y%m%d%H%M%S%f").replace(tzinfo=UTC))
        elif (start := int(position) - 1) > raw.n_times:
            beyond += 1
        elif start >= 0:
            starts.append(start)
            stops.append(min(start + int(points if points.isdecimal() else 0), raw.n_times))
            names.append(f"{kind}/{text}".replace(r"\1", ","))
    annotate(raw, np.array(starts), np.array(stops), names)
    if beyond:
        notify(
            f"{beyond} marker(s) lie after the last sample, at {raw.times[-1]:.4g} s, and are left "
            "out. If the file of samples is cut short, copy it again.",
            recording=path.with_suffix(".vhdr").name,
        )


def _mark_segments(raw: mne.io.BaseRaw, header: Header) -> None:
    """Segments of one length have seams between them, whether or not markers say so."""
    kind, length = header.word("segmentationtype", ""), header.count("segmentdatapoints")
    if kind == "MARKERBASED":
        _mark_epochs(raw, length)
    if kind in ("MARKERBASED", "FIXTIME") and length:
        marked = [round(event.onset * raw.info["sfreq"]) for event in bad_stretches(raw)]
        seams = np.setdiff1d(np.arange(length, raw.n_times, length), marked)
        annotate(raw, seams, seams, SEAM)


def _part(header: Path, named: str, suffixes: tuple[str, ...]) -> Path | None:
    """The file that the header names, or else, as after renaming, the one that shares its name."""
    choices = brainvision_choices(header.absolute(), named, suffixes)
    namesakes = choices[2:]
    found = next((path for path in choices if path.is_file()), None)
    if found and named and namesakes[0].is_file() and not found.samefile(namesakes[0]):
        notify(
            f"names {found.name}, which was read, although {namesakes[0].name} "
            "shares its name. If the files were copied and renamed, correct the header.",
            recording=header.name,
        )
    return found


def _text_samples(path: Path, header: Header) -> np.ndarray:
    """Samples by channels, from a line for each sample or for each channel."""
    lines = path.read_text("latin-1").splitlines()[header.count("skiplines") :]
    comma, skipped = header.text("decimalsymbol") == ",", header.count("skipcolumns")
    rows = [line.replace(",", "." if comma else " ").split()[skipped:] for line in lines]
    rows, n_channels = [row for row in rows if row], header.n_channels
    by_channel = header.word("dataorientation", "") == "VECTORIZED"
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
