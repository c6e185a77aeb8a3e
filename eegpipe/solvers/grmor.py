"""GRMOR: orthogonal regression with feature weights and global redundancy (Xu et al. 2023).

    min  ‖XΘW − Y‖² + λ θᵀAθ    with WᵀW = I, and θ = diag(Θ) on the simplex

X and Y are centred, and A holds the squared correlations of the features. The problem is convex
in θ alone. Steps in W and in θ alternate, and neither climbs.
"""

import numpy as np

from eegpipe.solvers.simplex import minimize_on_simplex
from eegpipe.solvers.solution import Solution, settled
from eegpipe.solvers.stiefel import minimize_on_stiefel, polar

_RESTARTS = 12
_SPARSE = 40


class Redundancy:
    """Columns of XᵀX and of A for a centred X, formed only when they are asked for."""

    def __init__(self, X: np.ndarray) -> None:
        self.X = X
        squares = np.einsum("ij,ij->j", X, X)
        self.varies = np.ptp(X, axis=0) > 0
        self._inverse = self.varies / np.where(self.varies, squares, 1.0)
        self._gram = X.T @ X if X.shape[1] <= len(X) else None

    def gram(self, columns: np.ndarray) -> np.ndarray:
        """XᵀX[:, columns]."""
        return self.X.T @ self.X[:, columns] if self._gram is None else self._gram[:, columns]

    def matrix(self, columns: np.ndarray, gram: np.ndarray | None = None) -> np.ndarray:
        """A[:, columns]. A constant feature correlates with nothing."""
        A = np.square(self.gram(columns) if gram is None else gram)
        A *= self._inverse[:, None]
        A *= self._inverse[columns]
        return A


def solve_grmor(
    X: np.ndarray, Y: np.ndarray, redundancy: float, *, max_iter: int, tol: float
) -> Solution:
    """W, with θ as `extra`.

    A feature that leaves θ's support seldom returns, and with small λ there are many local minima.
    So the descent from equal weights is followed by some among the likeliest features, each without
    one of the leaders. A success is polished on all features, and counts as one iteration.
    """
    features, d = Redundancy(X), X.shape[1]
    best = _descend(features, Y, redundancy, np.full(d, 1 / d), None, max_iter, tol)
    objective = best.objective
    for attempt in range(_RESTARTS if best.converged and d > Y.shape[1] + 1 else 0):
        slopes = entry_slopes(features, Y, redundancy, best.weights, best.extra)
        order, n_active = np.lexsort((slopes, -best.extra)), np.count_nonzero(best.extra)
        if n_active > _SPARSE:
            break  # spread over many features, θ has next to no local minima
        pool = order[: n_active + (8, 32)[attempt % 2]]
        pool = np.delete(pool, attempt // 2 % n_active) if attempt >= 2 else pool
        part, equal = Redundancy(X[:, pool]), np.full(len(pool), 1 / len(pool))
        trial = _descend(part, Y, redundancy, equal, None, max_iter, 1e-5)
        if trial.objective[-1] < objective[-1] * (1 - 1e-5):
            theta, W = np.zeros(d), np.zeros_like(best.weights)
            theta[pool], W[pool] = trial.extra, trial.weights
            best = _descend(features, Y, redundancy, theta, W, max_iter, tol)
            objective = [*objective, best.objective[-1]]
    return best._replace(objective=objective)


def entry_slopes(
    features: Redundancy, Y: np.ndarray, redundancy: float, W: np.ndarray, theta: np.ndarray
) -> np.ndarray:
    """The objective's gradient in each θᵢ, for ranking the features that tie at zero.

    Their rows of W are arbitrary, so each is given its best direction, and the mean length of
    the rows in use.
    """
    X, active = features.X, np.flatnonzero(theta)
    residual = Y - X[:, active] @ (theta[active, None] * W[active])
    fit = np.linalg.norm(X.T @ residual, axis=1) * np.linalg.norm(W[active], axis=1).mean()
    return 2 * (redundancy * features.matrix(active) @ theta[active] - fit)


def _descend(
    features: Redundancy,
    Y: np.ndarray,
    redundancy: float,
    theta: np.ndarray,
    start: np.ndarray | None,
    max_iter: int,
    tol: float,
) -> Solution:
    cross, total = features.X.T @ Y, float(np.vdot(Y, Y))
    # A constant feature would soak up θ at no cost, so it is priced out.
    price = 4 * (redundancy + total + np.vdot(features.X, features.X))
    W = _first_projection(cross) if start is None else start
    objective: list[float] = []
    while len(objective) < max_iter and not settled(objective, tol):
        W = _update_projection(features, cross, theta, W, tol * total / 10)

        def columns(J: np.ndarray, W: np.ndarray = W) -> np.ndarray:
            gram = features.gram(J)
            return gram * (W @ W[J].T) + redundancy * features.matrix(J, gram)

        s = np.where(features.varies, 2 * np.einsum("ij,ij->i", cross, W), -price)
        warm, steps = (theta, 50) if objective or start is not None else (None, 500)
        theta, _ = minimize_on_simplex(columns, s, warm, tol=10 * tol, max_iter=steps)
        active = np.flatnonzero(theta)
        objective.append(float(total + theta @ (columns(active) @ theta[active] - s)))
    return Solution(W, objective, settled(objective, tol), theta)


def _first_projection(cross: np.ndarray) -> np.ndarray:
    """The best W for small θ. Centred targets leave a column free, for the weakest features."""
    strength = np.linalg.norm(cross, axis=1, keepdims=True)
    weak = 1 / (strength + 0.1 * strength.mean() + 1e-30)
    return polar(cross + 1e-3 * (np.linalg.norm(cross) or 1.0) * weak / np.linalg.norm(weak))


def _update_projection(
    features: Redundancy, cross: np.ndarray, theta: np.ndarray, W: np.ndarray, tol: float
) -> np.ndarray:
    """Rows with θ = 0 matter only to the constraint, so a small triangle stands in for them."""
    active, idle = np.flatnonzero(theta), np.flatnonzero(theta == 0)
    basis, triangle = np.linalg.qr(W[idle])
    Z = features.X[:, active] * theta[active]
    wide = len(active) > len(Z)
    square = (
        None if wide else features.gram(active)[active] * np.outer(theta[active], theta[active])
    )

    def J(V: np.ndarray) -> np.ndarray:
        product = np.zeros_like(V)
        top = V[: len(active)]
        product[: len(active)] = Z.T @ (Z @ top) if square is None else square @ top
        return product

    M = np.vstack([theta[active, None] * cross[active], np.zeros_like(triangle)])
    V = minimize_on_stiefel(J, M, np.vstack([W[active], triangle]), tol=tol, max_iter=50)
    W = np.empty_like(W)
    W[active], W[idle] = V[: len(active)], basis @ V[len(active) :]
    return W
