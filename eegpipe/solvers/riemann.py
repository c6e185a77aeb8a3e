"""Covariance matrices as vectors in a tangent space (Barachant et al. 2012)."""

from collections.abc import Callable

import numpy as np

_MOST_FOR_MEAN = 400


def shrink(C: np.ndarray, share: float) -> np.ndarray:
    """Move each matrix towards a multiple of I, since an average reference makes it singular."""
    level = np.trace(C, axis1=1, axis2=2)[:, None, None] / C.shape[1]
    return (1 - share) * C + (share * level + 1e-30) * np.eye(C.shape[1])


def whitener(C: np.ndarray) -> np.ndarray:
    """M^-½, with M the log-Euclidean mean of the matrices."""
    return _apply(_apply(C, np.log).mean(axis=0), lambda values: np.exp(-values / 2))


def whitener_of_logarithm(L: np.ndarray) -> np.ndarray:
    """M^-½, given log M as `log_euclidean` scales it."""
    return _apply(L / np.sqrt(2 - np.eye(len(L))), lambda values: np.exp(-values / 2))


def logarithm_of_whitener(whitening: np.ndarray) -> np.ndarray:
    """log M as `log_euclidean` scales it, given M^-½."""
    return -2 * _apply(whitening, np.log) * np.sqrt(2 - np.eye(len(whitening)))


def spread_sample(n: int) -> slice:
    """Evenly spaced rows, enough for a mean."""
    return slice(None, None, 1 + (n - 1) // _MOST_FOR_MEAN)


def tangent(C: np.ndarray, whitening: np.ndarray) -> np.ndarray:
    """log(M^-½ C M^-½), times √2 off the diagonal, so that a triangle keeps the norm."""
    return _apply(whitening @ C @ whitening, np.log) * np.sqrt(2 - np.eye(C.shape[1]))


def log_euclidean(C: np.ndarray, whitening: np.ndarray) -> np.ndarray:
    """log C − log M, scaled as `tangent` does."""
    return _apply(C, np.log) * np.sqrt(2 - np.eye(C.shape[1])) - logarithm_of_whitener(whitening)


def _apply(C: np.ndarray, function: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
    values, vectors = np.linalg.eigh(C)
    return (vectors * function(values)[..., None, :]) @ vectors.swapaxes(-1, -2)
