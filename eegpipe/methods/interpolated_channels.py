"""Allowing for interpolated channels, before their features reach a fitted pipeline.

An interpolated channel is a mix of the others, so it costs each covariance matrix a dimension. The
tangent space turns that into a large shift, alike in every window, which can swamp the classes.
"""

from collections.abc import Collection

import numpy as np
from scipy.linalg import null_space
from sklearn.base import BaseEstimator

from eegpipe.core.matrix.matrix import FeatureMatrix
from eegpipe.models.tangent import TangentSpace
from eegpipe.solvers import riemann


def interpolated_channels(
    features: FeatureMatrix, *, by_cleaning: bool
) -> dict[frozenset[str], list[str]]:
    """Return the recordings of these rows that have any, by the channels that were interpolated.

    `by_cleaning` counts the bad channels that cleaning interpolated, besides the missing ones.
    """
    histories = features.info.get("history")
    alike: dict[frozenset[str], list[str]] = {}
    for name in features.rows["recording"].unique() if isinstance(histories, dict) else ():
        done = features.info["history"].get(name, {})
        repaired = done.get("preprocess", {}).get("interpolated", []) if by_cleaning else []
        if channels := frozenset([*done.get("rebuilt", []), *repaired]):
            alike.setdefault(channels, []).append(name)
    return alike


def with_whole_covariances(
    features: FeatureMatrix, step: BaseEstimator, *, by_cleaning: bool
) -> FeatureMatrix:
    """Return the features as a pipeline that begins with `step` should get them."""
    # A step that adapts centres each session on its own mean, which removes the shift.
    if not isinstance(step, TangentSpace) or step.per_session or not step.column_indices_:
        return features
    if not (alike := interpolated_channels(features, by_cleaning=by_cleaning)):
        return features
    completed = features.with_values(features.values)
    completed.values = features.values.copy()
    for channels, names in alike.items():
        rows = np.flatnonzero(features.rows["recording"].isin(names))
        for rebuilt, own in _by_window(features, rows, channels).items():
            _complete_covariances(completed.values, np.array(own), features, rebuilt, step)
    return completed


def _by_window(
    features: FeatureMatrix, rows: np.ndarray, channels: frozenset[str]
) -> dict[frozenset[str], list[int]]:
    """The rows by the channels interpolated in them. Causal cleaning does so only for a while."""
    alike: dict[frozenset[str], list[int]] = {}
    places = (features.rows[field].to_numpy()[rows] for field in ("recording", "start", "stop"))
    for row, name, start, stop in zip(rows, *places, strict=True):
        during = features.info["history"][name].get("preprocess", {}).get("interpolated_during", {})
        spared = {
            c for c, spans in during.items() if not any(a < stop and b > start for a, b in spans)
        }
        alike.setdefault(channels - spared, []).append(row)
    return alike


def _complete_covariances(
    values: np.ndarray,
    rows: np.ndarray,
    features: FeatureMatrix,
    rebuilt: Collection[str],
    step: TangentSpace,
) -> None:
    """In these rows of `values`, fill in what the channels `rebuilt` hide, as training had it.

    With M a band's mean in training and D the measured signals in terms of all channels, a
    matrix C becomes its expectation given what was measured::

        K (D C Dᵀ) Kᵀ + s (M − K D M),   K = M Dᵀ (D M Dᵀ)⁻¹

    The factor s is the size of D C Dᵀ against D M Dᵀ. Other columns stay as they are.
    """
    share, passes = step.shrinkage, features.provenance.cleaning
    (whiteners,) = step.whiteners_.values()
    averaged = bool(passes and passes[-1].reference == "average")
    for columns, whitening in zip(step.column_indices_, whiteners, strict=True):
        measured = ~features.columns["first"].iloc[np.diag(columns)].isin(rebuilt).to_numpy()
        if measured.all() or measured.sum() < 2:
            continue
        D = np.eye(len(measured))[measured]
        if averaged:  # the reference holds the estimates, so only differences were measured
            D = null_space(np.ones((1, len(D)))).T @ D
        M = np.linalg.inv(whitening @ whitening)
        for block in np.array_split(rows[:, None, None], 1 + len(rows) // 1000):
            shrunk = _completed(riemann.shrink(values[block, columns], share), M, D)
            # TangentSpace shrinks again, so that is undone here.
            values[block, columns] = riemann.shrink(shrunk, -share / (1 - share or 1.0))


def _completed(C: np.ndarray, M: np.ndarray, D: np.ndarray) -> np.ndarray:
    precision = np.linalg.inv(D @ M @ D.T)
    K, seen = M @ D.T @ precision, D @ C @ D.T
    log_size = (np.linalg.slogdet(seen)[1] + np.linalg.slogdet(precision)[1]) / len(D)
    return K @ seen @ K.T + np.exp(log_size)[:, None, None] * (M - K @ D @ M)
