import numpy as np
import pytest
from scipy import stats
from sklearn import metrics
from sklearn.model_selection import LeaveOneGroupOut, cross_val_predict
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import LinearSVC

import eegpipe as ep
from eegpipe.evaluation import (
    CrossSession,
    FirstTrials,
    LeaveOneTrialOut,
    SubjectHoldout,
)
from eegpipe.methods.catalog import MODELS, SELECTORS
from tests.helpers import noise, on_features, planted


def test_scores_agree_with_scikit_learn():
    fm, _ = planted(effect=0.6)
    fm = fm[(fm.labels > 0) | (np.arange(300) % 9 == 0)]
    result = ep.evaluate(fm, model=LinearSVC(dual=False), n_jobs=1)
    peer = make_pipeline(StandardScaler(), LinearSVC(dual=False))
    subject, y = fm.rows["subject"].to_numpy(), fm.labels
    predicted = cross_val_predict(peer, fm.values, y, groups=subject, cv=LeaveOneGroupOut())
    np.testing.assert_array_equal(result.predictions["prediction"], predicted)
    np.testing.assert_array_equal(result.confusion(), metrics.confusion_matrix(y, predicted))
    measures = {
        "accuracy": metrics.accuracy_score,
        "f1": lambda *pair: metrics.f1_score(*pair, average="macro"),
        "balanced_accuracy": metrics.balanced_accuracy_score,
    }
    for name, measure in measures.items():
        each = [measure(y[subject == s], predicted[subject == s]) for s in np.unique(subject)]
        assert result.summary[name] == pytest.approx(np.mean(each))
    interval = np.array(stats.ttest_1samp(each, 0).confidence_interval())
    widened = np.mean(each) + np.sqrt(2) * (interval - np.mean(each))
    assert result.summary["confidence_interval"] == pytest.approx(widened)
    assert (result.summary["chance"], result.summary["majority"]) == pytest.approx(
        (1 / 3, 3 / 7), abs=0.01
    )


def test_a_trial_gets_the_class_of_its_highest_mean_score(simulated):
    result = ep.evaluate(simulated, model="lsr", n_jobs=1)
    by_trial = result.predictions.groupby(["recording", "trial"], sort=False)
    means = by_trial[["score_negative", "score_neutral", "score_positive"]].mean()
    trials = result.trial_predictions
    assert list(trials["prediction"]) == list(means.idxmax(axis=1).str.removeprefix("score_"))
    votes = by_trial["prediction"].value_counts()
    for row in trials.itertuples():
        assert row.votes == votes[row.recording, row.trial, row.prediction]
    assert len(trials) == 36


def test_protocols_follow_the_rows():
    rows = {
        "subject": "1",
        "session": np.repeat(["10", "2", "1"], 15),
        "trial": np.tile(np.arange(15), 3),
    }
    fm = ep.FeatureMatrix(noise(45, 2), rows=rows | {"recording": rows["session"]})
    tasks = [fold.task for fold in CrossSession().folds(fm.rows)]
    assert tasks == ["session 1 to 2", "session 1 to 10", "session 2 to 10"]
    train, test = next(FirstTrials().split(fm))
    assert (train.tolist(), test.tolist()) == (list(range(30, 39)), list(range(39, 45)))
    assert LeaveOneTrialOut().get_n_splits(fm) == 45
    with pytest.raises(ValueError, match="needs two subjects"):
        SubjectHoldout().folds(fm.rows)


def test_the_hardest_protocol_is_picked(simulated):
    parts = [simulated, simulated.select(subject="01"), simulated.select(subject="01", session=1)]
    names = [ep.evaluate(part, model="lsr", n_jobs=1).summary["protocol"] for part in parts]
    assert names == ["cross-subject", "cross-session", "cross-trial"]


def test_a_class_that_is_missing_from_a_fold_and_minus_one():
    fm, y = planted()
    fm.rows["label"] = np.where((y == 2) & (fm.rows["subject"] != "0"), 1, y) - 1
    with pytest.warns(ep.EegpipeWarning, match="1 of 5 folds a tested class is missing"):
        result = ep.evaluate(fm, model=["default", "gfil"], n_jobs=1)
    assert result.summary["classes"] == [-1, 0, 1]
    assert result.predictions.query("subject == '0'")["score_1"].isna().all()
    assert np.isfinite(result.scores["balanced_accuracy"]).all()


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:Without --adapt")
def test_every_name_runs_and_a_rerun_in_parallel_gives_the_same_numbers():
    fm, _ = planted(90)
    names = [*on_features(MODELS), *(f"{name}+svm" for name in SELECTORS)]
    options = {
        "model": names,
        "n_features": 8,
        "protocol": SubjectHoldout(0.5, 1),
        "params": {"random-forest": {"n_estimators": 9}},
    }
    with pytest.warns(ep.EegpipeWarning, match="untested"):
        first, second = (ep.evaluate(fm, n_jobs=n, **options) for n in (1, 2))
    assert list(first.summary["methods"]) == names
    assert first.predictions.equals(second.predictions)
    assert first.summary == second.summary


def test_the_selection_curve_is_that_of_separate_runs():
    fm, _ = planted(150)
    curve = ep.evaluate(fm, model="lsr", select="cmim", n_features=[2, 9], n_jobs=1).selection
    for row in curve.itertuples():
        alone = ep.evaluate(fm, model="lsr", select="cmim", n_features=row.n_features, n_jobs=1)
        assert row.balanced_accuracy == pytest.approx(alone.summary["balanced_accuracy"])
    assert curve["redundancy"].between(0, 1).all()
