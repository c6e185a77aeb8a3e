import numpy as np
import pytest
from scipy.special import softmax
from sklearn.calibration import calibration_curve
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import roc_auc_score
from sklearn.svm import SVC

import eegpipe as ep
from eegpipe.methods.calibration import Calibration
from eegpipe.scoring.reliability import reliability
from tests.helpers import grid, planted


def test_a_known_temperature_and_prior_are_recovered():
    rng = np.random.default_rng(0)
    scores, shares = rng.normal(size=(20_000, 3)), np.array([0.6, 0.3, 0.1])
    truth = softmax(0.7 * scores + np.log(shares), axis=1)
    codes = (rng.random(len(truth))[:, None] > truth.cumsum(axis=1)).sum(axis=1)
    fitted = Calibration.fit(scores, codes, n_units=len(codes))
    np.testing.assert_allclose(fitted.probabilities(scores), truth, atol=0.03)


def test_few_trials_allow_no_certainty():
    codes = np.arange(400) % 2
    fitted = Calibration.fit(np.eye(2)[codes], codes, n_units=4)
    assert fitted.probabilities(np.eye(2))[0, 0] == pytest.approx(5 / 6, abs=1e-3)


def test_the_reliability_curve_is_scikit_learns():
    rng = np.random.default_rng(0)
    said = rng.random(500)
    true = rng.random(500) < said**2
    np.testing.assert_allclose(
        reliability(said, true)[:, 1::-1].T, calibration_curve(true, said, n_bins=10)
    )


@pytest.mark.parametrize(
    "model",
    [
        "default",
        "svm",
        "knn",
        "mrmr+gfil",
        LogisticRegression(C=1e3),
        SVC(decision_function_shape="ovo"),
    ],
)
def test_every_model_gets_probabilities_that_hold(model):
    fm, _ = planted(600, effect=0.6)
    result = ep.evaluate(
        fm, model=model, n_jobs=1, **({"n_features": 5} if "+" in str(model) else {})
    )
    given = result.predictions.filter(like="probability_")
    np.testing.assert_allclose(given.sum(axis=1), 1)
    assert abs(given.max(axis=1).mean() - result.summary["accuracy"]) < 0.06
    assert result.summary["calibration_error"] < 0.1


def test_noise_gets_the_shares_of_the_classes():
    rng = np.random.default_rng(0)
    fm = grid(
        rng.normal(size=(480, 40)), label=np.arange(480) % 4 == 0, subject=np.arange(480) // 80
    )
    given = ep.evaluate(fm, model="lsr", n_jobs=1).predictions["probability_True"]
    assert given.mean() == pytest.approx(0.25, abs=0.02)
    assert given.std() < 0.05


def test_roc_auc_is_scikit_learns_mean_over_subjects():
    result = ep.evaluate(planted(effect=0.4)[0].select(label=[0, 1]), model="lsr", n_jobs=1)
    subjects = result.predictions.groupby("subject")
    each = [roc_auc_score(own["label"], own["probability_1"]) for _, own in subjects]
    assert result.summary["roc_auc"] == pytest.approx(np.mean(each))
