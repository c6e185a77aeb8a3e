"""What the default classifier and regressor share: a ridge in each view, with fixed votes."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from eegpipe.core.design.design import Design
from eegpipe.core.design.folds import Fold
from eegpipe.core.matrix.estimator import Samples, TypedEstimator, shares
from eegpipe.core.matrix.matrix import FeatureMatrix
from eegpipe.models.sessions import ALL_ROWS, session_rows
from eegpipe.models.standardize import moments_of_blocks
from eegpipe.models.views import main_views, transform_view, weights_on_columns
from eegpipe.solvers.ridge import Fit, order_by_weights, ridges_on_subsets

# Rows are scaled as if they had this many more columns of usual size, so that a view of two or
# three columns keeps more than its direction.
_SPARE_COLUMNS = 8
_PARTS = 6
_FAST_HZ = 12.0
_BLOCK = 200  # rows
# A fit of more products than this takes its sums in single precision, which halves its time. No
# row is longer than 1, so the penalty keeps the error of a score near 1e-7.
_MOST_IN_DOUBLES = 2 * 10**8


class OnViews(TypedEstimator):
    """Ridge regression onto some targets in each view, and the weighted sum of its outputs."""

    _ORDER = None  # each view gathers its own rows and columns

    def _fit_holding_out(
        self, X: Samples, y: ArrayLike, folds: Sequence[Fold], origin: np.ndarray | None = None
    ) -> np.ndarray:
        """Fit to X less `origin`, and return the outputs of the folds' test rows, or else NaN.

        A fold's outputs are those of a ridge on its training rows alone. The views are scaled
        once, for that needs no labels, and so all the fits share their sums.
        """
        raise NotImplementedError

    def _fit_views(
        self,
        X: Samples,
        values: np.ndarray,
        Y: np.ndarray,
        weights: np.ndarray,
        folds: Sequence[Fold],
        origin: np.ndarray | None,
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return each column's importance for each target, and the folds' outputs.

        `weights` has a row for the fit on all rows, and then one for each fold.
        """
        sizes = np.array([len(values), *(len(fold.train) for fold in folds)])
        penalties = self._number("ridge", positive=True) * sizes
        self.views_, self.view_weights_ = self._from_columns(main_views), self._from_columns(_votes)
        self.moments_: dict[str, dict[str, np.ndarray]] = {name: {} for name in self.views_}
        self.spare_: dict[str, float] = {}
        self.coefs_: dict[str, np.ndarray] = {}
        self.intercept_ = np.zeros(Y.shape[1])
        importance = np.zeros((Y.shape[1], values.shape[1]))
        outputs = np.zeros((len(values), len(folds), Y.shape[1]))

        order = order_by_weights(weights)
        Y, weights = Y[order], weights[:, order]
        by_part = _targets_by_part(Y, weights[0], _parts(X, len(values))[order])
        for name, Z in self._prepared_views(X, values, order, origin, fitting=True):
            whole, *inner = ridges_on_subsets(Z, Y, weights, penalties)
            vote = self.view_weights_[name]
            self.coefs_[name] = vote * whole.W
            self.intercept_ += vote * whole.intercept
            own = _repeatable_part(Z, by_part, whole) * shares(
                np.maximum(whole.W * whole.cross, 0).T
            )
            importance += weights_on_columns(self.views_[name], own, values.shape[1])
            if inner:
                products = (Z @ np.hstack([fit.W for fit in inner], dtype=Z.dtype)).reshape(
                    outputs.shape
                )
                outputs[order] += vote * (products + [fit.intercept for fit in inner])
            del Z  # before the next view is gathered
        self.feature_importances_ = shares(importance.sum(axis=0))

        held_out = np.full(Y.shape, np.nan)
        for number, fold in enumerate(folds):
            held_out[fold.test] = outputs[fold.test, number]
        return shares(importance), held_out

    def _outputs(self, X: Samples) -> np.ndarray:
        values = self._input(X)
        views = self._prepared_views(X, values, np.arange(len(values)), None, fitting=False)
        return self.intercept_ + sum(Z @ self.coefs_[name] for name, Z in views)

    def _prepared_views(
        self,
        X: Samples,
        values: np.ndarray,
        order: np.ndarray,
        origin: np.ndarray | None,
        *,
        fitting: bool,
    ) -> Iterator[tuple[str, np.ndarray]]:
        """Yield each view's rows in this order. They are gathered in blocks that fit the cache."""
        knows_sessions = any(key != ALL_ROWS for known in self.moments_.values() for key in known)
        per_session = self.per_session and (isinstance(X, FeatureMatrix) or knows_sessions)
        sessions, place = session_rows(X, len(values), per_session=per_session), np.argsort(order)
        for name, view in self.views_.items():
            n_columns = len(view.column_indices)
            is_large = fitting and len(values) * n_columns**2 > _MOST_IN_DOUBLES
            Z = np.empty((len(values), n_columns), np.float32 if is_large else np.float64)
            squares = np.empty(len(values))
            for key, rows in sessions.items():
                blocks = [rows[start : start + _BLOCK] for start in range(0, len(rows), _BLOCK)]
                gathered = (transform_view(view, values, block) for block in blocks)
                if view.standardize:
                    centred = self._standardized(name, key, list(gathered), keep=fitting)
                else:
                    centred = _less(
                        gathered, 0.0 if origin is None else origin[view.column_indices]
                    )
                for block, own in zip(blocks, centred, strict=True):
                    squares[place[block]], Z[place[block]] = np.einsum("ij,ij->i", own, own), own
            if fitting:
                self.spare_[name] = _SPARE_COLUMNS * float(squares.mean()) / n_columns or 1.0
            Z *= ((squares + self.spare_[name]) ** -0.5).astype(Z.dtype)[:, None]
            yield name, Z
            del Z

    def _standardized(
        self, name: str, session: str, blocks: list[np.ndarray], *, keep: bool
    ) -> Iterator[np.ndarray]:
        """A session's rows of a view, by the moments that `fit` saw, or else by their own."""
        known = self.moments_[name]
        moments = known[session] if session in known else moments_of_blocks(blocks)
        known |= {session: moments} if keep else {}
        return (np.divide(block, moments[1], out=block) for block in _less(blocks, moments[0]))


