"""One question has one answer, by whichever route it is asked."""

import json
import warnings
from dataclasses import dataclass
from pathlib import Path

import mne
import numpy as np
import pandas as pd
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import eegpipe as ep
from tests.helpers import cli, write_edf

LABELS = ["EEG FP1", "EEG FP2", "EEG F3", "EEG F4", "EEG T3", "EEG T4", "EEG O1", "EEG O2", "ECG"]
SUBJECTS, SECONDS = "123", 6


@dataclass
class Drawn:
    """A small study, with its settings by their dotted names."""

    seed: int
    n_classes: int
    dead_channel: bool
    settings: dict

    def write(self, folder):
        """A recording of each subject, with a louder O1 in each class, and an ECG."""
        rng, rows = np.random.default_rng(self.seed), []
        for subject in SUBJECTS:
            labels = np.resize(rng.permutation(self.n_classes), 2 * self.n_classes)
            x = rng.normal(0, 10, (len(LABELS), 128 * SECONDS * len(labels)))
            x[:-1] += rng.normal(0, 10, x.shape[1])
            x[6] *= 1 + 0.1 * labels.repeat(128 * SECONDS)
            x[-1] *= 30
            x[2] *= not (self.dead_channel and subject == SUBJECTS[-1])
            write_edf(folder / f"{subject}.edf", x, LABELS)
            rows += [
                (f"{subject}.edf", subject, label + 1, SECONDS * k, SECONDS * (k + 1))
                for k, label in enumerate(labels)
            ]
        table = pd.DataFrame(rows, columns=["path", "subject", "label", "start", "stop"])
        table.to_csv(folder / "study.csv", index=False)
        return table.assign(path=[folder / name for name in table["path"]])


@st.composite
def studies(draw):
    def one_of(*choices):
        return draw(st.sampled_from(choices))

    method = one_of(
        {},
        {"model.adapt": True},
        {"model.tune": True},
        {"model.name": "gfil", "model.adapt": True},
        {"model.name": "mrmr+svm", "model.n_features": [3, 9]},
        {"model.name": "knn", "features.smooth": "lds"},
        {"labels.regression": True},
    )
    signals = one_of(
        {},
        {"preprocess.notch": 50, "preprocess.l_freq": 2},
        {"preprocess.reference": ["T7", "T8"], "features.step": 1},
        {"preprocess.resample": 100, "features.bands": "seed"},
    )
    usual = {"preprocess.ica": one_of(False, True), "features.window": 2, "seed": one_of(0, 5)}
    return Drawn(
        draw(st.integers(0, 99)), one_of(2, 3), one_of(True, False), usual | signals | method
    )


def answer(table):
    """What is predicted, without what names the rows."""
    return table.filter(regex="^(prediction|score_|probability_)").reset_index(drop=True)


def assert_same(found, expected, tolerance=1e-6):
    pd.testing.assert_frame_equal(
        answer(found), answer(expected), check_dtype=False, atol=tolerance
    )


def check_every_route(drawn, folder):
    table, chosen = drawn.write(folder), drawn.settings
    manifest, name = folder / "study.csv", chosen.get("model.name", "default")

    def study(*inputs, **changes):
        return ep.Study(*inputs, **{"jobs": 1} | chosen | changes)

    result = study(manifest).evaluate()
    expected = result.predictions

    objects = {path: mne.io.read_raw_edf(path) for path in table["path"].unique()}
    held = table.assign(path=pd.Series([objects[path] for path in table["path"]], dtype=object))
    assert_same(study(held).evaluate().predictions, expected)

    study(manifest).save(folder / "study.toml")
    assert_same(ep.Study(folder / "study.toml", jobs=2).evaluate().predictions, expected)
    flags = [f"--set={key}={json.dumps(value)}" for key, value in chosen.items()]
    assert cli("evaluate", manifest, "--out", folder / "out", "--jobs", 1, *flags).exit_code == 0
    assert_same(pd.read_csv(folder / "out/predictions.csv"), expected)

    beside = study(manifest, **{"model.name": ["random-forest", name]}).evaluate().predictions
    assert_same(beside[beside["method"] == name], expected)

    # A FIF file holds single precision, at which an iterative solver may stop a step earlier.
    study(manifest).preprocess(folder / "cleaned")
    own_features = {"features.names": "default" if name == "default" else "de"}
    study(folder / "cleaned", **own_features).extract(folder / "f.parquet")
    assert_same(study(folder / "f.parquet").evaluate().predictions, expected, 1e-2)

    last = table["subject"] == SUBJECTS[-1]
    study(table[~last]).train(folder / "m.eegpipe")
    predictor = ep.Predictor.load(folder / "m.eegpipe")
    for per, scored in (("window", expected), ("trial", result.trial_predictions)):
        predicted = predictor.predict(table[last], per=per, jobs=1)
        assert_same(predicted, scored[scored["subject"] == SUBJECTS[-1]])


def routes_agree(n_studies, tmp_path_factory):
    @settings(max_examples=n_studies, phases=[Phase.generate])  # shrinking would take hours
    @given(studies())
    def check(drawn):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            check_every_route(drawn, Path(tmp_path_factory.mktemp("routes")))

    check()


def test_all_routes_give_one_answer(tmp_path_factory):
    routes_agree(2, tmp_path_factory)


@pytest.mark.slow
def test_all_routes_give_one_answer_in_many_studies(tmp_path_factory):
    routes_agree(20, tmp_path_factory)
