"""Limits on size, far above real use, so that a wrong header fails at once."""

from pathlib import Path

from eegpipe.runtime.errors import InputError

MAX_CHANNELS = 4096
MAX_SAMPLES = 4_000_000_000
MAX_SFREQ = 200_000.0
MIN_SFREQ = 20.0
MAX_SIGNAL_TABLE_BYTES = 8 * 2**30
MAX_RECORDING_BYTES = 8 * MAX_SAMPLES
MAX_LIST_BYTES = 64 * 2**20


def check_shape(path: Path, n_channels: int, n_samples: int) -> None:
    """Refuse a recording that is empty or too large, before its samples are loaded."""
    if not 0 < n_channels <= MAX_CHANNELS:
        raise InputError(f"{path}: has {n_channels} channels; 1 to {MAX_CHANNELS} can be read.")
    if n_samples < 1:
        raise InputError(f"{path}: holds no samples.")
    if n_channels * n_samples > MAX_SAMPLES:
        raise InputError(
            f"{path}: has {n_channels * n_samples:,} samples over all channels, and the limit is "
            f"{MAX_SAMPLES:,}. Split the recording."
        )


def check_sfreq(path: Path, sfreq: float) -> None:
    """Refuse a sampling rate at which no EEG is recorded."""
    if sfreq < MIN_SFREQ:
        raise InputError(
            f"{path}: {sfreq:.3g} samples a second is too slow for EEG, which needs at least "
            f"{MIN_SFREQ:g} Hz. Export the raw signal at the device's full rate."
        )
    if not sfreq <= MAX_SFREQ:
        raise InputError(f"{path}: a rate of {sfreq:g} Hz is above the limit of {MAX_SFREQ:g} Hz.")


def check_bytes(path: Path, limit: int) -> None:
    """Refuse a missing, empty or oversized file."""
    if not path.is_file():
        raise InputError(f"{path}: there is no such file.")
    size = path.stat().st_size
    if size == 0:
        raise InputError(f"{path}: the file is empty.")
    if size > limit:
        raise InputError(f"{path}: {size:,} bytes is above the limit of {limit:,} for such a file.")
