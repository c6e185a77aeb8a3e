"""Ridge regression with its own penalty for each feature, solved on the smaller side."""

import numpy as np
from scipy import linalg


class Ridge:
    """Solves min ‖XV − Y‖² + Σᵢ ‖vᵢ‖² / scaleᵢ² for many scales, forming XᵀX only once."""

    def __init__(self, X: np.ndarray, Y: np.ndarray) -> None:
        self.X, self.Y = X, Y
        self.cross = X.T @ Y
        self.total = float(np.sum(Y**2))
        self.gram = X.T @ X if X.shape[1] <= len(X) else None

    def solve(self, scale: np.ndarray) -> np.ndarray:
        """V, with a row of zeros wherever the scale is zero."""
        active = np.flatnonzero(scale)
        s = scale[active, None]
        V = np.zeros_like(self.cross)
        if self.gram is not None:
            gram = self.gram if len(active) == len(scale) else self.gram[active][:, active]
            V[active] = s * solve_shifted(s * gram * s.T, s * self.cross[active])
            return V
        Z = self.X[:, active] * s.T
        if len(active) <= len(Z):
            V[active] = s * solve_shifted(Z.T @ Z, s * self.cross[active])
        else:
            V[active] = s * (Z.T @ solve_shifted(Z @ Z.T, self.Y))
        return V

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
