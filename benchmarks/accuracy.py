"""Our models and the peers on real EEG: python benchmarks/accuracy.py DATA [default network papers]

DATA holds a folder with a study.csv for each study. Every row uses the same 4 s windows and leaves
one subject out, with no smoothing. The peers get an average reference, notches and FIR, and
end in logistic regression with balanced class weights. Each is given the better of two values of
C on each study, as judged on the test subjects, which flatters it.
"""

import sys
import tempfile
import warnings
from functools import partial
from itertools import pairwise
from pathlib import Path

import mne
import numpy as np
import pandas as pd
from measure import header, row
from mne_features.feature_extraction import extract_features
from pyriemann.estimation import Covariances
from pyriemann.tangentspace import TangentSpace
from scipy.signal import welch
from scipy.stats import zscore
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler

import eegpipe as ep
from eegpipe.core.design.design import Design
from eegpipe.core.design.split import Split
from eegpipe.evaluation import CrossSubject
from eegpipe.scoring.intervals import Sample, confidence_interval

STUDIES = ("eegmat", "eegmmidb", "stress", "adhd", "focus", "horror")
ONE_LABEL_EACH = ("adhd",)
# Single views and their combinations, at each strength of the ridge. Add any that you score.
N_VARIANTS = 164
EDGES = np.array([1.0, 4, 8, 13, 30, 45])
# Each row's features, and what is fitted on them.
PAPERS = {
    "Band power (`de`) and `lsr`": ("de", {"model": "lsr"}),
    "GFIL": ("gfil", {"model": "gfil"}),
    "JCSFE": ("jcsfe", {"model": "jcsfe"}),
    "GRSLR": ("jcsfe", {"model": "grslr"}),
    "GRMOR and `libsvm`": ("grmor", {"model": "libsvm", "select": "grmor"}),
    "UDFS and hypergraph": (
        "hypergraph",
        {"model": "hypergraph", "select": "udfs", "n_features": 31},
    ),
}
FUNCTIONS = [
    "pow_freq_bands",
    "hjorth_mobility",
    "hjorth_complexity",
    "higuchi_fd",
    "spect_entropy",
]


def peer_windows(folder, rows):
    """The samples of the given windows, cleaned by plain MNE, in µV."""
    windows = []
    for name, own in rows.groupby("recording", sort=False):
        raw = mne.io.read_raw_edf(folder / name, preload=True)
        raw.pick([c for c in raw.ch_names if "ECG" not in c and "A2-A1" not in c])
        raw.set_eeg_reference().notch_filter([50, 60]).filter(1, 45)
        x, sfreq = raw.get_data() * 1e6, raw.info["sfreq"]
        windows += [x[:, round(start * sfreq) :][:, : round(4 * sfreq)] for start in own["start"]]
    return np.array(windows), sfreq


def log_power(x, sfreq):
    freqs, density = welch(x, sfreq, nperseg=round(2 * sfreq))
    bands = [(freqs >= low) & (freqs < high) for low, high in pairwise(EDGES)]
    return np.log(np.hstack([density[..., band].mean(axis=-1) for band in bands]))


def mne_features(x, sfreq):
    return extract_features(x, sfreq, FUNCTIONS, {"pow_freq_bands__freq_bands": EDGES}, n_jobs=2)


def per_subject(X, rows, function):
    """What an adapted peer does to each subject's windows."""
    parts = rows.groupby("subject", sort=False).indices.values()
    return np.concatenate([function(X[part]) for part in parts])[
        np.argsort(np.concatenate([*parts]))
    ]


def peer_score(X, rows, *steps):
    """The balanced accuracy with its interval, as eegpipe works them out."""
    folds, y, hits = CrossSubject().folds(rows), rows["label"].to_numpy(str), {1.0: [], 0.01: []}
    for fold in folds:
        prepare = make_pipeline(*steps, "passthrough")
        train, test = prepare.fit_transform(X[fold.train]), prepare.transform(X[fold.test])
        for C, own in hits.items():
            model = LogisticRegression(C=C, class_weight="balanced", max_iter=1000)
            own += list(model.fit(train, y[fold.train]).predict(test) == y[fold.test])
    (sample,) = Sample.each_of(Split(Design(rows), folds))
    best = np.array(max(hits.values(), key=lambda own: sample.weight @ own))
    return sample.weight @ best, confidence_interval([sample], best)


