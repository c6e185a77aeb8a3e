import numpy as np
import pandas as pd
import pytest

import eegpipe as ep
from eegpipe.features.smoothing import METHODS
from tests.helpers import noise


def matrix(values):
    return ep.FeatureMatrix(values, rows={"trial": np.arange(24) // 12, "start": np.arange(24)})


def test_moving_averages_agree_with_pandas():
    x = noise(24, 3)
    for method, center in [("moving-average", True), ("causal-moving-average", False)]:
        expected = pd.DataFrame(x[:12]).rolling(5, min_periods=1, center=center).mean()
        np.testing.assert_allclose(ep.smooth(matrix(x), method).values[:12], expected)


def test_lds_is_the_penalised_least_squares_solution():
    def solve(x):
        steps = np.diff(np.eye(len(x)), axis=0)
        return np.linalg.solve(np.eye(len(x)) + 6 * steps.T @ steps, x)

    x = noise(24, 3)
    np.testing.assert_allclose(ep.smooth(matrix(x), "lds").values[:12], solve(x[:12]))
    online = [solve(x[: i + 1])[-1] for i in range(12)]
    np.testing.assert_allclose(ep.smooth(matrix(x), "causal-lds").values[:12], online)


@pytest.mark.parametrize("method", METHODS)
def test_nothing_crosses_a_trial_and_row_order_does_not_matter(method):
    x, changed = noise(24, 3), noise(24, 3)
    changed[11] += 100
    smoothed = ep.smooth(matrix(x), method).values
    moved = (ep.smooth(matrix(changed), method).values != smoothed).any(axis=1)
    assert not moved[12:].any()
    assert moved[10] != method.startswith("causal")
    np.testing.assert_array_equal(ep.smooth(matrix(x)[::-1], method).values[::-1], smoothed)


def test_smoothing_can_be_kept_to_some_features():
    fm = ep.FeatureMatrix([[0, 0], [9, 9], [0, 0]], {"feature": ["de", "hoc"]}, {"trial": [1] * 3})
    smoothed = ep.smooth(fm, "moving-average", span=3, only="de")
    assert smoothed.values.T.tolist() == [[4.5, 3, 4.5], [0, 9, 0]]
    with pytest.raises(ValueError, match="Unknown feature to smooth: 'psd'"):
        ep.smooth(fm, only=["psd"])
