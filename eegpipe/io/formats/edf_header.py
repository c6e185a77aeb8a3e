"""The header of an EDF or BDF file, checked for what MNE lets pass."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from eegpipe.io.limits import check_shape
from eegpipe.runtime.errors import InputError
from eegpipe.runtime.notices import notify

ANNOTATIONS = ("EDF Annotations", "BDF Annotations")
_FILTER = r"{}\s*:\s*(\d+[.,]?\d*|[.,]\d+)\s*(khz|s\b|sec)?"


@dataclass
class Header:
    """The fields of a header. Lists have an entry for each signal, those of annotations too.

    Attributes
    ----------
    text : bytes
        The whole header as stored.
    width : int
        Bytes in a sample.
    counts : list of int
        Samples in a data record.
    ranges : ndarray of shape (n_signals, 4)
        Physical minimum and maximum, and digital minimum and maximum.
    """

    text: bytes
    width: int
    discontinuous: bool
    n_records: int
    record_seconds: float
    labels: list[str]
    units: list[str]
    prefilters: list[str]
    counts: list[int]
    ranges: np.ndarray

    @property
    def record_bytes(self) -> int:
        """The size of a data record."""
        return self.width * sum(self.counts)

    @property
    def signals(self) -> list[int]:
        """The numbers of the signals that hold samples."""
        return [i for i, label in enumerate(self.labels) if label not in ANNOTATIONS]

    def pass_band(self, signal: int) -> tuple[float, float]:
        """The edges of the signal's filter in Hz, which are 0 and infinity where it names none."""
        low, high = (_edge(self.prefilters[signal], name) for name in ("HP", "LP"))
        return low or 0.0, high or np.inf


def read_header(path: Path) -> Header:
    """Read and check the header. Its `n_records` are the whole ones that the file holds."""
    with path.open("rb") as file:
        fixed = file.read(256)
        numbers = fixed.replace(b"\0", b" ").replace(b",", b".")
        try:
            size, n_records, n = int(numbers[184:192]), int(numbers[236:244]), int(numbers[252:256])
            seconds = float(numbers[244:252])
        except ValueError:
            raise InputError(f"{path}: does not begin with an EDF or BDF header.") from None
        check_shape(path, n, 1)
        rest = file.read(256 * n)
    if len(rest) < 256 * n or size != 256 * (n + 1):
        raise InputError(f"{path}: the header lists {n} channels, but does not describe them all.")

    def field(offset: int, width: int) -> list[str]:
        cells = (rest[offset * n + i * width :][:width] for i in range(n))
        return [cell.replace(b"\0", b" ").decode("latin-1").strip(" ") for cell in cells]

    labels = field(0, 16)
    if set(labels) <= set(ANNOTATIONS):
        raise InputError(f"{path}: holds annotations but no signals.")
    counts = [int(text) if text.isdecimal() else 0 for text in field(216, 8)]
    if min(counts) < 1 or not 1e-9 < seconds < 1e9:
        raise InputError(f"{path}: the header gives no valid length for a data record.")
    header = Header(
        text=fixed + rest,
        width=3 if fixed[0] == 0xFF else 2,
        discontinuous=fixed[192:197] in (b"EDF+D", b"BDF+D"),
        n_records=n_records,
        record_seconds=seconds,
        labels=labels,
        units=field(96, 8),
        prefilters=field(136, 80),
        counts=counts,
        ranges=np.array([list(map(_number, field(at, 8))) for at in (104, 112, 120, 128)]).T,
    )
    if broken := [labels[i] for i in header.signals if not np.isfinite(header.ranges[i]).all()]:
        raise InputError(f"{path}: the header gives no valid range for the channel {broken[0]!r}.")
    header.n_records = _whole_records(path, header)
    return header


def _whole_records(path: Path, header: Header) -> int:
    held = path.stat().st_size - len(header.text)
    whole, surplus = divmod(held, header.record_bytes)
    if whole < 1:
        raise InputError(
            f"{path}: the header claims {header.record_bytes:,} bytes for each data record, but "
            f"the file holds only {held:,} bytes of data. It is cut short or damaged."
        )
    check_shape(path, len(header.labels), whole * max(header.counts))
    if whole != header.n_records or surplus:
        notify(
            f"the header says {header.n_records} records, but the file holds {whole}"
            f"{f' and {surplus} surplus bytes' if surplus else ''}. The whole records were read.",
            recording=path.name,
        )
    return whole


def _number(text: str) -> float:
    try:
        number = float(text.replace(",", "."))
    except ValueError:
        return np.nan
    return number if abs(number) < 1e30 else np.nan


def _edge(prefilter: str, name: str) -> float | None:
    """A high pass may be given as a time constant."""
    found = re.search(_FILTER.format(name), prefilter, re.IGNORECASE)
    if not found or not (number := float(found[1].replace(",", "."))):
        return None
    unit = (found[2] or "").lower()
    if unit == "khz":
        return 1000 * number
    return 1 / (2 * np.pi * number) if unit else number  # any other unit is a time constant's
