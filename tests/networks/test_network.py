"""braindecode's networks by name. They need the extra `deep`."""

import importlib.util
import subprocess
import sys
import zipfile

import numpy as np
import pandas as pd
import pytest

import eegpipe as ep
from eegpipe.models import OnSignals
from eegpipe.networks.architectures import ARCHITECTURES
from eegpipe.networks.network import NetworkClassifier
from tests.helpers import CAP, cli
from tests.signals import signal_matrix, windows
from tests.study.recordings import eyes_study, study

partners = pytest.mark.partners


def fitted(x, rows, sfreq=128, **options):
    features = signal_matrix(x, rows, sfreq=sfreq)
    return OnSignals(NetworkClassifier(**options)).fit(features, features.labels)


@partners  # where torch is there to be imported
def test_nothing_else_imports_torch():
    code = (
        "import sys, eegpipe as ep, eegpipe.cli; ep.Study, ep.Predictor, ep.evaluate, "
        "ep.models.OnSignals; assert not {'torch', 'skorch', 'braindecode'} & sys.modules.keys()"
    )
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_a_missing_extra_is_named_before_any_file_is_read(monkeypatch):
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None)
    with pytest.raises(ep.EegpipeError, match=r"eegnet needs .* \".\[deep\]\""):
        ep.Study("missing.csv", model={"name": "eegnet"}).evaluate()


def test_tsception_gets_one_hemisphere_after_the_other():
    order = [CAP[i] for i in ARCHITECTURES["tsception"].channels(CAP)]
    assert order == "Fp1 F7 F3 T7 C3 P7 P3 O1 Fp2 F8 F4 T8 C4 P8 P4 O2".split()


@partners
@pytest.mark.parametrize("name", ARCHITECTURES)
def test_each_learns_a_rhythm_from_windows_that_it_thins(name):
    model = fitted(*windows(192, sfreq=256), 256, architecture=name, max_epochs=25)
    x, rows = windows(48, sfreq=256, seed=1)
    assert model.score(signal_matrix(x, rows, sfreq=256), rows["label"]) > 0.9
    assert model.estimator_.n_samples_ == 128


@partners
def test_it_stops_on_a_whole_subject_and_keeps_its_best_epoch(capsys):
    x, rows = windows(192, effect=0)
    network = fitted(x, rows).estimator_
    (subject,) = network.held_out_
    own, losses = rows["subject"] == subject, network.losses_[:, 1]
    assert losses.argmin() < len(losses) - 1 < network.max_epochs - 1
    truth = np.searchsorted(network.classes_, rows["label"][own])
    loss = -np.log(network.predict_proba(x[own])[np.arange(own.sum()), truth]).mean()
    assert loss == pytest.approx(losses.min(), rel=1e-3)
    assert f"Kept epoch {losses.argmin() + 1}" in capsys.readouterr().err


@partners
def test_it_follows_its_seed_and_leaves_torchs_alone():
    import torch

    x, rows = windows()
    state = torch.get_rng_state()
    first, again, other = (
        fitted(x, rows, max_epochs=2, random_state=seed).predict_proba(x) for seed in (0, 0, 1)
    )
    assert np.array_equal(first, again)
    assert not np.allclose(first, other)
    assert torch.equal(state, torch.get_rng_state())


@partners
def test_on_random_labels_it_scores_at_chance():
    """Each trial has a mark of its own, which a leak would let the network recognise."""
    x, rows = windows(640, effect=0)
    rng = np.random.default_rng(0)
    x *= np.exp(rng.normal(0, 0.5, (160, 8, 1)))[rows["trial"]]
    rows["label"] = rng.permutation(["a", "b"] * 80)[rows["trial"]]
    result = ep.evaluate(signal_matrix(x, rows), model="eegnet", probabilities=False, n_jobs=1)
    assert result.summary["balanced_accuracy"] == pytest.approx(0.5, abs=0.08)
    assert not result.summary["beats_chance"]


@partners
def test_it_predicts_ratings():
    x, rows = windows(192)
    rated = signal_matrix(
        x, rows | {"label": 3 + 4.0 * (rows["label"] == "open") + rows["trial"] / 99}
    )
    params = {"eegnet": {"max_epochs": 20}}
    result = ep.evaluate(rated, model="eegnet", regression=True, params=params, n_jobs=1)
    assert result.summary["r"] > 0.9


@partners
def test_it_survives_train_and_predict_without_a_pickle(tmp_path):
    manifest, path = eyes_study(tmp_path, "123"), tmp_path / "m.eegpipe"
    model = {"name": "eegnet", "params": {"eegnet": {"max_epochs": 30, "batch_size": 8}}}
    expected = study(manifest, model=model, features={"window": 1}).train(path).predict(manifest)
    assert cli("predict", path, manifest, "--out", tmp_path / "p.csv", "--jobs", 1).exit_code == 0
    table = pd.read_csv(tmp_path / "p.csv")
    np.testing.assert_allclose(table["probability_open"], expected["probability_open"], atol=1e-5)
    assert np.mean(table["prediction"] == table["label"]) > 0.9
    with zipfile.ZipFile(zipfile.ZipFile(path).open("steps.skops")) as steps:
        assert {name.rpartition(".")[2] for name in steps.namelist()} == {"json", "npy"}


@partners
@pytest.mark.parametrize(
    ("params", "said"),
    [({"device": "cuda:7x"}, "no device"), ({"max_epochs": 0}, "max_epochs must be")],
)
def test_impossible_settings_are_named(params, said):
    with pytest.raises(ep.EegpipeError, match=said):
        fitted(*windows(), **params)


@partners
def test_windows_that_are_too_short_are_named():
    x, rows = windows()
    with pytest.raises(ep.EegpipeError, match="longer --window"):
        fitted(x[..., :16], rows, architecture="shallow-convnet")
