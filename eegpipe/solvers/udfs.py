"""UDFS: unsupervised discriminative feature selection (Yang et al. 2011).

    min  tr(WᵀMW) + ρ‖W‖₂,₁    with WᵀW = I

M sums X̃ᵢᵀ(X̃ᵢX̃ᵢᵀ + λI)⁻¹X̃ᵢ over the rows, where X̃ᵢ is row i and its neighbours, centred.

With more features than rows, M is zero on every direction in which the data does not vary. Those
would win, in an order that depends on the eigensolver, though they say nothing about the data. So
W is confined to the span of the centred rows, which changes nothing when that span is everything.
"""

import numpy as np
from scipy import linalg, sparse

from eegpipe.solvers.graphs import sandwich
from eegpipe.solvers.neighbours import nearest
from eegpipe.solvers.penalties import group_norms
from eegpipe.solvers.solution import Solution, settled

_FLOOR = 1e-9


def local_scatter(X: np.ndarray, n_neighbors: int, ridge: float) -> tuple[np.ndarray, np.ndarray]:
    """An orthonormal basis of the centred rows' span, and M within it."""
    X = X - X.mean(axis=0)
    _, singular, Vt = linalg.svd(X if len(X) <= X.shape[1] else linalg.qr(X, mode="raw")[1], False)
    basis = Vt[singular >= 1e-9 * singular[0]].T
    X = X @ basis
    patches = np.column_stack([np.arange(len(X)), nearest(X, n_neighbors)[1]])
    size = patches.shape[1]
    centre = np.eye(size) - 1 / size
    inverses = np.empty((len(X), size, size))
    for start in range(0, len(X), 1024):
        local = centre @ X[patches[start : start + 1024]]
        gram = local @ local.swapaxes(1, 2) + ridge * np.eye(size)
        inverses[start : start + 1024] = centre @ np.linalg.solve(gram, centre)
    places = (np.repeat(patches, size, axis=1).ravel(), np.tile(patches, size).ravel())
    return basis, sandwich(X, sparse.csr_array((inverses.ravel(), places), (len(X), len(X))))


def solve_udfs(
    basis: np.ndarray, M: np.ndarray, n_columns: int, rho: float, *, max_iter: int, tol: float
) -> Solution:
    """W, by alternating the lowest eigenvectors of M + ρD with Dᵢᵢ = 1 / (2‖wⁱ‖)."""
    lowest = (0, min(n_columns, len(M)) - 1)
    D, W = np.ones(len(basis)), basis
    objective: list[float] = []
    while len(objective) < max_iter and not settled(objective, tol):
        Z = linalg.eigh(M + rho * (basis.T * D) @ basis, subset_by_index=lowest)[1]
        value = float(np.vdot(Z, M @ Z) + rho * group_norms(basis @ Z).sum())
        if objective and value > objective[-1]:
            return Solution(W, objective, True)  # rounding has overtaken the gain
        W = basis @ Z
        D = 0.5 / np.maximum(group_norms(W), _FLOOR)
        objective.append(value)
    return Solution(W, objective, settled(objective, tol))
