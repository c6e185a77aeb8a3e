"""Compute the matrix logarithms of the covariances once, before cross-validation.

A plain logarithm depends on one window alone, and a whitened one on that window's session alone.
So reusing them across folds leaks nothing. The mean of the logarithms is fitted, and each fold
still takes that from its own training rows.
"""

import copy
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from sklearn.base import BaseEstimator, clone

from eegpipe.core.matrix.matrix import FeatureMatrix
from eegpipe.models.sessions import ALL_ROWS, session_rows
from eegpipe.models.tangent import LOG_EUCLIDEAN, TangentSpace
from eegpipe.runtime.errors import InputError
from eegpipe.runtime.shared_rows import shared_from
from eegpipe.runtime.threads import single_threaded
from eegpipe.solvers import riemann

_BLOCK_NUMBERS = 2**19

Whiteners = list[np.ndarray]


@dataclass(frozen=True)
class Logarithms:
    """Some rows of features, with all that `TangentSpace` would work out of them.

    Attributes
    ----------
    plain : FeatureMatrix
        The features, with log C in place of each covariance matrix C.
    step : TangentSpace
        One that knows the columns, and with `whitened` also the whiteners of every session.
    whitened : FeatureMatrix or None
        The features as a step that adapts gives them, if it sees each session whole.
    """

    plain: FeatureMatrix
    step: TangentSpace
    whitened: FeatureMatrix | None = None

    @classmethod
    def of(cls, features: FeatureMatrix, step: TangentSpace, n_threads: int) -> Self:
        """Take the logarithms. They do not depend on the number of threads."""
        step = clone(step).fit(features[:1])
        at_identity = [np.eye(len(columns)) for columns in step.column_indices_]
        with single_threaded(), ThreadPoolExecutor(n_threads) as pool:
            every_row = [(np.arange(len(features)), at_identity)]
            unwhitened = copy.copy(step).set_params(metric=LOG_EUCLIDEAN)
            plain = _in_tangent_space(features, unwhitened, every_row, pool.map)
            if not step.per_session:
                return cls(plain, step)
            sessions = session_rows(features, len(features), per_session=True)
            step.whiteners_ = {k: _whiteners(step, plain, rows) for k, rows in sessions.items()}
            each = [(rows, step.whiteners_[key]) for key, rows in sessions.items()]
            return cls(plain, step, _in_tangent_space(features, step, each, pool.map))

    def take(self, rows: np.ndarray) -> Self:
        """Return those of some rows, which know no labels."""
        whitened = None if self.whitened is None else self.whitened[rows]
        return replace(self, plain=self.plain[rows], whitened=whitened)

    def fitted(self, step: BaseEstimator) -> TangentSpace:
        """Return this `TangentSpace` as it would be after a fit on the rows' covariances."""
        vars(step).update(vars(self.step) | step.get_params())
        if step.per_session:
            sessions = session_rows(self.plain, len(self.plain), per_session=True)
            step.whiteners_ = {key: self.step.whiteners_[key] for key in sessions}
        else:
            step.whiteners_ = {ALL_ROWS: _whiteners(step, self.plain, np.arange(len(self.plain)))}
        return step

    def and_origin(self, step: BaseEstimator) -> tuple[FeatureMatrix, np.ndarray | None]:
        """Return what the fitted step gives, as a matrix and a row still to be subtracted."""
        if step.per_session:
            assert self.whitened is not None
            return self.whitened, None
        origin = np.zeros(self.plain.shape[1])
        for columns, whitening in zip(step.column_indices_, step.whiteners_[ALL_ROWS], strict=True):
            origin[columns] = riemann.logarithm_of_whitener(whitening)
        return self.plain, origin

    def after(self, step: BaseEstimator) -> FeatureMatrix:
        """Return what the fitted step gives."""
        features, origin = self.and_origin(step)
        return features if origin is None else features.with_values(features.values - origin)


def _whiteners(step: TangentSpace, plain: FeatureMatrix, rows: np.ndarray) -> Whiteners:
    mean = plain.values[rows[riemann.spread_sample(len(rows))]].mean(axis=0)
    return [riemann.whitener_of_logarithm(mean[columns]) for columns in step.column_indices_]


def _in_tangent_space(
    features: FeatureMatrix,
    step: TangentSpace,
    parts: Sequence[tuple[np.ndarray, Whiteners]],
    each: Callable[..., Iterable[None]],
) -> FeatureMatrix:
    """The features with each part's rows mapped at its whiteners. `each` maps over threads."""
    size = max(1, _BLOCK_NUMBERS // features.shape[1])
    blocks = [(rows[i : i + size], at) for rows, at in parts for i in range(0, len(rows), size)]

    def fill(values: np.ndarray) -> None:
        def one(block: tuple[np.ndarray, Whiteners]) -> None:
            rows, whiteners = block
            own = features.values[rows]
            if not np.isfinite(own).all():
                raise InputError("The features contain NaN or infinity.")
            step._project(own, np.arange(len(rows)), whiteners)
            values[rows] = own

        list(each(one, blocks))

    result = features.with_values(features.values)
    result.rows["label"] = None
    result.values = shared_from(features.shape, fill)
    return result
