"""Ridges that share their sums, against scikit-learn's fitted one by one."""

import numpy as np
import pytest
from sklearn.linear_model import Ridge

from eegpipe.solvers.ridge import order_by_weights, ridges_on_subsets


@pytest.mark.parametrize("n_columns", [1, 12, 90])
@pytest.mark.parametrize("in_order", [False, True])
def test_each_is_the_ridge_of_its_own_rows(n_columns, in_order):
    rng = np.random.default_rng(0)
    X, Y = rng.normal(1, 1, (60, n_columns)), rng.normal(size=(60, 3))
    fold, by_class = rng.integers(3, size=60), rng.choice([0.5, 2.0], 60)
    weights = np.array([by_class, *((fold != k) * by_class**k for k in range(3))])
    order, penalties = order_by_weights(weights) if in_order else np.arange(60), np.arange(1.0, 5)
    fits = ridges_on_subsets(X[order], Y[order], weights[:, order], penalties)
    for fit, w, penalty in zip(fits, weights, penalties, strict=True):
        plain = Ridge(penalty).fit(X[w > 0], Y[w > 0], sample_weight=w[w > 0])
        np.testing.assert_allclose(X @ fit.W + fit.intercept, plain.predict(X), atol=1e-10)
