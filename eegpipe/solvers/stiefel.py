"""Quadratic problems over matrices with orthonormal columns."""

from collections.abc import Callable

import numpy as np


def polar(M: np.ndarray) -> np.ndarray:
    """The nearest matrix with orthonormal columns."""
    U, _, Vt = np.linalg.svd(M, full_matrices=False)
    return U @ Vt


def minimize_on_stiefel(
    J: Callable[[np.ndarray], np.ndarray],
    M: np.ndarray,
    W: np.ndarray,
    *,
    tol: float,
    max_iter: int,
) -> np.ndarray:
    """Lower tr(WᵀJW − 2WᵀM) subject to WᵀW = I, until a step gains less than `tol`.

    This is the generalised power iteration of Nie et al. (2017), with momentum that is dropped
    whenever it would climb, and with the shift found by backtracking.
    """
    JW = J(W)
    ahead, J_ahead, momentum = W, JW, 1.0
    shift = max(np.vdot(W, JW), np.linalg.norm(M), 1e-30) / W.shape[1]
    for _ in range(max_iter):
        while True:
            new = polar(shift * ahead - J_ahead + M)
            J_new, step = J(new), new - ahead
            if np.vdot(step, J_new - J_ahead) <= shift * (np.vdot(step, step) + 1e-20):
                break
            shift *= 2
        gain = -np.vdot(new - W, J_new + JW - 2 * M)
        if gain <= tol and momentum == 1:
            return new if gain > 0 else W
        if gain <= tol:
            ahead, J_ahead, momentum = W, JW, 1.0
            continue
        following = (1 + np.sqrt(1 + 4 * momentum**2)) / 2
        push = (momentum - 1) / following
        ahead, J_ahead = new + push * (new - W), J_new + push * (J_new - JW)
        W, JW, momentum = new, J_new, following
    return W
