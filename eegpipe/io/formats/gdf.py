"""GDF 1 and 2. MNE reads the samples. The units and the table of events are read here."""

import shutil
import struct
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import mne
import numpy as np

from eegpipe.core.private_apis import gdf_gains, samples_of
from eegpipe.core.recording.events import SEAM
from eegpipe.core.recording.raw import annotate
from eegpipe.core.settings.sections import Reading
from eegpipe.io.limits import check_shape
from eegpipe.io.source import Source, loaded
from eegpipe.io.units import volts_in
from eegpipe.runtime.errors import InputError
from eegpipe.runtime.scratch import scratch_folder

_BLOCK = 256  # bytes of the fixed header, and of each channel's
_BYTES_OF_TYPE = {1: 1, 2: 1, 3: 2, 4: 2, 5: 4, 6: 4, 7: 8, 8: 8, 16: 4, 17: 8}
_VOLTS_OF_CODE = {4256: 1.0, 4274: 1e-3, 4275: 1e-6, 4276: 1e-9}
_NEW_SEGMENT, _SPARSE_SAMPLE, _END_OF = 0x7FFE, 0x7FFF, 0x8000


@dataclass(frozen=True)
class _Header:
    """`length` is its own in bytes, and `volts` what each channel's unit is, or NaN."""

    version: float
    length: int
    stated_records: int
    n_records: int
    record_bytes: int
    volts: np.ndarray

    @classmethod
    def read(cls, path: Path) -> Self:
        with path.open("rb") as file:
            fixed = file.read(_BLOCK)
            version, (stated, _, n) = float(fixed[4:8]), struct.unpack_from("<q8sH", fixed, 236)
            check_shape(path, n, 1)
            channels = file.read(_BLOCK * n)
        counts, types = np.frombuffer(channels, "<u4", 2 * n, 216 * n).reshape(2, n).tolist()
        widths = {_BYTES_OF_TYPE.get(own) for own in types}
        if None in widths or len(set(types)) > 1:
            raise InputError(
                f"{path}: its channels have the types of number {sorted(set(types))}, and MNE "
                "reads only one of the usual ones in a file. Convert it to EDF, as with BioSig."
            )
        if version < 1.9:
            (length,) = struct.unpack_from("<q", fixed, 184)
            names = np.frombuffer(channels, "S8", n, 96 * n)
            volts = [volts_in(name.decode("latin-1")) for name in names]
        else:
            length = _BLOCK * struct.unpack_from("<H", fixed, 184)[0]
            codes = np.frombuffer(channels, "<u2", n, 102 * n)
            volts = [_VOLTS_OF_CODE.get(int(code), np.nan) for code in codes]
        record_bytes = sum(counts) * _BYTES_OF_TYPE[types[0]]
        held = (path.stat().st_size - length) // max(record_bytes, 1)
        if stated > held:
            raise InputError(
                f"{path}: the header claims {stated * sum(counts):,} samples, which is more than "
                "the file can hold. It is cut short or damaged."
            )
        return cls(
            version, length, stated, held if stated < 0 else stated, record_bytes, np.array(volts)
        )

    @property
    def end_of_samples(self) -> int:
        return self.length + self.n_records * self.record_bytes


def read_gdf(path: Path, options: Reading) -> Source:
    """Read a GDF file, with or without a table of events."""
    header = _Header.read(path)
    with tempfile.TemporaryDirectory(dir=scratch_folder()) as folder:
        raw = loaded(path, _opened(path, header, Path(folder, "plain.gdf")))
    raw.filenames = [path]
    correction = np.nan_to_num(header.volts, nan=1.0) / gdf_gains(raw)
    correction[np.array(raw.get_channel_types()) == "stim"] = 1.0
    for channel in np.flatnonzero(correction != 1).tolist():
        samples_of(raw)[channel] *= correction[channel]
    raw.set_annotations(None)
    if header.stated_records >= 0:  # else the recording broke off, before its events were written
        _annotate_events(raw, path, header)
    is_trigger = np.array(raw.get_channel_types()) == "stim"
    return Source(raw, np.where(is_trigger, 1.0, header.volts), usual_unit="V", untyped=True)


def _opened(path: Path, header: _Header, copy: Path) -> mne.io.BaseRaw:
    """MNE trips over GDF 2's optional third header, an unknown length, and some tables of events.

    Then it gets a `copy` without those.
    """
    plain_length = _BLOCK * (1 + len(header.volts))
    if header.length == plain_length and header.stated_records >= 0:
        try:
            return mne.io.read_raw_gdf(path)
        except (IndexError, OverflowError, ValueError):
            pass
    with path.open("rb") as file:
        head = bytearray(file.read(plain_length))
    if header.version < 1.9:
        struct.pack_into("<q", head, 184, plain_length)
    else:
        struct.pack_into("<H", head, 184, plain_length // _BLOCK)
    struct.pack_into("<q", head, 236, header.n_records)
    with path.open("rb") as file, copy.open("wb") as plain:
        plain.write(head)
        file.seek(header.length)
        shutil.copyfileobj(file, plain)
        plain.truncate(plain.seek(plain_length + header.n_records * header.record_bytes))
        plain.write(b"\0" * (header.version < 1.9))  # an empty table of events
    return mne.io.read_raw_gdf(copy)


def _annotate_events(raw: mne.io.BaseRaw, path: Path, header: _Header) -> None:
    """The table has a rate of its own, and gives an event's end as a duration or as a code."""
    with path.open("rb") as file:
        file.seek(header.end_of_samples)
        table = file.read()
    if len(table) < 8 or not table[0] & 1:
        return
    short = int.from_bytes(table[1:4], "little")
    is_old = header.version < 1.94
    (other,) = struct.unpack_from("<I" if is_old else "<f", table, 4)
    n, rate = (other, short) if is_old else (short, other)
    if len(table) < 8 + n * (12 if table[0] & 2 else 6):
        raise InputError(f"{path}: is cut short in its table of events. Copy it again.")
    starts = np.frombuffer(table, "<u4", n, 8) - 1.0
    codes = np.frombuffer(table, "<u2", n, 8 + 4 * n).astype(int)
    lengths = np.frombuffer(table, "<u4", n, 8 + 8 * n) * 1.0 if table[0] & 2 else np.zeros(n)
    begun: dict[int, int] = {}
    for k in np.argsort(starts, kind="stable").tolist():
        if (first := begun.pop(codes[k] - _END_OF, None)) is not None and lengths[first] <= 1:
            lengths[first] = starts[k] - starts[first]
        begun[codes[k]] = k
    scale = raw.info["sfreq"] / rate if 0 < rate < np.inf else 1.0
    starts, stops = (own * scale for own in (starts.clip(0), starts.clip(0) + lengths.clip(1)))
    kept = (codes != _SPARSE_SAMPLE) & (starts <= raw.n_times)
    annotate(raw, starts[kept], stops[kept].clip(max=raw.n_times), codes[kept].astype(str))
    seams = np.rint(starts[kept & (codes == _NEW_SEGMENT) & (starts > 0)])
    annotate(raw, seams, seams, SEAM)
