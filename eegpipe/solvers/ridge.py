"""Ridge regression with its own penalty for each feature, solved on the smaller side."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple, Self

import numpy as np
from scipy import linalg


@dataclass
class Ridge:
    """Solves min ‖XV − Y‖² + Σᵢ ‖vᵢ‖² / scaleᵢ² for many scales.

    It holds XᵀY and ‖Y‖², and either XᵀX or, where that would be the larger, X and Y themselves.
    """

    cross: np.ndarray
    total: float
    gram: np.ndarray | None = None
    X: np.ndarray = field(default_factory=lambda: np.empty(0))
    Y: np.ndarray = field(default_factory=lambda: np.empty(0))

    @classmethod
    def from_rows(cls, X: np.ndarray, Y: np.ndarray) -> Self:
        """The problem for these rows and targets."""
        return cls(X.T @ Y, float(np.vdot(Y, Y)), X.T @ X if X.shape[1] <= len(X) else None, X, Y)

    def solve(self, scale: np.ndarray) -> np.ndarray:
        """V, with a row of zeros wherever the scale is zero."""
        active = np.flatnonzero(scale)
        s = scale[active, None]
        V = np.zeros_like(self.cross)
        if self.gram is not None:
            gram = self.gram if len(active) == len(scale) else self.gram[active][:, active]
            V[active] = s * solve_shifted(s * gram * s.T, s * self.cross[active])
            return V
        Z = (self.X if len(active) == len(scale) else self.X[:, active]) * s.T
        if len(active) <= len(Z):
            V[active] = s * solve_shifted(Z.T @ Z, s * self.cross[active])
        else:
            V[active] = s * (Z.T @ solve_shifted(Z @ Z.T, self.Y))
        return V

    def pull(self, V: np.ndarray) -> np.ndarray:
        """Xᵀ(Y − XV), the direction in which the loss falls."""
        return self.cross - (self.X.T @ (self.X @ V) if self.gram is None else self.gram @ V)

    def loss(self, V: np.ndarray) -> float:
        """‖XV − Y‖²."""
        if self.gram is None:
            return float(np.sum((self.X @ V - self.Y) ** 2))
        return self.total + float(np.vdot(V, self.gram @ V - 2 * self.cross))


def solve_shifted(A: np.ndarray, B: np.ndarray) -> np.ndarray:
    """(A + I)⁻¹B for a positive semi-definite A, which is overwritten."""
    if not len(A):
        return B
    A.flat[:: len(A) + 1] += 1.0
    _, solution, failed = linalg.lapack.dposv(A.T, B, lower=True)
    # Beside a huge singular A, the identity is lost to rounding.
    return linalg.lstsq(A, B)[0] if failed else solution


class Fit(NamedTuple):
    """A ridge's weights, the weighted means of its rows and targets, and their centred XᵀY."""

    W: np.ndarray
    centre: np.ndarray
    mean: np.ndarray
    cross: np.ndarray

    @property
    def intercept(self) -> np.ndarray:
        """The b of XW + b."""
        return self.mean - self.centre @ self.W


def ridges_on_subsets(
    X: np.ndarray, Y: np.ndarray, weights: np.ndarray, penalties: np.ndarray
) -> list[Fit]:
    """Minimise Σᵢ wᵢ‖xᵢW + b − yᵢ‖² + penalty · ‖W‖² for each row w of `weights`.

    A weight of 0 leaves a row out. A ridge needs only sums over its rows, so neighbouring rows
    that have the same weights are summed once for all the fits. `order_by_weights` makes them
    neighbours. The sums over rows are taken in the precision of X, and the rest in doubles.
    """
    totals = weights.sum(axis=1, keepdims=True)
    means = weights @ Y / totals
    targets = weights[:, :, None] * (Y - means[:, None])
    sums = (np.vstack([weights / totals, *targets.swapaxes(1, 2)], dtype=X.dtype) @ X).astype(float)
    centres = sums[: len(weights)]
    crosses = sums[len(weights) :].reshape(len(weights), Y.shape[1], -1).swapaxes(1, 2)
    if X.shape[1] > len(X):
        each = zip(weights, centres, means, penalties, strict=True)
        solutions = [_by_rows(X, Y, *own) for own in each]
    else:
        solutions = list(map(_by_gram, _centred_grams(X, weights, centres), crosses, penalties))
    return [Fit(*own) for own in zip(solutions, centres, means, crosses, strict=True)]


def order_by_weights(weights: np.ndarray) -> np.ndarray:
    """Return the order of the rows in which `ridges_on_subsets` shares the most."""
    return np.lexsort(weights)


def _centred_grams(X: np.ndarray, weights: np.ndarray, centres: np.ndarray) -> Iterator[np.ndarray]:
    """The upper triangle of each fit's Σᵢ wᵢ (xᵢ − centre)ᵀ(xᵢ − centre), in Fortran's order."""
    size, (syrk, axpy) = (X.shape[1],) * 2, linalg.get_blas_funcs(("syrk", "axpy"), (X,))
    of_run, *grams = (np.zeros(size, X.dtype, order="F") for _ in range(1 + len(weights)))
    edges = np.flatnonzero(np.diff(weights, axis=1, prepend=-1, append=-1).any(axis=0))
    for first, last in pairwise(edges):
        of_run = syrk(1.0, X[first:last].T, c=of_run, overwrite_c=True)
        for gram, weight in zip(grams, weights[:, first], strict=True):
            if weight:
                axpy(of_run.ravel("K"), gram.ravel("K"), a=weight)
    for gram, total, centre in zip(grams, weights.sum(axis=1), centres, strict=True):
        yield linalg.blas.dsyr(-total, centre, a=np.asarray(gram, float, "F"), overwrite_a=True)


def _by_gram(upper: np.ndarray, cross: np.ndarray, penalty: float) -> np.ndarray:
    diagonal = np.arange(len(upper))
    upper[diagonal, diagonal] += penalty
    _, solution, failed = linalg.lapack.dposv(upper, cross)
    return linalg.lstsq(upper + np.triu(upper, 1).T, cross)[0] if failed else solution


def _by_rows(
    X: np.ndarray,
    Y: np.ndarray,
    w: np.ndarray,
    centre: np.ndarray,
    mean: np.ndarray,
    penalty: float,
) -> np.ndarray:
    """For more columns than rows, where XXᵀ is the smaller matrix."""
    root = np.sqrt(w[w > 0])[:, None]
    centred = root * (X[w > 0] - centre)
    dual = solve_shifted(centred @ centred.T / penalty, root * (Y[w > 0] - mean))
    return centred.T @ dual / penalty
