"""GFIL: least squares with learned feature importance and a same-label graph (Peng et al. 2022).

    min  ‖XΘW + 1bᵀ − Y‖² + α‖W‖² + β tr(WᵀΘXᵀLXΘW)    with θ = diag(Θ) on the simplex

With V = ΘW the penalty is α Σ ‖vᵢ‖²/θᵢ². For a fixed V the best θᵢ is proportional to
‖vᵢ‖^(2/3), and for a fixed θ the best V is a ridge solution, so alternating never climbs.
"""

import numpy as np

from eegpipe.solvers.ridge import Ridge
from eegpipe.solvers.solution import Solution, settled

# Once θᵢ is this far below the largest, it only shrinks further, and its feature is dropped.
_NEGLIGIBLE = 1e-9


def gfil_design(X: np.ndarray, Y: np.ndarray, weights: np.ndarray, beta: float) -> Ridge:
    """Fold the intercept and the graph term into one least-squares problem.

    For the same-label graph, XᵀLX is the sum of each class's scatter times its size. Stretching
    each row's distance from its class mean by √(1 + β nₖ) adds just that to XᵀX, and nothing
    to XᵀY.
    """
    sizes = weights @ Y
    means = (Y.T * weights) @ X / sizes[:, None]
    centre = sizes @ means / sizes.sum()
    stretch, root = np.sqrt(1 + beta * sizes), np.sqrt(weights)[:, None]
    Z = X * (Y @ stretch)[:, None]
    Z += Y @ (means * (1 - stretch[:, None]) - centre)
    Z *= root
    return Ridge(Z, root * (Y - sizes / sizes.sum()))


def solve_gfil(problem: Ridge, alpha: float, *, max_iter: int, tol: float) -> Solution:
    """V = ΘW, with θ as the solution's `extra`."""
    n_features = len(problem.cross)
    theta = np.full(n_features, 1 / n_features)
    objective: list[float] = []
    while len(objective) < max_iter and not settled(objective, tol):
        V = problem.solve(theta / np.sqrt(alpha))
        size = np.cbrt(np.einsum("ij,ij->i", V, V))
        if size.any():
            size[size < _NEGLIGIBLE * size.max()] = 0.0
            V[size == 0] = 0.0
            theta = size / size.sum()
        objective.append(problem.loss(V) + alpha * size.sum() ** 3)
    return Solution(V, objective, settled(objective, tol), theta)
