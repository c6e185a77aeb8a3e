import numpy as np
import pytest
from scipy.optimize import minimize
from sklearn.exceptions import ConvergenceWarning

import eegpipe as ep
from eegpipe.models import GFIL
from tests.helpers import planted


def printed_objective(X, y, theta, W, b, alpha, beta):
    same = (y[:, None] == y).astype(float)
    F = X * theta @ W
    graph = np.trace(F.T @ (np.diag(same.sum(axis=1)) - same) @ F)
    return np.sum((F + b - np.eye(3)[y]) ** 2) + alpha * np.sum(W**2) + beta * graph


def variables(model):
    theta = model.feature_importances_
    return theta, model.coef_.T / np.where(theta > 0, theta, 1)[:, None], model.intercept_


@pytest.mark.parametrize("n", [24, 150])
@pytest.mark.parametrize(("alpha", "beta"), [(1e-3, 0), (0.1, 0.05), (30, 1)])
def test_the_objective_is_the_papers_and_never_rises(n, alpha, beta):
    fm, y = planted(n)
    model = GFIL(alpha=alpha, beta=beta).fit(fm.values + 3, y)
    expected = printed_objective(fm.values + 3, y, *variables(model), alpha, beta)
    assert model.objective_[-1] == pytest.approx(expected, rel=1e-9)
    assert (np.diff(model.objective_) <= 1e-10 * expected).all()
    assert model.feature_importances_.min() >= 0
    assert model.feature_importances_.sum() == pytest.approx(1, abs=1e-8)


def test_a_general_solver_cannot_improve_on_the_result():
    fm, y = planted(60)
    X = fm.values[:, 34:39]
    model = GFIL(alpha=0.1, beta=0.02).fit(X, y)
    polished = minimize(
        lambda v: printed_objective(X, y, v[:5], v[5:20].reshape(5, 3), v[20:], 0.1, 0.02),
        np.concatenate([part.ravel() for part in variables(model)]),
        bounds=[(0, 1)] * 5 + [(None, None)] * 18,
        constraints={"type": "eq", "fun": lambda v: v[:5].sum() - 1},
    )
    assert model.objective_[-1] <= polished.fun * (1 + 1e-5)


def test_it_finds_the_planted_band_and_channels():
    fm, y = planted()
    model = GFIL().fit(fm, y)
    assert ep.importance(model, by="band").index[0] == "gamma"
    assert set(ep.importance(model, by="channel").index[:2]) == {"T7", "T8"}
    np.testing.assert_array_equal(model.predict(fm[:, ::-1]), model.predict(fm))


def test_a_class_weight_of_two_is_that_class_twice():
    fm, y = planted(90)
    twice = np.concatenate([np.arange(90), np.flatnonzero(y == 1)])
    weighted = GFIL(alpha=0.1, beta=0.01, class_weight={0: 1, 1: 2, 2: 1}).fit(fm, y)
    repeated = GFIL(alpha=0.1, beta=0.01).fit(fm[twice], y[twice])
    np.testing.assert_allclose(weighted.coef_, repeated.coef_, atol=1e-8)


def test_it_warns_when_it_does_not_converge():
    with pytest.warns(ConvergenceWarning):
        GFIL(max_iter=2).fit(*planted())
