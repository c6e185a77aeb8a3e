"""The wait for a live prediction, and the memory of a long run.

Run: python benchmarks/live.py DATA

The peer is what a user would write: MNE's filter on the latest window, then pyRiemann and a
logistic regression. It removes no eyes, and computes one of the default's views.
"""

import sys
import time
import warnings
from pathlib import Path

import mne
import numpy as np
from measure import header, row
from pyriemann.estimation import Covariances
from pyriemann.tangentspace import TangentSpace
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline

import eegpipe as ep
from eegpipe.live.run import run
from eegpipe.live.source import Chunk

RECORDINGS = {"eegmat": "Subject00_1.edf", "eegmmidb": "S001R01.edf"}
WINDOW, CHUNKS_A_SECOND, HOURS = 4, 20, 8


def waits(predictor, raw, x):
    """The seconds of each push that completes a window, and all pushes' share of real time."""
    stream = predictor.stream(sfreq=raw.info["sfreq"], ch_names=raw.ch_names, unit="V", step=1)
    size, times = round(raw.info["sfreq"] / CHUNKS_A_SECOND), []
    for first in range(0, x.shape[1], size):
        began = time.perf_counter()
        rows = stream.push(x[:, first : first + size])
        times.append((time.perf_counter() - began, len(rows)))
    seconds, completes = np.transpose(times)
    return seconds[completes > 0], seconds.sum() / raw.times[-1]


def waits_of_peer(raw):
    x, sfreq = raw.get_data("eeg"), raw.info["sfreq"]
    windows = np.array(np.split(x[:, : 14 * round(WINDOW * sfreq)], 14, axis=1))
    model = make_pipeline(Covariances("oas"), TangentSpace(), LogisticRegression())
    model.fit(windows, np.arange(len(windows)) % 2)
    for window in [*windows] * 3:
        began = time.perf_counter()
        filtered = mne.filter.filter_data(window, sfreq, 1, 45, verbose="ERROR")
        model.predict_proba((filtered - filtered.mean(axis=0))[None])
        yield time.perf_counter() - began


class Loop:
    """A recording that is replayed over and over."""

    def __init__(self, predictor, raw):
        self.name, self.sfreq, self.x = (
            "loop",
            raw.info["sfreq"],
            raw.get_data(tmax=raw.times[-1] - 3),
        )
        self.stream = predictor.stream(sfreq=self.sfreq, ch_names=raw.ch_names, unit="V")

    def chunks(self):
        while True:
            yield from map(
                Chunk, np.array_split(self.x, self.x.shape[1] // round(self.sfreq), axis=1)
            )


def resident_megabytes():
    return int(Path("/proc/self/statm").read_text().split()[1]) * 4096 / 1e6


def memory(predictor, raw):
    by_hour = {}

    def note(progress):
        if (hour := int(progress.seconds // 3600)) not in by_hour:
            by_hour[hour] = resident_megabytes()

    progress = run(Loop(predictor, raw), [], note, HOURS * 3600)
    header("Hours replayed", *map(str, by_hour))
    row(
        f"Resident MB, over {progress.n_windows} windows", *(f"{mb:.1f}" for mb in by_hour.values())
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    data, made = Path(sys.argv[1]), []
    header(
        "Channels",
        "Pipeline",
        "Median wait (ms)",
        "99th percentile",
        "Median / window",
        "Peer (ms)",
        "Peer / eegpipe",
        "Load on a core",
    )
    for name, file in RECORDINGS.items():
        study = ep.Study(data / name / "study.csv", preprocess={"causal": True})
        general, raw = study.train(), ep.read(data / name / file)
        features = ep.Study(
            data / name / "study.csv", preprocess={"causal": True}, features={"names": "default"}
        ).extract()
        own = general.personalize(features.select(subject=features.rows["subject"][0]))
        made.append((general, raw))
        peer = np.median(list(waits_of_peer(raw)))
        for kind, predictor in (("General", general), ("Personalised", own)):
            seconds, load = waits(predictor, raw, raw.get_data())
            usual, worst = np.quantile(seconds, [0.5, 0.99])
            n_channels = f"{len(general.provenance.ch_names)} at {raw.info['sfreq']:g} Hz"
            ours = f"{1e3 * usual:.1f}", f"{1e3 * worst:.1f}", f"{usual / WINDOW:.2%}"
            row(n_channels, kind, *ours, f"{1e3 * peer:.1f}", f"{peer / usual:.1f}x", f"{load:.1%}")
    memory(*made[0])
