"""Semi-supervised least squares whose targets are dragged apart: SDSSFS (Wang et al. 2022).

    min  ‖XW + 1bᵀ − (Y + B∘M)‖² + γ (Σᵢ ‖wᵢ‖^p)^(2/p),    B = 2Y − 1,  M ≥ 0

over W, b, M, and Y's unlabelled rows on the simplex. ∘ is the elementwise product.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from eegpipe.solvers.ridge import Ridge
from eegpipe.solvers.simplex import project_rows_scaled

# A fit that ends while each iteration still gains this share has been stopped too early.
_STILL_FALLING = 0.05


class Dragged(NamedTuple):
    """The iterate with the lowest objective. `labels` is Y, and `targets` is Y + B∘M."""

    weights: np.ndarray
    intercept: np.ndarray
    theta: np.ndarray
    labels: np.ndarray
    targets: np.ndarray


def solve_sdssfs(
    X: np.ndarray,
    known: np.ndarray,
    row_weights: np.ndarray,
    *,
    gamma: float,
    p: float,
    max_iter: int,
    tol: float,
    drag: bool = True,
) -> tuple[Dragged, list[float], bool]:
    """Return the best iterate, the lowest objective after each iteration, and whether it settled.

    X is centred under the row weights. Its rows beyond those of `known` are unlabelled. The step
    for M is exact only for labelled rows, so the objective may rise. Without `drag`, M stays 0.
    """
    n_known, n_classes = known.shape
    Y = np.vstack([known, np.full((len(X) - n_known, n_classes), 1 / n_classes)])
    M, theta, root = np.zeros_like(Y), np.full(X.shape[1], 1 / X.shape[1]), np.sqrt(row_weights)
    ridge = Ridge.from_rows(X * root[:, None], Y)
    targets, best, values = Y, None, []
    for _ in range(max_iter):
        intercept = row_weights @ targets / row_weights.sum()
        centred = (targets - intercept) * root[:, None]
        problem = replace(ridge, cross=ridge.X.T @ centred, Y=centred)
        W = problem.solve(theta ** (1 / p - 0.5) / np.sqrt(gamma))
        scores, sizes = X @ W + intercept, np.linalg.norm(W, axis=1) ** p
        theta = sizes / sizes.sum() if sizes.any() else theta
        if drag:
            M = np.maximum((2 * Y - 1) * (scores - Y), 0.0)
        Y = np.vstack([known, soft_labels(scores[n_known:], M[n_known:])])
        targets = Y + (2 * Y - 1) * M
        loss = row_weights @ np.sum((scores - targets) ** 2, axis=1)
        values.append(float(loss + gamma * sizes.sum() ** (2 / p)))
        if best is None or values[-1] <= min(values):
            best = Dragged(W, intercept, theta, Y, targets)
        if len(values) > 1 and abs(values[-2] - values[-1]) <= tol * values[-1]:
            break
    assert best is not None
    settled = len(values) > 1 and values[-2] - values[-1] <= max(tol, _STILL_FALLING) * values[-1]
    return best, np.minimum.accumulate(values).tolist(), settled


def soft_labels(scores: np.ndarray, M: np.ndarray) -> np.ndarray:
    """For each row, the y on the simplex whose target y + (2y − 1)∘m is nearest to its scores."""
    stretch = 1 + 2 * M
    return project_rows_scaled((scores + M) / stretch, stretch**-2)
