"""Fuzz the parsers of tables, EDF headers and CNT files, from a few valid seeds.

Run: python fuzz/recordings.py table|edf|cnt -max_total_time=600

`read` turns any exception into an error that names the file. Here the parsers run without that
net, so an exception from eegpipe's own code is a finding. One that MNE raises is not.
"""

import struct
import sys
import tempfile
import traceback
import warnings
from pathlib import Path

import atheris
import edfio
import mne
import numpy as np
import pandas as pd

from eegpipe.core.settings.sections import Reading
from eegpipe.runtime.errors import EegpipeError
from eegpipe.runtime.notices import collect_notices

with atheris.instrument_imports(include=["eegpipe.io", "eegpipe.core.recording.events"]):
    from eegpipe.io import limits
    from eegpipe.io.formats.table import format_of
    from eegpipe.io.standardize import standardize

SIGNALS = np.random.default_rng(0).normal(0, 20, (3, 64)).round(1)


def table_seeds() -> list[bytes]:
    table = pd.DataFrame(SIGNALS.T[:24], columns=["Fp1 (uV)", "O2", "what"])
    timed = table.assign(time=np.arange(24) / 128, Marker=np.arange(24) // 20, label="a")
    clock = table.assign(TimeStamp=[f"10:00:00.{8 * k:03}" for k in range(24)], Elements="")
    texts = [
        timed.to_csv(index=False),
        "A title\n" + timed.to_csv(index=False, sep=";", decimal=","),
        clock.to_csv(index=False) + ",,,10:00:00.200,blink\n",
        "%OpenBCI\n%Sample Rate = 128 Hz\n" + table.to_csv(header=False),
        "sampling:128, labels:COUNTER AF3 F7 RAW_CQ, chan:4\n" + table.to_csv(header=False),
        "Cz" + ",1,2" * 160 + "\nPz" + ",3,1" * 160,
    ]
    return [text.encode() for text in texts] + [texts[0].encode("utf-16")]


def edf_seeds() -> list[bytes]:
    line = edfio.EdfSignal(np.arange(64.0) // 30, 32, label="Status")
    eeg = [
        edfio.EdfSignal(x, 32, label=name, physical_dimension="uV", prefiltering="HP:1Hz LP:9Hz")
        for x, name in zip(SIGNALS, ["EEG Fp1-Ref", "O2"], strict=False)
    ]
    plain = edfio.Edf([*eeg, line], annotations=[edfio.EdfAnnotation(1.5, 0.2, "go")]).to_bytes()
    return [plain, plain.replace(b"EDF+C", b"EDF+D").replace(b"+1\x14\x14", b"+7\x14\x14")]


def cnt_seeds() -> list[bytes]:
    seeds = []
    for width in (2, 4):
        samples, head = (10 * SIGNALS.T).astype(f"<i{width}").tobytes(), bytearray(900 + 75 * 3)
        struct.pack_into("<H4xH", head, 370, 3, 200)
        struct.pack_into("<i18xi", head, 864, 40, len(head) + len(samples))
        for k, name in enumerate([b"F3", b"Cz", b"O2"]):
            struct.pack_into("<10s9xff32xf8xf", head, 900 + 75 * k, name, k, 1, 20.48, 1)
        seeds.append(bytes(head) + samples + struct.pack("<Bii", 2, 0, 0))
    return seeds


FORMATS = {"table": (".csv", table_seeds), "edf": (".edf", edf_seeds), "cnt": (".cnt", cnt_seeds)}


def parse(path: Path, data: bytes) -> None:
    path.write_bytes(data)
    options = Reading(sfreq=128 if path.suffix == ".csv" and len(data) % 2 else None)
    try:
        with collect_notices():
            standardize(format_of(path).read(path, options), path, options)
    except EegpipeError:
        pass
    except Exception as error:
        frames = [Path(frame.filename).parts for frame in traceback.extract_tb(error.__traceback__)]
        if not any("mne" in parts for parts in frames):
            raise


if __name__ == "__main__":
    suffix, seeds = FORMATS[sys.argv[1]]
    mne.set_log_level("CRITICAL")
    warnings.simplefilter("ignore")
    limits.MAX_SAMPLES = 10**6  # so that a file which is merely huge is no finding
    with tempfile.TemporaryDirectory() as corpus, tempfile.TemporaryDirectory() as work:
        for number, seed in enumerate(seeds()):
            Path(corpus, str(number)).write_bytes(seed)
        arguments = [sys.argv[0], corpus, "-timeout=20", "-max_len=4096", *sys.argv[2:]]
        atheris.Setup(arguments, lambda data: parse(Path(work, f"fuzzed{suffix}"), data))
        atheris.Fuzz()
