"""Studies of DEAP's and SEED's size, simulated: python benchmarks/full_size.py [PART...]

The parts are folds, deap and seed. `folds` times `evaluate` on DEAP's features against a plain loop
of scikit-learn. The others go from BDF files to the report in a new process, with an empty cache.
Memory is read from /proc, so this needs Linux.
"""

import contextlib
import json
import os
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path
from typing import NamedTuple

import joblib
import numpy as np
import pandas as pd
from measure import best_time, header, row
from sklearn.linear_model import RidgeClassifier
from sklearn.model_selection import LeaveOneGroupOut
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import eegpipe as ep
from eegpipe.datasets import caps
from eegpipe.datasets.simulator import EFFECTS, simulate_recording, write_bdf


class Size(NamedTuple):
    subjects: int
    sessions: int
    trials: int
    seconds: int
    classes: int
    sfreq: int
    channels: list[str]


DEAP = Size(32, 1, 40, 60, 2, 128, list(caps.DEAP))
SEED = Size(15, 3, 15, 228, 3, 200, list(caps.SEED))
# The command, which notes when it enters and leaves the function of each stage.
TIMED = """
import importlib, json, sys, time
marks = {}
def timed(stage, module, name):
    module = importlib.import_module(module)
    work = getattr(module, name)
    def run(*arguments, **options):
        start = time.perf_counter()
        result = work(*arguments, **options)
        marks[stage] = marks.get(stage, 0) + time.perf_counter() - start
        return result
    setattr(module, name, run)
timed("Reading, cleaning and features", "eegpipe.study.extraction", "extract_all")
timed("Audit", "eegpipe.evaluation.evaluate", "examine")
timed("Folds", "eegpipe.evaluation.evaluate", "run_folds")
timed("Tables and report", "eegpipe.study.evaluating", "_write")
from eegpipe.cli import main
try:
    main()
finally:
    print(json.dumps(marks))
"""


def write_session(folder, size, subject, session):
    labels = np.resize(list(EFFECTS)[: size.classes], size.trials)
    raw, trials = simulate_recording(
        np.random.default_rng([subject, session]).permutation(labels).tolist(),
        seeds=(0, subject, session),
        trial_seconds=size.seconds,
        sfreq=size.sfreq,
        ch_names=size.channels,
    )
    write_bdf(folder / (name := f"{subject}_{session}.bdf"), raw)
    return [(name, subject, session, t.name, t.label, t.start, t.stop) for t in trials]


def write_study(folder, size):
    each = joblib.Parallel(-1)(
        joblib.delayed(write_session)(folder, size, subject + 1, session + 1)
        for subject in range(size.subjects)
        for session in range(size.sessions)
    )
    columns = "path subject session trial label start stop".split()
    table = pd.DataFrame([trial for trials in each for trial in trials], columns=columns)
    table.to_csv(folder / "study.csv", index=False)
    return folder / "study.csv"


def plain_loop(features):
    X, y = features.values, features.labels
    for train, test in LeaveOneGroupOut().split(X, y, features.rows["subject"]):
        make_pipeline(StandardScaler(), RidgeClassifier()).fit(X[train], y[train]).predict(X[test])


def folds(manifest):
    features = ep.Study(
        manifest, features={"names": "default"}, preprocess={"ica": False}
    ).extract()
    quarter = features.select(subject=range(1, 1 + DEAP.subjects // 4))
    ep.evaluate(quarter)  # so that the workers are there, for every row alike
    small = best_time(lambda: ep.evaluate(quarter), 2)[0]
    plain = best_time(lambda: ep.evaluate(features), 2)[0]
    adapted = best_time(lambda: ep.evaluate(features, adapt=True), 2)[0]
    peer = best_time(lambda: plain_loop(features), 1)[0]
    header(f"{len(features):,} rows, {features.shape[1]:,} columns", "Time (s)", "Ratio")
    row("`evaluate`", f"{plain:.1f}", "")
    row("The plain loop", f"{peer:.1f}", f"{peer / plain:.1f} times as long")
    row("With `--adapt`", f"{adapted:.1f}", f"{adapted / plain:.2f} times as long")
    row("A quarter of the subjects", f"{small:.1f}", f"All take {plain / small:.1f} times as long")


def memory_of(pid):
    """The GB of a process and its workers, with each page that they share counted once."""
    with contextlib.suppress(OSError, StopIteration):
        lines = Path(f"/proc/{pid}/smaps_rollup").read_text().splitlines()
        own = next(int(line.split()[1]) for line in lines if line.startswith("Pss:"))
        children = Path(f"/proc/{pid}/task/{pid}/children").read_text().split()
        return own * 1024 / 1e9 + sum(map(memory_of, children))
    return 0.0


def whole(name, manifest):
    command = [sys.executable, "-c", TIMED, "evaluate", manifest, "--out", manifest.parent / "out"]
    start, peak = time.perf_counter(), 0.0
    process = subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True
    )
    while process.poll() is None:
        peak = max(peak, memory_of(process.pid))
        time.sleep(0.5)
    seconds, stages = time.perf_counter() - start, json.loads(process.stdout.readlines()[-1])
    if process.returncode:
        raise SystemExit(f"failed: {name}")
    stages["Other"] = seconds - sum(stages.values())
    summary = json.loads((manifest.parent / "out/summary.json").read_text())
    shape = f"{summary['n_windows']:,} x {sum(summary['columns'].values()):,}"
    header("Size of", "Features", "Time (s)", "Peak (GB)", *stages)
    row(
        name,
        shape,
        f"{seconds:.0f}",
        f"{peak:.1f}",
        *(f"{t / seconds:.0%}" for t in stages.values()),
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    asked = sys.argv[1:] or ["folds", "deap", "seed"]
    for name, size, parts in (("DEAP", DEAP, ["folds", "deap"]), ("SEED", SEED, ["seed"])):
        if wanted := [part for part in parts if part in asked]:
            with tempfile.TemporaryDirectory(dir=os.environ.get("TMPDIR", "/var/tmp")) as scratch:
                manifest = write_study(Path(scratch), size)
                for part in wanted:
                    folds(manifest) if part == "folds" else whole(name, manifest)
