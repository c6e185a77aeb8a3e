"""What `predict` says beyond a window's class."""

import shutil

import numpy as np
import pandas as pd
import pytest

import eegpipe as ep
from tests.helpers import cli

SETTINGS = {"preprocess": {"ica": False}, "jobs": 1}


@pytest.fixture(scope="module")
def trained(manifest, tmp_path_factory):
    path = tmp_path_factory.mktemp("verdicts") / "m.eegpipe"
    return ep.Study(manifest, model={"name": "lsr"}, **SETTINGS).train(path), path


def test_probabilities_survive_saving_and_a_trial_gets_one_verdict(trained, manifest, tmp_path):
    predictor, path = trained
    windows = predictor.predict(manifest, jobs=1)
    np.testing.assert_allclose(windows.filter(like="probability_").sum(axis=1), 1)
    pd.testing.assert_frame_equal(ep.Predictor.load(path).predict(manifest, jobs=1), windows)
    done = cli(
        "predict", path, manifest, "--per", "trial", "--out", tmp_path / "p.csv", "--jobs", 1
    )
    assert done.exit_code == 0
    trials, by_trial = (
        pd.read_csv(tmp_path / "p.csv"),
        windows.groupby(["recording", "trial"], sort=False),
    )
    agreed = (by_trial["prediction"].nunique() == 1).to_numpy()
    assert trials["prediction"][agreed].tolist() == by_trial["prediction"].first()[agreed].tolist()
    np.testing.assert_allclose(trials["score_neutral"], by_trial["score_neutral"].mean())
    np.testing.assert_allclose(trials.filter(like="probability_").sum(axis=1), 1)
    assert (trials["stop"] - trials["start"]).eq(8).all()
    assert trials["label"].tolist() == by_trial["label"].first().tolist()


def test_a_recording_keeps_only_what_holds_for_all_of_it(trained, manifest):
    table = trained[0].predict(manifest, per="recording", jobs=1)
    assert table["subject"].tolist() == ["01", "01", "02", "02", "03", "03"]
    assert table["windows"].eq(12).all()
    assert table[["label", "trial"]].isna().all(axis=None)


def test_two_recordings_of_one_name_get_a_verdict_each(trained, manifest, tmp_path):
    for k in (1, 2):
        (tmp_path / str(k)).mkdir()
        shutil.copy(manifest.parent / f"s0{k}_1.bdf", tmp_path / f"{k}/r.bdf")
        ep.Study(tmp_path / str(k), **SETTINGS).extract().save(tmp_path / f"{k}.parquet")
    table = trained[0].predict(tmp_path / "1.parquet", tmp_path / "2.parquet", per="recording")
    assert table["recording"].tolist() == ["r.bdf", "r.bdf (2)"]


def test_a_wrong_gain_is_far_outside_and_a_new_subject_is_not(trained, tmp_path):
    ep.simulate(tmp_path, n_subjects=1, n_sessions=1, n_trials=3, random_state=5)
    raw = ep.read(tmp_path / "s01_1.bdf")
    assert len(trained[0].predict(raw)) == 12
    with pytest.warns(ep.EegpipeWarning, match=r"s01_1.bdf: lies far outside .* below that of"):
        trained[0].predict(raw.apply_function(lambda x: x / 10, "eeg"))


def test_a_pipeline_that_adapts_leaves_a_lone_trial_to_its_twin(manifest, tmp_path):
    ep.Study(manifest, model={"name": "lsr", "adapt": True}, **SETTINGS).train(
        tmp_path / "m.eegpipe"
    )
    lone = ep.read(manifest.parent / "s01_1.bdf").crop(4, 12)
    with pytest.warns(ep.EegpipeWarning, match="predicted without adapting"):
        table = ep.Predictor.load(tmp_path / "m.eegpipe").predict(lone)
    plain = ep.Study(manifest, model={"name": "lsr"}, **SETTINGS).train().predict(lone)
    pd.testing.assert_frame_equal(table.drop(columns=["adapted", "chance_of_one_class"]), plain)