def _less(blocks: Iterable[np.ndarray], centre: np.ndarray | float) -> Iterator[np.ndarray]:
    return (np.subtract(block, centre, out=block) for block in blocks)


def _votes(columns: pd.DataFrame) -> dict[str, float]:
    """One vote for each view, but the slow covariances share one, and so do the fast ones."""
    voters = {}
    for name, view in main_views(columns).items():
        first = columns.iloc[view.column_indices[0]]
        voters[name] = _is_fast(first) if first["feature"] == "covariance" else name
    sizes = Counter(voters.values())
    return {name: 1 / (len(sizes) * sizes[voter]) for name, voter in voters.items()}


def _is_fast(column: pd.Series) -> bool:
    """A DataFrame's column names give the band, and not its edges."""
    if pd.isna(column["low"]):
        return str(column["band"]).startswith(("beta", "gamma"))
    return bool(column["low"] >= _FAST_HZ)


def _parts(X: Samples, n_rows: int) -> np.ndarray:
    """A few groups of subjects, sessions or trials."""
    if isinstance(X, FeatureMatrix):
        return Design(X.rows).label_free_folds(_PARTS)
    return np.arange(n_rows) % _PARTS


def _targets_by_part(Y: np.ndarray, weights: np.ndarray, parts: np.ndarray) -> np.ndarray:
    """The weighted and centred targets as (parts, targets, rows), with 0 outside each part."""
    targets = weights * (Y - np.average(Y, axis=0, weights=weights)).T
    return (parts == np.unique(parts)[:, None])[:, None] * targets


def _repeatable_part(Z: np.ndarray, by_part: np.ndarray, fit: Fit) -> float:
    """The squared covariance with the targets, from products between parts: noise cancels."""
    targets = by_part.reshape(-1, len(Z))
    each = targets.astype(Z.dtype) @ Z - np.outer(targets.sum(axis=1), fit.centre)
    whole = np.sum(fit.cross**2)
    return float(max(whole - np.sum(each**2), 1e-3 * whole))
