"""Smoothing features over time, inside each trial and never across two."""

from collections.abc import Sequence

import numpy as np

from eegpipe.core.design.rows import group_members
from eegpipe.core.matrix.matrix import FeatureMatrix
from eegpipe.core.settings.provenance import Provenance
from eegpipe.features.plan import whole_number
from eegpipe.runtime.errors import unknown

METHODS = ("moving-average", "lds", "causal-moving-average", "causal-lds")


def smooth(
    features: FeatureMatrix, method: str = "lds", *, span: int = 5, only: str | Sequence[str] = ()
) -> FeatureMatrix:
    """Smooth each column over the windows of each trial.

    A mental state changes more slowly than the noise in a feature, so neighbouring windows can
    steady each other. Smoothing never crosses from one trial to another. It goes over the windows
    that are present, in order of time, and fits nothing to the data.

    The linear dynamical system (LDS) takes a feature x for a hidden level z plus noise, lets that
    level walk at random, and estimates it with a Kalman smoother::

        x[t] = z[t] + noise,   z[t] = z[t−1] + step,   var(step) / var(noise) = 4 / (span² − 1)

    Parameters
    ----------
    features : FeatureMatrix
        Several windows for each trial.
    method : {"lds", "moving-average", "causal-lds", "causal-moving-average"}, default="lds"
        The LDS, or the mean of neighbouring windows, of which there are fewer at a trial's ends.
        With "causal-", a window sees only itself and earlier windows, as it would online.
    span : int, default=5
        The number of windows averaged, at least 2. The ratio above gives LDS the same memory.
    only : str or list of str, default=()
        The features to smooth, as ``["psd", "de"]``. By default, all.

    Returns
    -------
    FeatureMatrix
        A new matrix with the same rows and columns.

    Examples
    --------
    >>> import eegpipe as ep
    >>> fm = ep.FeatureMatrix([[0], [0], [9], [0], [0], [6]], rows={"trial": [1] * 5 + [2]})
    >>> ep.smooth(fm, "moving-average", span=3).values.ravel().tolist()
    [0.0, 3.0, 3.0, 3.0, 0.0, 6.0]
    """
    if method not in METHODS:
        raise unknown("smoothing", method, METHODS)
    whole_number("span", span, least=2)
    smoother = _kalman if method.endswith("lds") else _moving_average
    values, start = features.values.copy(), features.rows["start"].to_numpy()
    only = sorted([only] if isinstance(only, str) else only)
    columns = _columns_of(features, only)
    for rows in group_members(features.rows):
        rows = rows[np.argsort(start[rows], kind="stable")]
        own = np.ix_(rows, columns)
        values[own] = smoother(values[own], span, method.startswith("causal"))
    smoothed = features.with_values(values)
    smoothed.info["smooth"] = {"method": method, "span": span}
    smoothed.provenance = _smoothed_provenance(features.provenance, method, span, only)
    return smoothed


def _columns_of(features: FeatureMatrix, only: list[str]) -> np.ndarray:
    names = features.columns["feature"]
    for name in set(only) - set(names):
        raise unknown("feature to smooth:", name, names.unique())
    return np.flatnonzero(names.isin(only or names))


def _smoothed_provenance(before: Provenance, method: str, span: int, only: list[str]) -> Provenance:
    if before.features is None or before.features.aggregate:  # one row for each trial stays as is
        return before
    if before.features.smooth:
        return before.with_features(altered=True)
    return before.with_features(smooth=method, smooth_span=span, smooth_only=only)


def _moving_average(x: np.ndarray, span: int, causal: bool) -> np.ndarray:
    ahead = 0 if causal else (span - 1) // 2
    return np.array(
        [x[max(0, i + ahead + 1 - span) : i + ahead + 1].mean(axis=0) for i in range(len(x))]
    )


def _kalman(x: np.ndarray, span: int, causal: bool) -> np.ndarray:
    """The filter starts from the first window alone; the smoother then runs backwards over it."""
    walk = 4 / (span**2 - 1)
    state, variance = x.copy(), np.ones(len(x))
    for i in range(1, len(x)):
        prior = variance[i - 1] + walk
        variance[i] = prior / (prior + 1)  # with a noise variance of 1, this is also the gain
        state[i] = state[i - 1] + variance[i] * (x[i] - state[i - 1])
    for i in () if causal else reversed(range(len(x) - 1)):
        state[i] += variance[i] / (variance[i] + walk) * (state[i + 1] - state[i])
    return state
