"""Compute the matrix logarithms of the covariances once, before cross-validation.

Each logarithm depends on one window alone, so reusing it across folds leaks nothing.
"""

from dataclasses import replace
from functools import cached_property

import numpy as np
from sklearn.pipeline import Pipeline

from eegpipe.core.matrix.matrix import FeatureMatrix
from eegpipe.methods.method import Method
from eegpipe.models.tangent import LOG_EUCLIDEAN, TangentSpace
from eegpipe.solvers import riemann


class _OnLogarithms(TangentSpace):
    """The log-Euclidean `TangentSpace`, for matrices whose logarithms have been taken."""

    def steps_for_new_rows(self, name: str) -> list[tuple[str, TangentSpace]]:
        """Return the step that takes this one's place once the pipeline is fitted."""
        return [(name, self._on_covariances)]

    @cached_property
    def _on_covariances(self) -> TangentSpace:
        """The same fitted step, for the covariances themselves."""
        step = TangentSpace()
        step.__dict__.update(self.__dict__)
        step.whiteners_ = {
            key: [riemann.whitener_of_logarithm(mean[columns]) for columns in self.column_indices_]
            for key, (mean,) in self.whiteners_.items()
        }
        return step

    def _whiteners(self, values: np.ndarray, rows: np.ndarray) -> list[np.ndarray]:
        sample = values[rows[riemann.spread_sample(len(rows))]]
        return [sample.mean(axis=0)]

    def _project(self, values: np.ndarray, rows: np.ndarray, at: list[np.ndarray]) -> None:
        is_covariance = np.zeros(values.shape[1], dtype=bool)
        for columns in self.column_indices_:
            is_covariance[columns] = True
        values -= at[0] * is_covariance


def precompute_logarithms(method: Method, features: FeatureMatrix) -> tuple[Method, FeatureMatrix]:
    """Return a method that trains on logarithms, and the features with those in place.

    The mean of the logarithms is fitted, so each fold still takes that from its own training rows.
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
    on_logarithms = _OnLogarithms(**first.get_params())
    return replace(method, pipeline=Pipeline([(name, on_logarithms), *later])), logarithms
