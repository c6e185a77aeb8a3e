"""Whole commands against the peer script: python benchmarks/commands.py DATA [PART...]

The parts are studies, stages, hour, predict, night and scaling, and without any all are run. So
`python benchmarks/commands.py DATA studies` gives the table of ratios alone. DATA has the folders
eegmat, stress and adhd, each with its study.csv. Every command runs in a new process, with an empty
cache. Sources are byte-compiled first, as an installation does, and the kernels are compiled.
Memory is read from /proc, so this needs Linux.
"""

import argparse
import compileall
import cProfile
import csv
import math
import os
import pstats
import shutil
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

from long_recording import write_long_bdf
from measure import header, row

import eegpipe as ep

STUDIES = ("eegmat", "stress", "adhd")
REPEATS = 2
PEER, OURS = Path(__file__).with_name("peer.py"), ("-m", "eegpipe")
IMPORTS = "import mne.io, mne.preprocessing.ica, sklearn.pipeline, sklearn.linear_model"
# The function whose cumulative time is each stage's.
STAGES = {
    "Reading": ("steps.py", "load"),
    "ICA": ("removal.py", "remove_artifacts"),
    "Cleaning": ("cleaning.py", "clean_as_asked"),
    "Features": ("steps.py", "features_of"),
    "Saving FIF": ("worker.py", "_save"),
    "Folds": ("fold_runs.py", "run_folds"),
    "Pictures": ("cleaning.py", "cleaning_figure"),
    "Report": ("evaluation.py", "write_evaluation_page"),
}


def run(*arguments):
    """Seconds, and the peak GB of the largest process."""
    start, quiet = time.perf_counter(), subprocess.DEVNULL
    process = subprocess.Popen([sys.executable, *map(str, arguments)], stdout=quiet, stderr=quiet)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"failed: {arguments}")
    return time.perf_counter() - start, usage.ru_maxrss * 1024 / 1e9


def fresh(folder):
    shutil.rmtree(folder / "out", ignore_errors=True)
    return folder / "out"


def studies(data, folder):
    header("Command", "Study", "eegpipe (s)", "Peer (s)", "Ratio")
    for command in ("evaluate", "preprocess"):
        for name in STUDIES:
            manifest = data / name / "study.csv"
            ours, peer = math.inf, math.inf
            for _ in range(REPEATS):
                ours = min(ours, run(*OURS, command, manifest, "--out", fresh(folder))[0])
                out = [fresh(folder)] * (command == "preprocess")
                peer = min(peer, run(PEER, manifest, *out)[0])
            row(f"`{command}`", name, f"{ours:.1f}", f"{peer:.1f}", f"{peer / ours:.1f}x")


def stages(data, folder):
    """Shares of one process's time under the profiler, without the imports."""
    header("Command", "Study", *STAGES, "Other")
    for command in ("evaluate", "preprocess"):
        for name in STUDIES:
            study, profile = ep.Study(data / name / "study.csv", jobs=1), cProfile.Profile()
            profile.runcall(getattr(study, command), fresh(folder))
            stats = pstats.Stats(profile)
            spent = {(Path(k[0]).name, k[2]): v[3] / stats.total_tt for k, v in stats.stats.items()}
            shares = {stage: spent.get(function, 0.0) for stage, function in STAGES.items()}
            shares["Cleaning"] -= shares["ICA"]
            cells = (f"{share:.0%}" for share in (*shares.values(), 1 - sum(shares.values())))
            row(f"`{command}`", name, *cells)


def hour(data, folder):
    source = write_long_bdf(folder / "hour.bdf", seconds=3600, sfreq=2048)
    (folder / "hour.csv").write_text("path\nhour.bdf\n")
    ours = run(*OURS, "preprocess", source, "--out", fresh(folder))
    peer = run(PEER, folder / "hour.csv", fresh(folder))
    header("An hour of 64 channels at 2048 Hz", "Time (s)", "Peak (GB)")
    row("`eegpipe preprocess`", f"{ours[0]:.0f}", f"{ours[1]:.2f}")
    row("Peer", f"{peer[0]:.0f}", f"{peer[1]:.2f}")
    source.unlink()


def night(data, folder):
    source = write_long_bdf(folder / "night.bdf", seconds=8 * 3600, sfreq=512)
    header("Eight hours of 64 channels at 512 Hz", "Time (s)", "Peak (GB)")
    for options in ("", "--features default", "--artifacts eye,muscle,heart"):
        out = fresh(folder) / "night.parquet"
        seconds, peak = run(*OURS, "features", source, *options.split(), "--out", out)
        row(f"`{f'eegpipe features {options}'.strip()}`", f"{seconds:.0f}", f"{peak:.2f}")
    source.unlink()


def predict(data, folder):
    model, minute = fresh(folder) / "model.eegpipe", data / "eegmat" / "Subject00_2.edf"
    run(*OURS, "train", data / "eegmat" / "study.csv", "--out", model)
    command = (*OURS, "predict", model, minute, "--out", model.with_suffix(".csv"))
    ours, imports = map(
        min, zip(*[(run(*command)[0], run("-c", IMPORTS)[0]) for _ in range(5)], strict=True)
    )
    header("`predict` on one minute (s)", "Importing MNE and scikit-learn (s)", "Ratio")
    row(f"{ours:.2f}", f"{imports:.2f}", f"{ours / imports:.2f}x")


def scaling(data, folder):
    """More subjects are made by reversing and mixing the recordings of adhd, so none is a copy."""
    import mne
    import numpy as np

    rows = list(csv.DictReader((data / "adhd" / "study.csv").read_text().splitlines()))
    rng, lines = np.random.default_rng(0), ["path,subject,label"]
    for k in range(200):
        first, second = (rows[i] for i in rng.choice(len(rows), 2, replace=False))
        raw, other = (
            mne.io.read_raw(data / "adhd" / r["path"]).load_data() for r in (first, second)
        )
        raw[:] = raw.get_data() + rng.uniform(0.5, 1) * np.roll(other.get_data()[:, ::-1], k, 1)
        raw.save(folder / f"{k}_raw.fif")
        lines.append(f"{k}_raw.fif,{k},{first['label']}")
    seconds = []
    for count in (20, 200):
        (folder / "many.csv").write_text("\n".join(lines[: count + 1]))
        seconds.append(run(*OURS, "evaluate", folder / "many.csv", "--out", fresh(folder))[0])
    header("`evaluate` on 20 subjects (s)", "On 200 (s)", "Ratio")
    row(*(f"{own:.1f}" for own in seconds), f"{seconds[1] / seconds[0]:.1f}x")


PARTS = {part.__name__: part for part in (studies, stages, hour, predict, night, scaling)}

if __name__ == "__main__":
    import mne

    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("parts", nargs="*", metavar="part")
    asked = parser.parse_args()
    if unknown := set(asked.parts) - PARTS.keys():
        parser.error(f"no part is called {unknown.pop()}. They are {', '.join(PARTS)}.")
    warnings.simplefilter("ignore")
    mne.set_log_level("ERROR")
    compileall.compile_dir(Path(ep.__file__).parent, quiet=1)
    with tempfile.TemporaryDirectory() as scratch:
        data = asked.data.absolute()
        first = data / "eegmat" / "Subject00_2.edf"  # so that the kernels are compiled
        run(*OURS, "features", first, "--features", "default,de", "--out", Path(scratch) / "f.csv")
        for name in asked.parts or PARTS:
            PARTS[name](data, Path(scratch))
