"""Work that fits nothing, done once for all the folds."""

from dataclasses import replace

import numpy as np
from sklearn.pipeline import Pipeline

from eegpipe.core.matrix.matrix import FeatureMatrix
from eegpipe.methods.method import Method
from eegpipe.models.tangent import LOG_EUCLIDEAN, TangentSpace
from eegpipe.solvers import riemann


class _OnLogarithms(TangentSpace):
    """The log-Euclidean `TangentSpace`, for matrices whose logarithms have been taken."""

    def _whiteners(self, values: np.ndarray, rows: np.ndarray) -> list[np.ndarray]:
        sample = values[rows[riemann.spread_sample(len(rows))]]
        return [sample.mean(axis=0)]

    def _project(self, values: np.ndarray, rows: np.ndarray, at: list[np.ndarray]) -> None:
        is_covariance = np.zeros(values.shape[1], dtype=bool)
        for columns in self.column_indices_:
            is_covariance[columns] = True
        values -= at[0] * is_covariance


def with_shared_work(method: Method, features: FeatureMatrix) -> tuple[Method, FeatureMatrix]:
    """Take each window's matrix logarithm now, which involves no other window.

    Their mean is fitted, so each fold still takes that from its own training rows.
    """
    (name, first), *later = method.pipeline.steps
    if not isinstance(first, TangentSpace) or first.metric != LOG_EUCLIDEAN or first.per_session:
        return method, features
    at_identity = TangentSpace(**first.get_params()).fit(features[:1])
    at_identity.whiteners_ = {
        key: [np.eye(len(own)) for own in each] for key, each in at_identity.whiteners_.items()
    }
    logarithms = at_identity.transform(features)
    assert isinstance(logarithms, FeatureMatrix)
    return replace(method, pipeline=Pipeline([(name, _OnLogarithms()), *later])), logarithms
