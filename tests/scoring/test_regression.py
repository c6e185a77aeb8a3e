"""Regression."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy.stats import pearsonr
from sklearn.linear_model import Ridge
from sklearn.metrics import mean_absolute_error, r2_score

import eegpipe as ep
from tests.helpers import cli, grid

OPTIONS = {"regression": True, "n_jobs": 1}


def rated(effect, *, seed=0, personal=0.0):
    """8 subjects rate 15 trials. Subjects and trials have strong fingerprints."""
    rng, trial = np.random.default_rng(seed), np.arange(120).repeat(3)
    subject = trial // 15
    ratings = rng.uniform(1, 9, 120)[trial] + personal * rng.normal(size=8)[subject]
    values = rng.normal(size=(120, 40))[trial] + 0.3 * rng.normal(size=(360, 40))
    values += (not effect) * 2 * rng.normal(size=(8, 40))[subject]
    values[:, 36:38] += effect * ratings[:, None]
    return grid(values, label=ratings, subject=subject, trial=trial)


@pytest.mark.parametrize("model", ["default", "ridge", "svr", "mrmr+ridge", "grmor+knn", Ridge()])
def test_a_planted_rating_is_recovered(model):
    options = OPTIONS | ({"n_features": 3} if "+" in str(model) else {})
    result = ep.evaluate(rated(0.7), model=model, importance="patterns", **options)
    assert result.summary["r"] > 0.75
    assert result.summary["mae"] < 0.8 * result.summary["baseline_mae"]
    assert set(result.leading("channel").index) == {"T7", "T8"}


def test_the_scores_are_scikit_learns_over_trials():
    fm = rated(0.3)
    result = ep.evaluate(fm, model="ridge", tune=True, **OPTIONS)
    trials = result.predictions.groupby(["subject", "trial"])[["label", "prediction"]].mean()
    y, predicted = trials.to_numpy().T
    others = (y.sum() - trials["label"].groupby("subject").transform("sum")) / 105
    expected = [
        pearsonr(y, predicted)[0],
        r2_score(y, predicted),
        mean_absolute_error(y, predicted),
    ]
    scores = [result.summary[name] for name in ("r", "r2", "mae", "baseline_mae")]
    assert scores == pytest.approx([*expected, mean_absolute_error(y, others)])


@pytest.mark.parametrize("protocol", ["cross-subject", "cross-trial"])
def test_random_ratings_give_no_correlation(protocol):
    each = [
        ep.evaluate(rated(0, seed=seed), model="ridge", protocol=protocol, **OPTIONS).summary
        for seed in range(4)
    ]
    assert abs(np.mean([summary["r"] for summary in each])) < 0.15
    assert not any(summary["beats_chance"] for summary in each)


def test_knowing_who_rates_high_does_not_beat_chance():
    with pytest.warns(ep.EegpipeWarning, match="Knowing only who rates high"):
        result = ep.evaluate(rated(0, personal=4), model="ridge", protocol="cross-trial", **OPTIONS)
    assert result.summary["r"] > 0.6
    assert not result.summary["beats_chance"]


def test_the_guards_hold():
    fm = rated(0.7)
    with pytest.raises(ValueError, match="both sides"):
        ep.evaluate(fm, protocol="shuffled-windows", **OPTIONS)
    with pytest.raises(ValueError, match="svm predicts classes"):
        ep.evaluate(fm, model="svm", **OPTIONS)
    with pytest.raises(ValueError, match="Ridge predicts numbers"):
        ep.evaluate(fm, model=Ridge())
    fm.rows.loc[:2, "label"] = -999
    assert "-999 lies far" in ep.check(fm, regression=True).warnings[0]
    fm.rows["label"] = fm.rows["subject"].astype(float)
    assert "one label" in ep.check(fm, regression=True, protocol=KFoldOfTrials()).refusals[0]


class KFoldOfTrials:
    def split(self, X, y=None):
        odd = X.trial_index % 2 == 1
        yield np.flatnonzero(odd), np.flatnonzero(~odd)


@pytest.mark.filterwarnings("ignore:The model .* is made for its own features")
@pytest.mark.slow
def test_from_files_to_a_report_and_a_number(simulated, tmp_path):
    simulated.save(path := tmp_path / "f.parquet")
    flags = (
        "--target",
        "valence",
        "--regression",
        "--select",
        "mrmr",
        "--n-features",
        4,
        "--jobs",
        1,
    )
    done = cli("evaluate", path, *flags, "--permutations", 19, "--out", tmp_path / "out")
    summary = json.loads((tmp_path / "out/summary.json").read_text())
    assert done.exit_code == 0
    assert summary["r"] > 0.4
    assert summary["permutation_p"] == 0.05
    assert f"at r = {summary['r']:.2f}" in (tmp_path / "out/report.html").read_text("utf-8")
    assert cli("train", path, *flags, "--out", tmp_path / "m.eegpipe").exit_code == 0
    out = tmp_path / "p.csv"
    assert (
        cli("predict", tmp_path / "m.eegpipe", path, "--per", "trial", "--out", out).exit_code == 0
    )
    assert pd.read_csv(out)[["valence", "prediction"]].corr().iloc[0, 1] > 0.7
