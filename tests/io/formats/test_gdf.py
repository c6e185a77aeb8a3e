import struct

import numpy as np
import pytest

import eegpipe as ep
from tests.helpers import CHANNELS, noise
from tests.writers import write_gdf

DATA = noise(8, 1280)


def test_gdf(tmp_path):
    raw = ep.read(write_gdf(tmp_path / "r.gdf", DATA, CHANNELS))
    np.testing.assert_allclose(raw.get_data() * 1e6, DATA, atol=0.01)
    assert ep.describe(raw)["events"] == {"769": 1}


def test_gdf_without_a_table_of_events(tmp_path):
    path = write_gdf(tmp_path / "r.gdf", DATA, CHANNELS)
    path.write_bytes(path.read_bytes()[:-14])
    np.testing.assert_allclose(ep.read(path).get_data() * 1e6, DATA, atol=0.01)


def write_gdf_2(path, events, *, unit=4275, event_rate=128.0, third_header=b"", stated=10):
    """Version 2.20, from BioSig's specification. `events` are (position, type)."""
    n, fixed = len(CHANNELS), bytearray(b"GDF 2.20".ljust(256, b"\0"))
    struct.pack_into("<H", fixed, 184, 1 + n + len(third_header) // 256)
    struct.pack_into("<qIIH", fixed, 236, stated, 1, 1, n)
    channels = b"".join(name.encode().ljust(16) for name in CHANNELS) + bytes(86 * n)
    channels += struct.pack(f"<{n}H{4 * n}d", *[unit] * n, *np.repeat([-1, 1, -1, 1], n))
    channels += bytes(80 * n) + struct.pack(f"<{2 * n}I", *[128] * n, *[16] * n) + bytes(32 * n)
    samples = (DATA * {4275: 1, 4276: 1000}[unit]).astype("<f4").reshape(n, 10, 128).swapaxes(0, 1)
    positions, types = zip(*events, strict=True)
    table = b"\1" + len(events).to_bytes(3, "little") + struct.pack("<f", event_rate)
    table += struct.pack(f"<{len(events)}I{len(events)}H", *positions, *types)
    path.write_bytes(fixed + channels + third_header + samples.tobytes() + table * (stated > 0))
    return path


@pytest.mark.parametrize(
    "options",
    [{}, {"unit": 4276}, {"third_header": b"\3\4\0\0text".ljust(256, b"\0")}, {"stated": -1}],
)
def test_version_2_with_other_units_a_third_header_or_no_length(tmp_path, options):
    raw = ep.read(write_gdf_2(tmp_path / "r.gdf", [(129, 769)], **options))
    np.testing.assert_allclose(raw.get_data() * 1e6, DATA, atol=1e-4)
    assert raw.annotations.onset.tolist() == [1] * ("stated" not in options)


def test_events_have_their_own_rate_their_ends_and_their_seams(tmp_path):
    events = [(1, 0x7FFE), (1001, 0x0301), (3501, 0x8301), (5001, 0x7FFE)]
    raw = ep.read(write_gdf_2(tmp_path / "r.gdf", events, event_rate=1000))
    (trial,) = ep.find_trials(raw, [0x0301])
    assert (trial.start, trial.stop) == (1, 3.5)
    marks = raw.annotations
    assert marks.onset[marks.description == "EDGE boundary"].tolist() == [5]
