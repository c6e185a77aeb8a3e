"""Our models against the peers on real EEG: python benchmarks/accuracy.py DATA [scores] [speed]

DATA holds the folders eegmat and eegmmidb, each with a study.csv. Every row uses the same 4 s
windows and leaves one subject out, with no smoothing. The peers are cleaned by average reference
and FIR alone, and end in logistic regression with balanced class weights.
"""

import sys
import tempfile
import warnings
from itertools import pairwise
from pathlib import Path

import mne
import numpy as np
import pandas as pd
from measure import best_time, header, row
from mne_features.feature_extraction import extract_features
from preprocessing import run
from pyriemann.estimation import Covariances
from pyriemann.tangentspace import TangentSpace
from scipy.signal import welch
from scipy.stats import zscore
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import balanced_accuracy_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import eegpipe as ep

SETS = ("eegmat", "eegmmidb")
EDGES = np.array([1.0, 4, 8, 13, 30, 45])
MODELS = ["gfil", "jcsfe", "grslr", "grmor+svm", "udfs+hypergraph", "lsr", "svm"]
FUNCTIONS = [
    "pow_freq_bands",
    "hjorth_mobility",
    "hjorth_complexity",
    "higuchi_fd",
    "spect_entropy",
]


def peer_windows(folder, rows, ica=False):
    """The samples of the given windows, cleaned by plain MNE, in µV."""
    windows = []
    for name, own in rows.groupby("recording", sort=False):
        raw = mne.io.read_raw_edf(folder / name, preload=True)
        raw.pick([c for c in raw.ch_names if "ECG" not in c and "A2-A1" not in c])
        raw.set_eeg_reference().filter(1, 45)
        if ica:
            model = mne.preprocessing.ICA(len(raw.ch_names) - 1, rng=0).fit(raw)
            model.apply(raw, exclude=model.find_bads_eog(raw, raw.ch_names[0])[0])
        x, sfreq = raw.get_data() * 1e6, raw.info["sfreq"]
        windows += [x[:, round(start * sfreq) :][:, : round(4 * sfreq)] for start in own["start"]]
    return np.array(windows), sfreq


def log_power(x, sfreq):
    freqs, density = welch(x, sfreq, nperseg=round(2 * sfreq))
    bands = [(freqs >= low) & (freqs < high) for low, high in pairwise(EDGES)]
    return np.log(np.hstack([density[..., band].mean(axis=-1) for band in bands]))


def mne_features(x, sfreq):
    return extract_features(x, sfreq, FUNCTIONS, {"pow_freq_bands__freq_bands": EDGES}, n_jobs=2)


def score(X, rows, *steps, C=1.0):
    y, subject, each = rows["label"].to_numpy(str), rows["subject"].to_numpy(), []
    for held in (subject == name for name in np.unique(subject)):
        model = make_pipeline(
            *steps, LogisticRegression(C=C, class_weight="balanced", max_iter=1000)
        )
        each.append(
            balanced_accuracy_score(y[held], model.fit(X[~held], y[~held]).predict(X[held]))
        )
    return np.mean(each)


def per_subject(X, rows, function):
    subject = rows["subject"].to_numpy()
    return np.concatenate([function(X[subject == name]) for name in pd.unique(subject)])


def peers(folder, rows):
    x, sfreq = peer_windows(folder, rows)
    results = {}
    for name, X in (
        ("Log band power (SciPy)", log_power(x, sfreq)),
        ("mne-features", mne_features(x, sfreq)),
    ):
        results[name] = (
            score(X, rows, StandardScaler()),
            score(per_subject(X, rows, zscore), rows, C=0.01),
        )
    C = Covariances("oas").transform(x)
    recentred = per_subject(C, rows, TangentSpace().fit_transform)
    return results | {"pyRiemann": (score(C, rows, TangentSpace()), score(recentred, rows))}


def scores(data):
    table = {}
    for name in SETS:
        manifest, names = data / name / "study.csv", {"names": ["default", "de"]}
        clean, blinking = (
            ep.Study(manifest, features=names, preprocess={"ica": ica}).extract()
            for ica in (True, False)
        )
        runs = [
            ("eegpipe ", clean.select(feature=["psd", "covariance"]), ["default"], ""),
            (
                "eegpipe ",
                blinking.select(feature=["psd", "covariance"]),
                ["default"],
                ", `--no-ica`",
            ),
            ("`", clean.select(feature="de"), MODELS, "` on DE"),
        ]
        for before, features, models, after in runs:
            plain, adapted = (
                ep.evaluate(features, model=models, adapt=a).summary["methods"]
                for a in (False, True)
            )
            for model in models:
                pair = plain[model]["balanced_accuracy"], adapted[model]["balanced_accuracy"]
                table.setdefault(before + model + after, []).append(pair)
        for peer, pair in peers(data / name, clean.rows).items():
            table.setdefault(f"Peer: {peer}", []).append(pair)
    header("Balanced accuracy", *SETS, *(f"{name}, `--adapt`" for name in SETS))
    for name, pairs in table.items():
        row(name, *(f"{value:.3f}" for value in np.transpose(pairs).ravel()))


def speed(data):
    """eegmat from EDF files to a score. Ours also starts Python, and writes its report."""
    folder = data / "eegmat"
    with tempfile.TemporaryDirectory() as out:
        ours, _ = run("-m", "eegpipe", "evaluate", folder / "study.csv", "--out", out)
        rows = pd.read_csv(Path(out) / "predictions.csv", dtype={"subject": str})
    peer, _ = best_time(
        lambda: score(mne_features(*peer_windows(folder, rows, True)), rows, StandardScaler()), 1
    )
    header("`eegpipe evaluate` (s)", "MNE with ICA, then mne-features (s)", "Ratio")
    row(f"{ours:.1f}", f"{peer:.1f}", f"{peer / ours:.1f}x")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    mne.set_log_level("ERROR")
    for part in (scores, speed):
        if part.__name__ in (sys.argv[2:] or part.__name__):
            part(Path(sys.argv[1]))
