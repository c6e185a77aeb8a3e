"""UDFS: unsupervised discriminative feature selection (Yang et al. 2011).

    min  tr(WᵀMW) + ρ‖W‖₂,₁    with WᵀW = I

M sums X̃ᵢᵀ(X̃ᵢX̃ᵢᵀ + λI)⁻¹X̃ᵢ over the rows, where X̃ᵢ is row i and its neighbours, centred.

M is zero on every direction in which the data does not vary. Those would win, in an order that
depends on the eigensolver, so W is confined to the span of the centred rows. With more features
than rows, the weakest directions in that span would win in turn, though they are noise. There W is
confined to the principal components of over twice the mean variance, and at least as many as it has
columns. `clarity` says which of those set neighbourhoods apart.
"""

import numpy as np
from scipy import linalg, sparse

from eegpipe.solvers.graphs import sandwich
from eegpipe.solvers.neighbours import nearest
from eegpipe.solvers.penalties import group_norms
from eegpipe.solvers.solution import Solution, settled

_FLOOR = 1e-9


def local_scatter(
    X: np.ndarray, n_neighbors: int, ridge: float, n_columns: int
) -> tuple[np.ndarray, np.ndarray]:
    """An orthonormal basis of the space that W may lie in, and M within it."""
    X = X - X.mean(axis=0)
    _, singular, Vt = linalg.svd(X if len(X) <= X.shape[1] else linalg.qr(X, mode="raw")[1], False)
    basis = Vt[singular >= 1e-9 * singular[0]].T
    wide, X = X.shape[1] >= len(X), X @ basis
    patches = np.column_stack([np.arange(len(X)), nearest(X, n_neighbors)[1]])
    size = patches.shape[1]
    centre = np.eye(size) - 1 / size
    inverses = np.empty((len(X), size, size))
    for start in range(0, len(X), 1024):
        local = centre @ X[patches[start : start + 1024]]
        gram = local @ local.swapaxes(1, 2) + ridge * np.eye(size)
        inverses[start : start + 1024] = centre @ np.linalg.solve(gram, centre)
    places = (np.repeat(patches, size, axis=1).ravel(), np.tile(patches, size).ravel())
    M = sandwich(X, sparse.csr_array((inverses.ravel(), places), (len(X), len(X))))
    strong = max(n_columns, int(np.sum(singular**2 > 2 * np.mean(singular**2)))) if wide else len(M)
    return basis[:, :strong], M[:strong, :strong]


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


def clarity(X: np.ndarray, basis: np.ndarray, M: np.ndarray) -> np.ndarray:
    """Each feature's loadings on the directions of `basis`, weighed by total over local scatter.

    Where there are few rows, M is smallest along whatever varies least. The ratio is not.
    """
    scores = (X - X.mean(axis=0)) @ basis
    total = scores.T @ scores
    ratios, directions = linalg.eigh(total, M + 1e-9 * (np.trace(M) or 1.0) * np.eye(len(M)))
    loadings = basis @ total @ directions
    return group_norms(loadings * ratios / (np.linalg.norm(loadings, axis=0) + 1e-300))
