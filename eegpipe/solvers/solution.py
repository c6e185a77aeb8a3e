"""What an iterative solver hands back, and when it stops."""

from typing import NamedTuple

import numpy as np


class Solution(NamedTuple):
    """`weights` is (features, classes). `extra` is the problem's second variable, if it has one."""

    weights: np.ndarray
    objective: list[float]
    converged: bool
    extra: np.ndarray = np.empty(0)


def settled(objective: list[float], tol: float) -> bool:
    """Whether the last step lowered the objective by less than the share `tol`."""
    return len(objective) > 1 and objective[-2] - objective[-1] <= tol * abs(objective[-1])
