"""Projection onto the probability simplex, and quadratic programmes over it."""

from collections.abc import Callable

import numpy as np


def project_rows(V: np.ndarray) -> np.ndarray:
    """The nearest point of the simplex to each row."""
    # Its level is the largest of (sum of the j greatest entries − 1) / j.
    levels = (np.cumsum(np.sort(V, axis=1)[:, ::-1], axis=1) - 1) / np.arange(1, V.shape[1] + 1)
    return np.maximum(V - levels.max(axis=1, keepdims=True), 0.0)


def project_rows_scaled(V: np.ndarray, reach: np.ndarray) -> np.ndarray:
    """For each row, the point of the simplex that minimises Σ (xᵢ − vᵢ)² / reachᵢ."""
    order = np.argsort(-V / reach, axis=-1)
    sums, reaches = (np.cumsum(np.take_along_axis(A, order, -1), axis=-1) for A in (V, reach))
    return np.maximum(V - np.max((sums - 1) / reaches, axis=-1, keepdims=True) * reach, 0.0)


def minimize_on_simplex(
    columns: Callable[[np.ndarray], np.ndarray],
    s: np.ndarray,
    start: np.ndarray | None = None,
    *,
    tol: float = 1e-7,
    max_iter: int = 5000,
) -> tuple[np.ndarray, bool]:
    """min xᵀQx − sᵀx over the simplex, and whether it converged. `columns(J)` gives Q[:, J].

    The solution is sparse, so only a working set of Q's columns is ever formed; it grows by the
    entries whose gradient says that they belong. The result is no worse than `start`.
    """
    x = np.eye(1, len(s), int(s.argmax()))[0] if start is None else start.copy()
    working = np.flatnonzero(x)
    Q = columns(working)
    while True:
        x[working], converged = _minimize_dense(Q[working], s[working], x[working], tol, max_iter)
        gradient = 2 * Q @ x[working] - s
        shortfall = gradient @ x - gradient
        shortfall[working] = 0.0
        outside = np.argsort(-shortfall, kind="stable")[: max(32, len(working))]
        outside = outside[shortfall[outside] > tol * np.abs(gradient[working]).max()]
        if not len(outside):
            return x, converged
        working, Q = np.concatenate([working, outside]), np.hstack([Q, columns(outside)])


def _minimize_dense(
    Q: np.ndarray, s: np.ndarray, x: np.ndarray, tol: float, max_iter: int
) -> tuple[np.ndarray, bool]:
    """Accelerated projected gradient in the metric of Q's diagonal, restarted before it climbs."""
    metric = np.maximum(np.diag(Q), 1e-6 * np.diag(Q).max() + 1e-30)
    Qx = Q @ x
    y, Qy, momentum, curvature = x, Qx, 1.0, 1.0
    for _ in range(max_iter):
        gradient = 2 * Qx - s
        # The gap bounds the distance from the optimum.
        if gradient @ x - gradient.min() <= tol * (abs(Qx @ x) + abs(s @ x)):
            return x, True
        while True:
            reach = 1 / (2 * curvature * metric)
            new = _project(y - (2 * Qy - s) * reach, reach)
            Qnew, step = Q @ new, new - y
            if step @ (Qnew - Qy) <= curvature * (step * metric) @ step or curvature > len(x):
                break
            curvature *= 2
        if (new - x) @ (Qnew + Qx - s) >= 0:
            if momentum == 1:
                return x, True  # not even a plain step helps, at this precision
            y, Qy, momentum = x, Qx, 1.0
            continue
        following = (1 + np.sqrt(1 + 4 * momentum**2)) / 2
        push = (momentum - 1) / following
        y, Qy = new + push * (new - x), Qnew + push * (Qnew - Qx)
        x, Qx, momentum = new, Qnew, following
    return x, False


def _project(v: np.ndarray, reach: np.ndarray) -> np.ndarray:
    """The scaled projection of one point, held on the simplex where its entries dwarf 1."""
    x = project_rows_scaled(v, reach)
    return x / x.sum() if x.any() else np.eye(1, len(v), int(np.argmax(v / reach)))[0]
