"""EMD, and the amplitude, phase, frequency and energy of each mode's analytic signal."""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft

from eegpipe.features.kernels.compiled import kernel
from eegpipe.features.kernels.series import angle
from eegpipe.features.kernels.sifting import sift
from eegpipe.features.plan import Block, Layout, Plan, whole_number
from eegpipe.features.registry import Bands, register
from eegpipe.runtime.errors import InputError, unknown

_BACKENDS = ("compiled", "emd-signal", "eemd", "ceemdan")
_UNITS = {"amplitude": "µV", "phase": "rad", "frequency": "Hz", "energy": "µV²"}
_SAMPLES_AT_ONCE = 6400


def emd(
    x: ArrayLike,
    *,
    n_imfs: int = 5,
    backend: str = "compiled",
    ensemble: int = 50,
    random_state: int = 0,
) -> tuple[np.ndarray, np.ndarray]:
    """Split signals into oscillations, from fast to slow, by empirical mode decomposition.

    EMD [1]_ uses no fixed frequency bands. It *sifts* a signal: it subtracts the mean of the
    curves through the maxima and through the minima, until what is left swings evenly about zero.
    That is an intrinsic mode function (IMF). It is taken out, and the rest is sifted again::

        x = imf₁ + imf₂ + … + residue

    Parameters
    ----------
    x : array-like of shape (..., n_samples)
        Signals along the last axis, in any unit.
    n_imfs : int, default=5
        The number of modes. Those that a signal does not have are zero.
    backend : {"compiled", "emd-signal", "eemd", "ceemdan"}, default="compiled"
        "compiled" is eegpipe's own, which takes some seconds to compile on first use. The others
        come from the emd-signal package: its plain EMD, and two forms that average the modes of
        noisy copies of the signal.
    ensemble : int, default=50
        The number of noisy copies, for "eemd" and "ceemdan".
    random_state : int, default=0
        Seeds their noise.

    Returns
    -------
    imfs : ndarray of shape (..., n_imfs, n_samples)
        The modes, fastest first, in the unit of `x`.
    residue : ndarray of shape (..., n_samples)
        What is left of `x` without the modes.

    Raises
    ------
    EegpipeError
        If `x` has fewer than 4 samples, or holds NaN or infinity.

    References
    ----------
    .. [1] N. E. Huang et al. (1998). The empirical mode decomposition and the Hilbert spectrum
       for nonlinear and non-stationary time series analysis. Proceedings of the Royal Society of
       London A 454, 903-995.

    Examples
    --------
    >>> import numpy as np
    >>> import eegpipe as ep
    >>> time = np.arange(512) / 256
    >>> fast, slow = np.sin(2 * np.pi * 20 * time), np.sin(2 * np.pi * 3 * time)
    >>> imfs, residue = ep.emd(fast + slow, n_imfs=2)
    >>> imfs.shape, round(float(np.corrcoef(imfs[0], fast)[0, 1]), 1)
    ((2, 512), 1.0)
    >>> np.allclose(imfs.sum(axis=0) + residue, fast + slow)
    True
    """
    x = np.asarray(x, dtype=np.float64)
    if x.ndim < 1 or x.shape[-1] < 4 or not np.isfinite(x).all():
        raise InputError("emd takes finite signals of at least 4 samples, along the last axis.")
    _check_options(n_imfs, backend, ensemble)
    signals = np.ascontiguousarray(x).reshape(-1, x.shape[-1])
    imfs = _decompose(signals, n_imfs, backend, ensemble, random_state)
    imfs = imfs.reshape(*x.shape[:-1], n_imfs, -1)
    return imfs, x - imfs.sum(axis=-2)


@register("hilbert", Bands.ON_REQUEST)
def hilbert(
    layout: Layout,
    *,
    n_imfs: int = 5,
    backend: str = "compiled",
    ensemble: int = 50,
    random_state: int = 0,
) -> Plan:
    """Mean amplitude, phase and frequency, and the energy, of each of the first modes."""
    _check_options(n_imfs, backend, ensemble)
    layout.require(2 ** (n_imfs + 1), f" for {n_imfs} modes")
    units = {f"{what}{k + 1}": unit for k in range(n_imfs) for what, unit in _UNITS.items()}

    def measure(signals: np.ndarray) -> np.ndarray:
        n = signals.shape[1]
        imfs = _decompose(signals, n_imfs, backend, ensemble, random_state).reshape(-1, n)
        quadrature = fft.rfft(imfs)
        quadrature *= -1j
        return _analytic_measures(imfs, fft.irfft(quadrature, n, overwrite_x=True), layout.sfreq)

    def compute(block: Block) -> np.ndarray:
        # The modes and their transforms are fifteen times the signals, and would leave the cache.
        signals, size = block.signals, max(1, _SAMPLES_AT_ONCE // block.x.shape[2])
        parts = [measure(signals[i : i + size]) for i in range(0, len(signals), size)]
        return block.by_measure(np.concatenate(parts))

    return Plan(layout.per_measure(units), compute)


def _check_options(n_imfs: int, backend: str, ensemble: int) -> None:
    whole_number("n_imfs", n_imfs)
    whole_number("ensemble", ensemble)
    if backend not in _BACKENDS:
        raise unknown("backend", backend, _BACKENDS)


def _decompose(
    signals: np.ndarray, n_imfs: int, backend: str, ensemble: int, random_state: int
) -> np.ndarray:
    if backend == "compiled":
        return sift(signals, n_imfs)
    import PyEMD

    imfs = np.zeros((len(signals), n_imfs, signals.shape[1]))
    for out, signal in zip(imfs, signals, strict=True):
        # emd-signal's thresholds are absolute, so it is always shown the same amplitude.
        scale = signal.std() / 10 or 1.0
        if backend == "emd-signal":
            sifter = PyEMD.EMD()
            sifter.emd(signal / scale, max_imf=n_imfs)
            modes = sifter.get_imfs_and_residue()[0]
        else:
            options = {"separate_trends": True} if backend == "eemd" else {}
            sifter = getattr(PyEMD, backend.upper())(trials=ensemble, parallel=False, **options)
            sifter.noise_seed(random_state)
            modes = sifter(signal / scale, max_imf=n_imfs)[:-1][:n_imfs]  # the last is the trend
        out[: len(modes)] = modes * scale
    return imfs


@kernel
def _analytic_measures(real: np.ndarray, imaginary: np.ndarray, sfreq: float) -> np.ndarray:
    n = real.shape[1]
    out, phase = np.zeros((len(real), 4)), np.empty(n)
    for s in range(len(real)):
        x, y = real[s], imaginary[s]
        amplitude = total_phase = energy = turns = 0.0
        for i in range(n):
            phase[i] = angle(y[i], x[i])
            amplitude += math.sqrt(x[i] ** 2 + y[i] ** 2)
            total_phase += phase[i]
            energy += x[i] ** 2
        for i in range(n - 1):
            jump = phase[i + 1] - phase[i]
            turns += (1.0 if jump < -math.pi else 0.0) - (1.0 if jump > math.pi else 0.0)
        turns += (phase[n - 1] - phase[0]) / (2 * math.pi)
        out[s, 0], out[s, 1] = amplitude / n, total_phase / n
        out[s, 2], out[s, 3] = turns * sfreq / (n - 1), energy
    return out
