"""Smoothing features over time: inside each trial, or as a live stream does."""

from collections import deque
from collections.abc import Sequence

import numpy as np

from eegpipe.core.design.rows import IDS, group_members
from eegpipe.core.matrix.matrix import FeatureMatrix
from eegpipe.core.settings.causality import runs_across_trials
from eegpipe.core.settings.provenance import Provenance
from eegpipe.features.plan import whole_number
from eegpipe.runtime.errors import unknown

METHODS = ("moving-average", "lds", "causal-moving-average", "causal-lds")


def smooth(
    features: FeatureMatrix, method: str = "lds", *, span: int = 5, only: str | Sequence[str] = ()
) -> FeatureMatrix:
    """Smooth each column over the windows of each trial.

    A mental state changes more slowly than the noise in a feature, so neighbouring windows can
    steady each other. Smoothing does not cross from one trial to another. It goes over the windows
    that are present, in order of time, and fits nothing to the data. Only on signals that were
    cleaned causally does a causal method run on through the recording, as it will in live use.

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
    values, start = features.values.copy(), features.rows["start"].to_numpy()
    only = sorted([only] if isinstance(only, str) else only)
    columns = smoothed_columns(features, only)
    as_live = runs_across_trials(features.provenance, method)
    for rows in group_members(features.rows, IDS[:3] if as_live else IDS):
        rows = rows[np.argsort(start[rows], kind="stable")]
        own = np.ix_(rows, columns)
        values[own] = _smoothed(values[own], method, span)
    smoothed = features.with_values(values)
    smoothed.info["smooth"] = {"method": method, "span": span}
    smoothed.provenance = _smoothed_provenance(features.provenance, method, span, only)
    return smoothed


def smoothed_columns(features: FeatureMatrix, only: list[str]) -> np.ndarray:
    """Return the columns of the features `only`, or all."""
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


class CausalSmoother:
    """Smooths one window after another, each by itself and those before it."""

    def __init__(self, method: str, span: int) -> None:
        self._is_lds, self.walk = method.endswith("lds"), 4 / (span**2 - 1)
        self._recent: deque[np.ndarray] = deque(maxlen=span)
        self._level: np.ndarray | None = None
        self.variance = 1.0  # of the level. With a noise variance of 1, it is also Kalman's gain

    def push(self, x: np.ndarray) -> np.ndarray:
        """Return the next window's values, smoothed. The filter starts from the first alone."""
        if not self._is_lds:
            self._recent.append(x)
            return np.mean(self._recent, axis=0)
        if self._level is None:
            self._level = x
        else:
            prior = self.variance + self.walk
            self.variance = prior / (prior + 1)
            self._level = self._level + self.variance * (x - self._level)
        return self._level


def _smoothed(x: np.ndarray, method: str, span: int) -> np.ndarray:
    if method == "moving-average":
        ends = np.arange(len(x)) + (span - 1) // 2 + 1
        return np.array([x[max(0, end - span) : end].mean(axis=0) for end in ends])
    forward = CausalSmoother(method, span)
    levels, variances = zip(*[(forward.push(row), forward.variance) for row in x], strict=True)
    state = np.array(levels)
    for i in reversed(range(len(x) - 1)) if method == "lds" else ():  # the smoother runs backwards
        state[i] += variances[i] / (variances[i] + forward.walk) * (state[i + 1] - state[i])
    return state
