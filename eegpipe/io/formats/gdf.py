"""GDF 1 and 2."""

import io
import struct
from pathlib import Path

import mne
import numpy as np

from eegpipe.core.private_apis import gdf_gains
from eegpipe.core.settings.sections import Reading
from eegpipe.io.source import Source, loaded
from eegpipe.runtime.errors import InputError


def read_gdf(path: Path, options: Reading) -> Source:
    """Read a GDF file, with or without a table of events."""
    with path.open("rb") as file:
        n_records, _, n_channels = struct.unpack_from("<q8sH", file.read(256), 236)
        file.seek(256 + 216 * n_channels)
        claimed = n_records * sum(struct.unpack(f"<{n_channels}I", file.read(4 * n_channels)))
    if claimed > path.stat().st_size:
        raise InputError(
            f"{path}: the header claims {claimed:,} samples, which is more than the file can "
            "hold. It is cut short or damaged."
        )
    try:
        raw = mne.io.read_raw_gdf(path)
    except IndexError:  # MNE expects at least the first byte of GDF 1's table of events
        raw = mne.io.read_raw_gdf(io.BytesIO(path.read_bytes() + b"\0"), preload=True)
    gain = gdf_gains(raw)
    return Source(
        loaded(path, raw), np.where(gain == 1, np.nan, gain), usual_unit="V", untyped=True
    )
