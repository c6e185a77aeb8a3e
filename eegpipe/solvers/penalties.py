"""Convex penalties on a weight matrix, each with its exact proximal step."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np


class Penalty(Protocol):
    """A function g(W), and argmin ‖W − V‖² / 2 + step · g(W)."""

    def value(self, W: np.ndarray) -> float: ...

    def prox(self, V: np.ndarray, step: float) -> np.ndarray: ...


@dataclass
class SparseGroup:
    """l1 Σ|wᵢⱼ| + group Σ_g ‖W_g‖ + ridge ‖W‖². By default each row is a group."""

    l1: float = 0.0
    group: float = 0.0
    ridge: float = 0.0
    groups: np.ndarray | None = None

    def value(self, W: np.ndarray) -> float:
        sparse = self.l1 * np.abs(W).sum() + self.group * group_norms(W, self.groups).sum()
        return float(sparse + self.ridge * np.vdot(W, W))

    def prox(self, V: np.ndarray, step: float) -> np.ndarray:
        W = V - V.clip(-step * self.l1, step * self.l1)
        norms = group_norms(W, self.groups)
        kept = np.maximum(norms - step * self.group, 0.0) / np.where(norms > 0, norms, 1.0)
        kept /= 1 + 2 * step * self.ridge
        return W * (kept if self.groups is None else kept[self.groups])[:, None]


@dataclass
class SquaredRowSum:
    """weight (Σᵢ ‖wⁱ‖)², which is what rescaling the features by a learned simplex comes to."""

    weight: float

    def value(self, W: np.ndarray) -> float:
        return float(self.weight * group_norms(W).sum() ** 2)

    def prox(self, V: np.ndarray, step: float) -> np.ndarray:
        norms, pull = group_norms(V), 2 * step * self.weight
        levels = pull * np.cumsum(np.sort(norms)[::-1]) / (1 + pull * np.arange(1, len(V) + 1))
        return SparseGroup(group=levels.max()).prox(V, 1.0)


@dataclass
class FreeLastRow:
    """Another penalty, which spares the last row: the intercept."""

    inner: Penalty

    def value(self, W: np.ndarray) -> float:
        return self.inner.value(W[:-1])

    def prox(self, V: np.ndarray, step: float) -> np.ndarray:
        return np.vstack([self.inner.prox(V[:-1], step), V[-1:]])


def group_norms(W: np.ndarray, groups: np.ndarray | None = None) -> np.ndarray:
    """The Frobenius norm of each group of rows, or of each row."""
    squares = np.einsum("ij,ij->i", W, W)
    return np.sqrt(squares if groups is None else np.bincount(groups, squares))
