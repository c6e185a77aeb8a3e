"""EDF and BDF. MNE reads the signals. Trigger codes and the gaps of EDF+D are read here."""

import re
import shutil
import tempfile
from pathlib import Path

import mne
import numpy as np

from eegpipe.core.private_apis import samples_of
from eegpipe.core.recording.events import SEAM
from eegpipe.core.recording.raw import annotate, record
from eegpipe.core.settings.sections import Reading
from eegpipe.io.devices import kinds_by_name
from eegpipe.io.formats.edf_header import ANNOTATIONS, Header, read_header
from eegpipe.io.source import Source, loaded
from eegpipe.io.units import volts_in
from eegpipe.runtime.errors import InputError
from eegpipe.runtime.notices import notify
from eegpipe.runtime.scratch import scratch_folder

# In the header of the files that the simulator writes, so that their scores are called simulated.
SIMULATOR_MARK = "eegpipe-simulator"

# The spellings that MNE scales. It leaves every other unit as stored.
_MNE_GAIN = {"uV": 1e-6, "µV": 1e-6, "\x83\xcaV": 1e-6, "mV": 1e-3}
# An entry of an annotation signal: onset, duration and texts.
_ENTRY = re.compile(rb"([+-]\d{1,15}\.?\d*)(?:\x15(\d{1,15}\.?\d*))?\x14([^\0]*)\0")


def read_edf(path: Path, options: Reading) -> Source:
    """Read EDF, EDF+, BDF or BDF+. The first byte says which, whatever the file is called."""
    header = read_header(path)
    signals, raw = header.signals, _open(path, header)
    applied = np.array([_MNE_GAIN.get(header.units[i], 1.0) for i in signals])
    gain = np.array([volts_in(header.units[i]) for i in signals])
    correction = np.nan_to_num(gain, nan=1.0) / applied
    for channel in np.flatnonzero(correction != 1).tolist():
        samples_of(raw)[channel] *= correction[channel]
    for channel in _trigger_channels(header, options):
        codes = _codes(path, header, signals[channel])
        held = np.arange(raw.n_times) * len(codes) // raw.n_times  # where it has a lower rate
        samples_of(raw)[channel], gain[channel] = codes[held], 1.0
        if not header.labels[signals[channel]]:
            mne.rename_channels(raw.info, {raw.ch_names[channel]: "Status"})
        raw.set_channel_types({raw.ch_names[channel]: "stim"}, on_unit_change="ignore")
    if header.discontinuous:
        _mark_gaps(path, header, raw)
    if SIMULATOR_MARK.encode() in header.text[:256]:
        record(raw, simulated=True)
    return Source(
        raw,
        gain,
        untyped=True,
        rates=np.array([header.counts[i] / header.record_seconds for i in signals]),
        filters=np.array([header.pass_band(i) for i in signals]),
    )


def _open(path: Path, header: Header) -> mne.io.BaseRaw:
    suffix, reader = (
        (".bdf", mne.io.read_raw_bdf) if header.width == 3 else (".edf", mne.io.read_raw_edf)
    )
    rate = max(header.counts[i] for i in header.signals) / header.record_seconds

    def attempt(encoding: str) -> mne.io.BaseRaw:
        if path.suffix.lower() == suffix and b"\0" not in header.text:
            return loaded(path, reader(path, stim_channel=None, encoding=encoding))
        # MNE goes by a file's name, and does not take NUL for padding. So it gets a mended copy.
        with tempfile.TemporaryDirectory(dir=scratch_folder()) as folder:
            copy = Path(shutil.copyfile(path, Path(folder, path.stem + suffix)))
            with copy.open("r+b") as file:
                file.write(header.text.replace(b"\0", b" "))
            raw = loaded(path, reader(copy, stim_channel=None, encoding=encoding))
        raw.filenames = [path]
        return raw

    try:
        raw = attempt("utf8")
    except Exception as error:
        if not isinstance(error.__cause__, UnicodeDecodeError):
            raise
        notify("the annotations are not UTF-8, and were read as Latin-1.", recording=path.name)
        raw = attempt("latin1")
    if len(raw.ch_names) != len(header.signals) or not np.isclose(raw.info["sfreq"], rate):
        raise InputError(f"{path}: the header's channels or rates contradict each other.")
    return raw


