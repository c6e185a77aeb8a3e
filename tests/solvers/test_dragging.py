import cvxpy as cp
import numpy as np
import pytest

from eegpipe.models import RLSR, SDSSFS
from eegpipe.solvers.dragging import soft_labels, solve_sdssfs
from tests.helpers import noise


def problem(n=90, d=8):
    y = np.arange(n) % 3
    X = noise(n, d) / 10
    X[:, 1:3] += 2 * np.eye(3)[y, :2]
    return X - X.mean(axis=0), y


def test_without_dragging_it_is_rlsr():
    X, y = problem()
    options = {"gamma": 5.0, "p": 1.0, "max_iter": 5000, "tol": 1e-12, "drag": False}
    _, objective, _ = solve_sdssfs(X, np.eye(3)[y[:45]], np.ones(90), **options)
    rlsr = RLSR(alpha=5.0, tol=1e-8).fit(X[:45], y[:45], X_unlabeled=X[45:])
    assert objective[-1] == pytest.approx(rlsr.objective_[-1], rel=1e-5)


def test_the_soft_labels_are_a_general_solvers():
    scores, M = noise(20, 4) / 10, np.maximum(noise(20, 4, seed=1) / 10, 0)
    Y = cp.Variable((20, 4), nonneg=True)
    gap = scores - Y - cp.multiply(2 * Y - 1, M)
    cp.Problem(cp.Minimize(cp.sum_squares(gap)), [cp.sum(Y, axis=1) == 1]).solve()
    np.testing.assert_allclose(soft_labels(scores, M), Y.value, atol=1e-5)


def test_on_labelled_rows_it_reaches_the_convex_optimum():
    X, y = problem()
    Y, W, b = np.eye(3)[y], cp.Variable((8, 3)), cp.Variable((1, 3))
    M = cp.Variable((90, 3), nonneg=True)
    loss = cp.sum_squares(X @ W + np.ones((90, 1)) @ b - Y - cp.multiply(2 * Y - 1, M))
    optimum = cp.Problem(cp.Minimize(loss + 5 * cp.square(cp.sum(cp.norm(W, axis=1))))).solve()
    model = SDSSFS(gamma=5.0, max_iter=5000, tol=1e-12).fit(X, y)
    assert model.objective_[-1] == pytest.approx(optimum, rel=1e-4)


@pytest.mark.parametrize("p", [0.1, 0.5, 1.0])
def test_any_exponent_finds_the_planted_features(p):
    X, y = problem(150, 30)
    model = SDSSFS(p=p).fit(X[:75], y[:75], X_unlabeled=X[75:])
    assert set(np.argsort(model.feature_importances_)[-2:]) == {1, 2}
    assert np.mean(model.transduction_ == y[75:]) > 0.65
    assert (np.diff(model.objective_) <= 0).all()
