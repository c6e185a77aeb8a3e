"""Adapting to sessions whose mix of classes is not that of training."""

import numpy as np
import pytest
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import FixedThresholdClassifier

import eegpipe as ep
from tests.helpers import grid

pytestmark = pytest.mark.filterwarnings("ignore:The mix of classes differs")


def study(last_subject_labels, offset=0.0):
    """Six subjects with 12 trials of 5 windows. The last one's labels and offset are as given."""
    rng = np.random.default_rng(0)
    labels = np.array([*[0, 1] * 30, *last_subject_labels])
    trial = np.arange(len(labels)).repeat(5)
    subject = np.minimum(trial // 12, 5)
    values = rng.normal(size=(len(trial), 40)) + 0.3 * rng.normal(size=(6, 40))[subject]
    values[:, :8] += 1.2 * labels[trial, None] + offset * (subject == 5)[:, None]
    return grid(values, label=labels[trial], subject=subject, trial=trial)


def last_subject(fm, **options):
    table = ep.evaluate(fm, n_jobs=1, **options).predictions.query("subject == '5'")
    return table.assign(hit=table["label"] == table["prediction"])


@pytest.mark.parametrize("model", ["default", "lsr"])
def test_an_uneven_mix_is_allowed_for_and_an_offset_still_goes(model):
    fm = study([0] * 9 + [1] * 3, offset=3.0)
    plain, centred, rebalanced = (
        last_subject(fm, model=model, **options)["hit"].mean()
        for options in ({}, {"adapt": True, "rebalance": False}, {"adapt": True})
    )
    assert plain < 0.5 < centred < rebalanced
    assert rebalanced > 0.9


def test_a_session_of_one_class_is_not_adapted_to():
    fm = study([1] * 12)
    assert last_subject(fm, adapt=True, rebalance=False)["hit"].mean() < 0.65
    with pytest.warns(ep.EegpipeWarning, match="subject 5 may hold only one"):
        adapted = last_subject(fm, adapt=True)
    assert not adapted["adapted"].any()
    np.testing.assert_allclose(adapted["probability_1"], last_subject(fm)["probability_1"])


def test_a_models_own_threshold_is_kept():
    strict = FixedThresholdClassifier(LogisticRegression(C=0.01), threshold=0.9)
    with pytest.warns(ep.EegpipeWarning, match="predicts one class"):
        tested = last_subject(study([0, 1] * 6), model=strict, adapt=True)
    assert tested["prediction"].mean() < 0.1


def test_the_audit_warns_of_an_uneven_mix():
    assert "as in 5." in ep.check(study([0] * 10 + [1] * 2), adapt=True).warnings[0]
    assert ep.check(study([0, 1] * 6), adapt=True).warnings == []


@pytest.mark.parametrize("n_trials", [2, 12])
def test_sound_sessions_are_adapted_to_without_a_word(n_trials):
    rng, trial = np.random.default_rng(1), np.arange(16 * n_trials).repeat(8)
    values = rng.normal(size=(len(trial), 40)) + rng.normal(size=(16 * n_trials, 40))[trial] / 2
    values[:, :8] += 0.8 * (trial % 2)[:, None]
    fm = grid(values, label=trial % 2, subject=trial // n_trials, trial=trial)
    known = trial < 8 * n_trials
    predictor = ep.Study(fm[known], model={"name": "lsr", "adapt": True}).train()
    new = fm[~known]
    new.rows["label"] = None
    assert predictor.predict(new)["adapted"].all()
