"""Allowing for interpolated channels, before their features reach a fitted pipeline.

An interpolated channel is a mix of the others, so it costs each covariance matrix a dimension. The
tangent space turns that into a large shift, alike in every window, which can swamp the classes.
"""

from collections.abc import Collection
from contextlib import suppress

import numpy as np
from scipy.linalg import null_space
from sklearn.pipeline import Pipeline

from eegpipe.core.matrix.matrix import FeatureMatrix
from eegpipe.methods.importance import importance
from eegpipe.models.tangent import TangentSpace
from eegpipe.runtime.errors import EegpipeError, listing
from eegpipe.runtime.notices import notify
from eegpipe.solvers import riemann

# A channel is relied on if it has this many times the weight of the average channel.
_RELIED_ON = 2.0


def allow_for_interpolation(
    features: FeatureMatrix, pipeline: Pipeline, *, by_cleaning: bool
) -> FeatureMatrix:
    """Complete each recording's covariances, and warn if the pipeline relies on what is estimated.

    `by_cleaning` counts the bad channels that cleaning interpolated, besides the missing ones.
    """
    histories = features.info.get("history")
    alike: dict[frozenset[str], list[str]] = {}
    for name, done in histories.items() if isinstance(histories, dict) else ():
        repaired = done.get("preprocess", {}).get("interpolated", []) if by_cleaning else []
        if channels := frozenset([*done.get("rebuilt", []), *repaired]):
            alike.setdefault(channels, []).append(name)
    if not alike:
        return features
    values = features.values.copy()
    for channels, names in alike.items():
        rows = np.flatnonzero(features.rows["recording"].isin(names))
        if len(rows):
            _complete_covariances(values, rows, features, channels, pipeline)
            _tell_if_relied_on(listing(names, limit=2), channels, pipeline)
    return FeatureMatrix(
        values, features.columns, features.rows, info=features.info, provenance=features.provenance
    )


def _tell_if_relied_on(name: str, channels: Collection[str], pipeline: Pipeline) -> None:
    with suppress(EegpipeError):  # not every model has weights
        shares = importance(pipeline, by="channel")
        heavy = shares[shares.index.isin(channels) & (shares > _RELIED_ON / len(shares))]
        if len(heavy):
            notify(
                f"{name}: the pipeline puts {heavy.sum():.0%} of its weight on the interpolated "
                f"{listing(heavy.index)}, so its predictions may be wrong. To be safe, train it "
                "without that channel, with --channels."
            )


def _complete_covariances(
    values: np.ndarray,
    rows: np.ndarray,
    features: FeatureMatrix,
    rebuilt: Collection[str],
    pipeline: Pipeline,
) -> None:
    """In these rows of `values`, fill in what the channels `rebuilt` hide, as training had it.

    With M a band's mean in training and D the measured signals in terms of all channels, a
    matrix C becomes its expectation given what was measured::

        K (D C Dᵀ) Kᵀ + s (M − K D M),   K = M Dᵀ (D M Dᵀ)⁻¹

    The factor s is the size of D C Dᵀ against D M Dᵀ. Other columns stay as they are.
    """
    step = pipeline.steps[0][1]
    # A step that adapts centres each session on its own mean, which removes the shift.
    if not isinstance(step, TangentSpace) or step.per_session:
        return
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