def _trigger_channels(header: Header, options: Reading) -> list[int]:
    """The channels that the file or the user calls triggers, or a BDF's nameless last one."""
    labels = [header.labels[i] for i in header.signals]
    names = options.ch_names if len(options.ch_names or ()) == len(labels) else None
    renamed = {old.casefold(): new for old, new in options.rename.items()}
    names = [renamed.get(name.casefold(), name) for name in names or labels]
    kinds = zip(names, kinds_by_name(names), strict=True)
    named = [i for i, (name, kind) in enumerate(kinds) if options.types.get(name, kind) == "stim"]
    return named or ([len(labels) - 1] if header.width == 3 and not labels[-1] else [])


def _stored(path: Path, header: Header, signal: int) -> np.ndarray:
    """The bytes of one signal, of shape (n_records, bytes in a record)."""
    first, width = header.width * sum(header.counts[:signal]), header.width * header.counts[signal]
    octets = np.empty((header.n_records, width), np.uint8)
    with path.open("rb", buffering=0) as file:
        for number, row in enumerate(octets):
            file.seek(len(header.text) + number * header.record_bytes + first)
            file.readinto(row.data)
    return octets


def _codes(path: Path, header: Header, signal: int) -> np.ndarray:
    """A trigger's calibrated values if those are distinct whole numbers, or else the stored ones.

    Some writers scale the codes like any signal, and others store them under the EEG's range.
    """
    octets = _stored(path, header, signal).reshape(-1, header.width)
    padded = np.zeros((len(octets), 4), np.uint8)
    padded[:, 4 - header.width :] = octets
    stored = padded.view("<i4")[:, 0] >> 8 * (4 - header.width)
    low, high, least, most = header.ranges[signal]
    step = (high - low) / (most - least) if most != least else 0.0
    levels = low + (np.unique(stored) - least) * step
    whole = np.abs(levels - np.rint(levels)).max() <= 1.01 * abs(step)
    if 0 < abs(step) <= 1.001 and whole and len(np.unique(np.rint(levels))) == len(levels):
        return np.rint(low + (stored - least) * step)
    return stored


def _mark_gaps(path: Path, header: Header, raw: mne.io.BaseRaw) -> None:
    """MNE joins the records of EDF+D end to end. Mark the seams, and move the events to fit."""
    notes = [i for i, label in enumerate(header.labels) if label in ANNOTATIONS]
    if not notes:
        return
    records = np.hstack([_stored(path, header, signal) for signal in notes])
    entries = [_ENTRY.findall(row.tobytes()) for row in records]
    if not all(entries):
        raise InputError(f"{path}: is discontinuous (EDF+D), but a record does not say its time.")
    starts, length = np.array([float(own[0][0]) for own in entries]), header.record_seconds
    pauses = np.diff(starts) - length
    gaps = np.flatnonzero(np.abs(pauses) > max(0.01, 1.5 / raw.info["sfreq"]))
    if not len(gaps):
        return
    if pauses.min() < -length:
        raise InputError(f"{path}: the times of its records run backwards.")

    def joined(second: float) -> float:
        k = max(int(np.searchsorted(starts, second, side="right")) - 1, 0)
        return k * length + float(np.clip(second - starts[k], 0, length))

    events = [
        (joined(float(onset)), joined(float(onset) + float(lasting or 0)), _text(text))
        for own in entries
        for onset, lasting, texts in own
        for text in filter(None, texts.split(b"\x14"))
    ]
    onsets, ends, texts = zip(*events, strict=True) if events else ((), (), ())
    raw.set_annotations(mne.Annotations(list(onsets), np.subtract(ends, onsets), list(texts)))
    seams = np.rint((gaps + 1) * length * raw.info["sfreq"])
    annotate(raw, seams, seams, SEAM)
    notify(
        f"was paused {len(gaps)} time(s), for {pauses[gaps].sum():g} s in all. No "
        "window crosses a pause, and times count only what was recorded.",
        recording=path.name,
    )


def _text(content: bytes) -> str:
    try:
        return content.decode()
    except UnicodeDecodeError:
        return content.decode("latin-1")
