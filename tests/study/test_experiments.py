"""A study file's sweep and further experiments."""

import pandas as pd
import pytest

import eegpipe as ep
from tests.helpers import cli

STUDY = """
jobs = 1
preprocess.ica = false
features = { names = "de", window = 2 }
model.name = "lsr"
evaluation.probabilities = false

[sweep]
features.window = [2, 4, 100]

[experiments.gamma]
title = "Gamma alone"
features.window = 4
model = { name = [], variants.fast = { model = "lsr", on = "gamma" } }

[[published]]
source = "Made up"
when.features.window = [2, 4]
accuracy.lsr = [20, 40]
"""


@pytest.fixture
def study(tmp_path):
    (tmp_path / "study.toml").write_text(STUDY)
    return tmp_path / "study.toml"


@pytest.mark.filterwarnings("default::eegpipe.EegpipeWarning")
@pytest.mark.slow
def test_each_point_and_experiment_is_the_study_at_those_settings(study, manifest, tmp_path):
    run = cli("evaluate", study, manifest, "--out", out := tmp_path / "out")
    assert run.exit_code == 0, run.output
    with pytest.warns(ep.EegpipeWarning, match="gamma are left out"):
        at_4 = ep.Study(study, manifest, features={"window": 4}, cache=str(out / ".eegpipe-cache"))
    assert not at_4.settings.sweep
    features = at_4.extract()
    swept = pd.read_csv(out / "sweeps.csv").query("`features.window` == 4")
    alone = ep.evaluate(features, model=["lsr", "lsr:gamma"], n_jobs=1).scores.set_index("method")
    assert swept["accuracy"].tolist() == alone["accuracy"]["lsr"].tolist()
    gamma = pd.read_csv(out / "experiments/gamma/scores.csv")
    assert gamma["accuracy"].tolist() == alone["accuracy"]["lsr:gamma"].tolist()
    assert pd.read_csv(out / "means.csv")["published"].dropna().tolist() == [0.2, 0.2, 0.4]
    page = (out / "report.html").read_text(encoding="utf-8")
    assert 'href="experiments/gamma/report.html">Gamma alone' in page
    assert "features.window=100 is left out" in page
    assert "features.window=100 is left out" in run.output


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"sweep": {"features.windw": [1, 2]}}, "Did you mean 'window'"),
        ({"sweep": {"features.window": 4}}, "needs a list"),
        ({"sweep": {"model.params.lsr.alfa": [1, 2]}}, "Did you mean 'alpha'"),
        ({"sweep": {"model.params.svm.C": [1, 2]}}, "changes none of the methods"),
        ({"sweep": {"data.input": [["a"], ["b"]]}}, "cannot change data.input"),
        ({"experiments": {"last": {"model": {"name": "gfli"}}}}, "experiment 'last'.*'gfil'"),
        ({"experiments": {"../up": {}}}, "names a folder"),
        ({"evaluation": {"run": ["gama"]}}, "Did you mean 'gamma'"),
    ],
)
def test_a_slip_is_found_before_any_recording_is_read(study, settings, words):
    with pytest.raises(ep.EegpipeError, match=words):
        ep.Study(study, "missing.csv", **settings).evaluate()


@pytest.mark.filterwarnings("ignore:model.params.svm has no effect")
def test_an_experiment_keeps_the_parameters_that_it_does_not_set(simulated, tmp_path):
    simulated.save(tmp_path / "f.parquet")
    study = ep.Study(
        tmp_path / "f.parquet",
        model={"name": "lsr", "params": {"lsr": {"alpha": 1e5}}},
        experiments={"other": {"model": {"params": {"svm": {"C": 1}}}}},
        sweep={"features.window": [4]},
        jobs=1,
    )
    with pytest.warns(ep.EegpipeWarning, match="features.window needs signals"):
        result = study.evaluate()
    assert result.experiments["other"].predictions.equals(result.predictions)
    assert result.sweeps.empty


def test_a_wrong_table_for_a_data_set_is_refused(tmp_path):
    (tmp_path / "a.toml").write_text("[data_sets.DEEP.labels]\ntarget = 'arousal'")
    with pytest.raises(ep.EegpipeError, match="Did you mean 'DEAP'"):
        ep.Study(tmp_path / "a.toml")
