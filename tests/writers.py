"""Minimal writers of the formats that no library writes."""

import struct

import numpy as np


def write_cnt(path, counts, names, *, bits, sfreq=200, state_length=False):
    """One count is 0.1 µV."""
    header = bytearray(900)
    samples = counts.T.astype(f"<i{bits // 8}").tobytes()
    header[:11] = b"Version 3.0"
    header[225:247] = b"01/02/26\0\0" + b"10:00:00\0\0\0\0"
    struct.pack_into("<H", header, 370, len(names))
    struct.pack_into("<H", header, 376, sfreq)
    struct.pack_into("<i", header, 864, counts.shape[1] * state_length)
    struct.pack_into("<i", header, 886, 900 + 75 * len(names) + len(samples))
    for i, name in enumerate(names):
        channel = bytearray(name.encode().ljust(75, b"\0"))
        struct.pack_into("<ff", channel, 19, np.cos(i) * (1 + i), np.sin(i) * (1 + i))
        struct.pack_into("<f", channel, 59, 20.48)
        struct.pack_into("<f", channel, 71, 1.0)
        header += channel
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(header + samples + struct.pack("<Bii", 2, 0, 0))
    return path


def write_gdf(path, microvolts, names, *, sfreq=128, claimed_records=None):
    """GDF 1.25, in records of one second, with an event of type 769 at 2 s."""
    n, n_records = len(names), microvolts.shape[1] // sfreq
    header = b"GDF 1.25" + b"X X".ljust(80) + b" " * 80 + b"2026010210000000"
    header += struct.pack("<q44xqIII", 256 * (n + 1), claimed_records or n_records, 1, 1, n)
    header += b"".join(name.encode().ljust(16) for name in names) + b" " * 80 * n + b"uV      " * n
    header += struct.pack(
        f"<{2 * n}d{2 * n}q", *[-320] * n, *[320] * n, *[-32000] * n, *[32000] * n
    )
    header += b" " * 80 * n + struct.pack(f"<{2 * n}i", *[sfreq] * n, *[3] * n) + b"\0" * 32 * n
    records = np.rint(microvolts * 100).astype("<i2").reshape(n, n_records, sfreq).swapaxes(0, 1)
    path.write_bytes(header + records.tobytes() + struct.pack("<B3xIIH", 1, 1, 2 * sfreq + 1, 769))
    return path


def write_xdf(path, streams):
    """Each stream is (name, type, rate, labels, times, rows); text rows make a marker stream."""

    def chunk(tag, content):
        return struct.pack("<BIH", 4, len(content) + 2, tag) + content

    content = b"XDF:" + chunk(1, b"<?xml version='1.0'?><info><version>1.0</version></info>")
    for number, (name, kind, rate, labels, times, rows) in enumerate(streams, 1):
        text = isinstance(rows[0][0], str)
        channels = "".join(
            f"<channel><label>{c}</label><unit>microvolts</unit></channel>" for c in labels
        )
        info = (
            f"<info><name>{name}</name><type>{kind}</type>"
            f"<channel_count>{len(rows[0])}</channel_count>"
            f"<nominal_srate>{rate}</nominal_srate>"
            f"<channel_format>{'string' if text else 'double64'}"
            f"</channel_format><desc><channels>{channels}</channels></desc></info>"
        )
        samples = b"".join(
            struct.pack("<Bd", 8, time)
            + (
                b"".join(struct.pack("<BB", 1, len(cell)) + cell.encode() for cell in row)
                if text
                else np.array(row).tobytes()
            )
            for time, row in zip(times, rows, strict=True)
        )
        content += chunk(2, struct.pack("<I", number) + info.encode())
        content += chunk(3, struct.pack("<IBI", number, 4, len(rows)) + samples)
        content += chunk(4, struct.pack("<Idd", number, times[0], 0.0))
    path.write_bytes(content)
    return path
