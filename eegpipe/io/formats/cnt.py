"""Neuroscan CNT, whose header does not say whether a sample has 16 bits or 32."""

import struct
from pathlib import Path

import mne
import numpy as np

from eegpipe.core.settings.sections import Reading
from eegpipe.io.limits import check_shape
from eegpipe.io.source import Source, loaded
from eegpipe.runtime.errors import InputError

_HEADER, _CHANNEL = 900, 75
_OFFSETS_OVERFLOW = 2_000_000_000


def read_cnt(path: Path, options: Reading) -> Source:
    """Read with the width that the samples themselves show, or else that the header implies."""
    with path.open("rb") as file:
        header = file.read(_HEADER)
    if len(header) < _HEADER:
        raise InputError(f"{path}: is cut short before the end of its header, or is no CNT file.")
    (n_channels,) = struct.unpack_from("<H", header, 370)
    (n_samples,), (end,) = (struct.unpack_from("<i", header, at) for at in (864, 886))
    check_shape(path, n_channels, 1)
    start, size = _HEADER + _CHANNEL * n_channels, path.stat().st_size
    trusted = size < _OFFSETS_OVERFLOW
    if trusted and not start < end <= size:
        raise InputError(
            f"{path}: the header says that the samples end at byte {end:,}, but the file has "
            f"{size:,} bytes. It is cut short, or is not a Neuroscan file."
        )
    data_bytes = (end if trusted else size) - start
    implied = next(
        (bits for bits in (16, 32) if bits * n_channels * n_samples == 8 * data_bytes), None
    )
    surely_samples = min(data_bytes, 4 * n_channels * n_samples) if n_samples > 100 else data_bytes
    inferred = _infer_sample_bits(path, start, surely_samples, n_channels)
    bits = options.sample_bits or inferred or implied
    if bits is None:
        raise InputError(
            f"{path}: neither the header nor the samples show whether they have 16 or 32 bits. "
            "Set sample_bits to one of them."
        )
    to_the_table = trusted and not _ends_early(
        path, start, data_bytes, (n_samples, n_channels), bits
    )
    raw = mne.io.read_raw_cnt(path, data_format=f"int{bits}", recompute_n_samples=to_the_table)
    # The file's positions are those of a flat display, not of a head.
    return Source(loaded(path, raw.set_montage(None)), gain=1e-6, untyped=True)


def _ends_early(path: Path, start: int, data_bytes: int, shape: tuple[int, int], bits: int) -> bool:
    """Whether other bytes lie between the samples that the header counts and the table of events.

    The count is often too low, so it is believed only if what follows is unlike the samples.
    """
    n_samples, n_channels = shape
    frame = bits // 8 * n_channels
    count = min(n_samples, data_bytes // frame - n_samples, 200)
    if count < 8:
        return False
    offset = start + (n_samples - count) * frame
    around = np.fromfile(path, f"<i{bits // 8}", 2 * count * n_channels, offset=offset)
    steps = np.abs(np.diff(around.reshape(2, count, -1).astype(float), axis=1))
    before, after = np.median(steps, axis=(1, 2))
    return bool(data_bytes % frame or not before / 5 <= after <= 5 * before)


def _infer_sample_bits(path: Path, start: int, data_bytes: int, n_channels: int) -> int | None:
    """In 32-bit samples every second 16-bit word is a high half, and hardly ever changes."""
    frame = 4 * n_channels
    count = min(data_bytes // frame, 4000)
    if count < 8:
        return None
    middle = start + (data_bytes // frame - count) // 2 * frame
    words = np.fromfile(path, "<i2", count * frame // 2, offset=middle).reshape(count, -1, 2)
    mean_change = np.abs(np.diff(words.astype(float), axis=0)).mean(axis=0)
    low, high = np.median(mean_change, axis=0)
    if low > 0 and low > 4 * high:
        return 32
    return 16 if high > 0 and 0.5 < low / high < 2 else None