def peers(folder, rows, adapt):
    x, sfreq = peer_windows(folder, rows)
    plain = {"Log band power (SciPy)": log_power(x, sfreq), "mne-features": mne_features(x, sfreq)}
    C = Covariances("oas").transform(x)
    if adapt:
        adapted = {name: per_subject(X, rows, zscore) for name, X in plain.items()}
        adapted["pyRiemann"] = per_subject(C, rows, TangentSpace().fit_transform)
        return {name: peer_score(X, rows, FunctionTransformer()) for name, X in adapted.items()}
    scores = {name: peer_score(X, rows, StandardScaler()) for name, X in plain.items()}
    return scores | {"pyRiemann": peer_score(C, rows, TangentSpace())}


def ours(features, model, adapt):
    rebalance = model != "default-1"  # as that default had it
    summary = ep.evaluate(features, model=model, adapt=adapt, rebalance=rebalance).summary
    return (
        summary["balanced_accuracy"],
        summary["confidence_interval"],
        summary["calibration_error"],
    )


def print_table(title, table, *, counted=False):
    """`table` has the scores by method and then by study. If `counted`, each ends in a count."""
    header(title, *next(iter(table.values())), "Mean")
    for method, scores in table.items():
        cells = [
            f"{score:.3f} ± {(high - low) / 2:.2f}" + (f" ({more[-1]})" if counted else "")
            for score, (low, high), *more in scores.values()
        ]
        row(method, *cells, f"{np.mean([score for score, *_ in scores.values()]):.3f}")


def default(data):
    """The default against the first one, each with its own cleaning, and against the peers."""
    tables = {False: {}, True: {}}
    with tempfile.TemporaryDirectory() as cache:
        for name in STUDIES:
            study = partial(ep.Study, data / name / "study.csv", cache=cache)
            new = study(features={"names": "default"}).extract()
            old = study(
                features={"names": "default-1"}, preprocess={"artifacts": "blink"}
            ).extract()
            for adapt in (False, True)[: 1 + (name not in ONE_LABEL_EACH)]:
                scores = {"eegpipe's default": ours(new, "default", adapt)}
                scores["`default-1`"] = ours(old, "default-1", adapt)
                for method, score in (scores | peers(data / name, new.rows, adapt)).items():
                    tables[adapt].setdefault(method, {})[name] = score
    print_table("Balanced accuracy", tables[False])
    print_table("With `--adapt`", tables[True])
    header("Calibration error", *STUDIES)
    for adapt, table in tables.items():
        errors = {name: f"{score[2]:.3f}" for name, score in table["eegpipe's default"].items()}
        row("With `--adapt`" if adapt else "Plain", *(errors.get(name, "") for name in STUDIES))
    print(f"\nThe default was chosen from {N_VARIANTS} variants that were scored on these studies.")


def network(data):
    """EEGNet with its defaults, on the default's windows. This takes half an hour."""
    scores = {}
    for name in STUDIES:
        study = ep.Study(
            data / name / "study.csv",
            model={"name": "eegnet", "params": {"eegnet": {"verbose": False}}},
            evaluation={"probabilities": False},
        )
        summary = study.evaluate().summary
        scores[name] = summary["balanced_accuracy"], summary["confidence_interval"]
        print(name, scores[name], file=sys.stderr)
    print_table("Balanced accuracy", {"`eegnet`": scores})


def features_of_papers(manifest):
    """Each paper's features, on the same windows. A recording that is lost stops the benchmark."""
    with tempfile.TemporaryDirectory() as cleaned:
        ep.Study(manifest).preprocess(cleaned)
        presets = dict.fromkeys(preset for preset, _ in PAPERS.values())
        made = {own: ep.Study(cleaned, features={"names": own}).extract() for own in presets}
    windows = made["de"].rows[["recording", "start"]]
    assert windows["recording"].nunique() == pd.read_csv(manifest)["path"].nunique()
    assert all(own.rows[["recording", "start"]].equals(windows) for own in made.values())
    return made


def papers(data):
    """Each paper's method on its own features, and on the default's terms in everything else."""
    tables = {False: {}, True: {}}
    for name in STUDIES:
        made = features_of_papers(data / name / "study.csv")
        for adapt in (False, True)[: 1 + (name not in ONE_LABEL_EACH)]:
            for method, (preset, fitted) in PAPERS.items():
                summary = ep.evaluate(
                    made[preset], **fitted, adapt=adapt, probabilities=False
                ).summary
                score = summary["balanced_accuracy"], summary["confidence_interval"]
                tables[adapt].setdefault(method, {})[name] = (*score, summary["n_subjects"])
    print_table("Balanced accuracy (subjects)", tables[False], counted=True)
    print_table("With `--adapt` (subjects)", tables[True], counted=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    mne.set_log_level("ERROR")
    for part in (default, network, papers):
        if part.__name__ in (sys.argv[2:] or part.__name__):
            part(Path(sys.argv[1]))
