"""Peak memory of reading and resampling, against plain pandas, NumPy, SciPy, pyxdf and MNE.

    python benchmarks/reading_memory.py [CASE ...]

Each figure comes from a new process. It is the growth of resident memory, as Linux counts it, in
copies of the recording as doubles. A peer ends with an MNE Raw in volts, as eegpipe does.
"""

import re
import struct
import subprocess
import sys
import tempfile
import time
import warnings
from functools import partial
from pathlib import Path

import mne
import numpy as np
import pandas as pd
import pyxdf
from measure import header, row
from scipy.io import loadmat, savemat

from eegpipe import read
from eegpipe.preprocessing.seams import resample_to

NAMES = mne.channels.make_standard_montage("biosemi32").ch_names
SFREQ, SECONDS = 500, 1200
RECORDING_BYTES = 8 * len(NAMES) * SFREQ * SECONDS
FILES = {
    "Table": "rows.csv",
    "Table with a row for each channel": "turned.csv",
    ".npy": "r.npy",
    ".npz": "r.npz",
    ".mat": "r.mat",
    "XDF": "r.xdf",
}
RATES = {"Resampling to 250 Hz": 250, "Resampling to 1000 Hz": 1000}


def one_second():
    return np.random.default_rng(0).normal(0, 20, (len(NAMES), SFREQ)).round(2)


def write(path):
    second = one_second()
    if path.name == "rows.csv":
        lines = [",".join(map(str, sample)) for sample in second.T]
        with path.open("w") as file:
            print("time", *NAMES, sep=",", file=file)
            file.writelines(f"{i / SFREQ},{lines[i % SFREQ]}\n" for i in range(SFREQ * SECONDS))
    elif path.name == "turned.csv":
        lines = [",".join([*map(str, channel)] * SECONDS) for channel in second]
        path.write_text("".join(f"{n},{line}\n" for n, line in zip(NAMES, lines, strict=True)))
    elif path.suffix == ".npy":
        np.save(path, np.tile(second, SECONDS))
    elif path.suffix == ".npz":
        np.savez(path, data=np.tile(second, SECONDS))
    elif path.suffix == ".mat":
        savemat(path, {"data": np.tile(second, SECONDS)})
    else:
        write_xdf(path, second)


def write_xdf(path, second):
    def chunk(tag, content):
        return struct.pack("<BIH", 4, len(content) + 2, tag) + content

    described = (
        f"<info><name>amp</name><type>EEG</type><channel_count>{len(NAMES)}</channel_count>"
        f"<nominal_srate>{SFREQ}</nominal_srate><channel_format>float32</channel_format></info>"
    )
    samples = np.zeros(SFREQ, [("width", "u1"), ("stamp", "<f8"), ("values", "<f4", len(NAMES))])
    samples["width"], samples["values"] = 8, second.T
    with path.open("wb") as file:
        file.write(b"XDF:" + chunk(2, struct.pack("<I", 1) + described.encode()))
        for start in range(SECONDS):
            samples["stamp"] = start + np.arange(SFREQ) / SFREQ
            file.write(chunk(3, struct.pack("<IBI", 1, 4, SFREQ) + samples.tobytes()))
        file.write(chunk(4, struct.pack("<Idd", 1, 0.0, 0.0)))  # the offset of its clock


def as_raw(microvolts):
    return mne.io.RawArray(microvolts * 1e-6, mne.create_info(NAMES, SFREQ, "eeg"))


def read_as_peer(path):
    if path.name == "rows.csv":
        return as_raw(pd.read_csv(path)[NAMES].to_numpy().T)
    if path.name == "turned.csv":  # pandas takes minutes over so many columns
        return as_raw(np.loadtxt(path, delimiter=",", usecols=range(1, SFREQ * SECONDS + 1)))
    if path.suffix == ".npy":
        return as_raw(np.load(path))
    if path.suffix == ".npz":
        return as_raw(np.load(path)["data"])
    if path.suffix == ".mat":
        return as_raw(loadmat(path)["data"])
    return as_raw(pyxdf.load_xdf(path)[0][0]["time_series"].T)


def resident_bytes(field):
    return 1024 * int(re.search(rf"{field}:\s*(\d+)", Path("/proc/self/status").read_text())[1])


def measure_here(case, who, folder):
    """Print the peak in copies of the recording, and the processor's seconds."""
    warnings.simplefilter("ignore")
    mne.set_log_level("ERROR")
    if case in RATES:
        mne.filter.resample(one_second(), 2)  # its imports are not to be counted
        raw = as_raw(np.tile(one_second(), SECONDS))
        work = partial(resample_to if who == "eegpipe" else type(raw).resample, raw, RATES[case])
    else:
        reader = partial(read, sfreq=SFREQ) if who == "eegpipe" else read_as_peer
        work = partial(reader, Path(folder, FILES[case]))
    Path("/proc/self/clear_refs").write_text("5")  # the peak starts anew
    before, start = resident_bytes("VmRSS"), time.process_time()
    work()
    print((resident_bytes("VmHWM") - before) / RECORDING_BYTES, time.process_time() - start)


def measure_apart(case, who, folder):
    command = [sys.executable, __file__, "--one", case, who, folder]
    return map(float, subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout.split())


def main(cases):
    header("Case", "eegpipe (copies)", "Peer (copies)", "Ratio", "eegpipe (s)", "Peer (s)")
    for case in cases:
        with tempfile.TemporaryDirectory() as folder:
            if case in FILES:
                write(Path(folder, FILES[case]))
            ours, our_time = measure_apart(case, "eegpipe", folder)
            peer, peer_time = measure_apart(case, "peer", folder)
        ratio = f"{ours / peer:.2f}"
        row(case, f"{ours:.2f}", f"{peer:.2f}", ratio, f"{our_time:.1f}", f"{peer_time:.1f}")


if __name__ == "__main__":
    if sys.argv[1:2] == ["--one"]:
        measure_here(*sys.argv[2:])
    else:
        main(sys.argv[1:] or [*FILES, *RATES])
