"""Robust feature selection (Nie et al. 2010): min ‖XW + 1bᵀ − Y‖₂,₁ + γ‖W‖₂,₁."""

import numpy as np

from eegpipe.solvers.penalties import group_norms
from eegpipe.solvers.ridge import Ridge
from eegpipe.solvers.solution import Solution, settled

_FLOOR = 1e-8


def solve_rfs(
    X: np.ndarray, Y: np.ndarray, gamma: float, *, intercept: bool, max_iter: int, tol: float
) -> Solution:
    """W, with b as `extra`, by reweighted least squares. Each step bounds both norms from above."""
    errors, sizes = np.ones(len(X)), np.full(X.shape[1], 1 / (X.std() or 1.0))
    objective: list[float] = []
    while len(objective) < max_iter and not settled(objective, tol):
        weights = 1 / np.maximum(errors, _FLOOR)
        share = weights / weights.sum() * intercept
        root = np.sqrt(weights)[:, None]
        problem = Ridge.from_rows(root * (X - share @ X), root * (Y - share @ Y))
        W = problem.solve(np.sqrt(np.maximum(sizes, _FLOOR * sizes.max()) / gamma))
        b = share @ Y - share @ X @ W
        errors, sizes = group_norms(X @ W + b - Y), group_norms(W)
        objective.append(float(errors.sum() + gamma * sizes.sum()))
    return Solution(W, objective, settled(objective, tol), b)
