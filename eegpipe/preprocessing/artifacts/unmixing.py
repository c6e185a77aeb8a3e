"""A quick ICA on plain arrays: FastICA in single precision (Hyvärinen 1999), and a step of Picard.

FastICA's fixed points are those of the orthogonal, extended Picard (Ablin et al. 2018), which then
has only to polish them. One of its iterations costs a twentieth of one of Picard's.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import expm

_MAX_ITER = 40
_MOST_TURN = 1e-4  # one less the cosine between a component and itself an iteration before
# A source less peaked than this is all but Gaussian. Those may never settle, and are no artefacts.
_LEAST_CONTRAST = 0.04
# The defaults of python-picard.
_LEAST_CURVATURE, _HALVINGS = 0.01, 10
_FACTORS_AT_ONCE = 1000  # each is at most 2, so that their product is finite


class PrincipalComponents(NamedTuple):
    """From the largest on. `axes` has a row for each, and `whitened` for the leading ones."""

    mean: np.ndarray
    axes: np.ndarray
    variances: np.ndarray
    whitened: np.ndarray


def principal_components(sample: np.ndarray, n_components: int) -> PrincipalComponents:
    """Whiten `sample` (channels, samples) as MNE's ICA does: each row's extreme is positive."""
    mean = sample.mean(axis=1)
    centred = sample - mean[:, None]
    variances, axes = np.linalg.eigh(centred @ centred.T / (sample.shape[1] - 1))
    order = np.arange(len(axes))[::-1]
    variances, leading = np.abs(variances), order[:n_components]
    Z = (axes[:, leading] / np.sqrt(variances[leading] + 1e-300)).T @ centred
    signs = np.where(Z.max(axis=1) >= -Z.min(axis=1), 1.0, -1.0)
    Z *= signs[:, None]
    axes[:, leading] *= signs
    return PrincipalComponents(mean, axes.T[order], variances[order], Z)


def fastica(whitened: np.ndarray, seed: int | None) -> tuple[np.ndarray, bool]:
    """Return the unmixing matrix, and whether its clearly non-Gaussian sources have settled.

    In about one recording in a hundred, the iterations magnify a change in the last bit until the
    components differ. So stored pipelines need this and the steps before it to round as they do.
    """
    Z = whitened.astype(np.float32)
    W = _orthogonal(np.random.default_rng(seed).standard_normal((len(Z),) * 2))
    scores = np.empty_like(Z)
    for iteration in range(_MAX_ITER):
        np.tanh(np.matmul(W.astype(np.float32), Z, out=scores), out=scores)
        slopes = 1 - np.einsum("ij,ij->i", scores, scores) / Z.shape[1]
        step = scores @ Z.T / Z.shape[1] - slopes[:, None] * W
        before, W = W, _orthogonal(step)
        if iteration >= 10 and _has_settled(W, before, step):
            return W, True
    return W, False


def picard_step(whitened: np.ndarray, W: np.ndarray, tol: float) -> np.ndarray:
    """Return what `picard(whitened, w_init=W, max_iter=1, tol=tol, whiten=False)` unmixes with.

    That package takes three times as long for it, and imports much of scikit-learn.
    """
    Y, n_samples = W @ whitened, whitened.shape[1]
    scores = np.tanh(Y)
    moments = scores @ Y.T / n_samples
    slopes = 1 - np.einsum("ij,ij->i", scores, scores) / n_samples
    # Positive for a peaked source, and negative for a flat one.
    contrasts = slopes * (n_samples - 1) / n_samples - np.diag(moments)
    signs = np.sign(contrasts)
    moments *= signs[:, None]
    gradient = (moments - moments.T) / 2
    if np.abs(gradient).max() < tol:
        return W
    curvatures = signs * slopes - np.diag(moments)
    hessian = np.maximum(np.add.outer(curvatures, curvatures) / 2, _LEAST_CURVATURE)
    loss = _log_cosh(Y).sum()  # Picard starts with every source taken for peaked
    for direction in (-gradient / hessian, -gradient):
        for halvings in range(_HALVINGS):
            rotation = expm(direction / 2**halvings)
            if signs @ _log_cosh(rotation @ Y) < loss:
                return rotation @ W
    return rotation @ W


def _orthogonal(W: np.ndarray) -> np.ndarray:
    left, _, right = np.linalg.svd(W)
    return left @ right


def _has_settled(W: np.ndarray, before: np.ndarray, step: np.ndarray) -> bool:
    contrast = np.abs((step * before).sum(axis=1))
    turns = 1 - np.abs((W * before).sum(axis=1))
    peaked = contrast >= min(_LEAST_CONTRAST, contrast.max())
    return bool(turns[peaked].max() < _MOST_TURN)


def _log_cosh(Y: np.ndarray) -> np.ndarray:
    """Each row's mean of log(2 cosh y), which is |y| + log(1 + exp(-2 |y|)).

    The logarithm is the dearest part, so it is taken of products.
    """
    work = np.abs(Y)
    sizes = work.sum(axis=1)
    work *= -2
    np.exp(work, out=work)
    work += 1
    products = np.multiply.reduceat(work, np.arange(0, Y.shape[1], _FACTORS_AT_ONCE), axis=1)
    return (sizes + np.log(products).sum(axis=1)) / Y.shape[1]
