"""MNE's ICA, seen as maps and filters."""

import hashlib
import warnings
from dataclasses import dataclass, replace
from typing import Self

import mne
import numpy as np

from eegpipe.preprocessing.artifacts.excess import typical_power
from eegpipe.preprocessing.artifacts.unmixing import fastica, picard_step, principal_components
from eegpipe.runtime.threads import single_threaded

_MAX_ITER = 100
_TOLERANCE = 1e-3


@dataclass(frozen=True)
class Decomposition:
    """A fitted ICA.

    Attributes
    ----------
    ica : mne.preprocessing.ICA
    maps : ndarray of shape (n_channels, n_components)
        Volts at each electrode for one unit of a source.
    filters : ndarray of shape (n_components, n_channels)
        They give the sources from the channels.
    converged : bool
        Whether the fit settled.
    """

    ica: mne.preprocessing.ICA
    maps: np.ndarray
    filters: np.ndarray
    converged: bool = True

    @classmethod
    def fit(
        cls, sample: np.ndarray, info: mne.Info, n_components: int, seed: int | None, *, quick: bool
    ) -> Self:
        """Fit to `sample`, whose rows are the channels of `info`, in volts.

        `quick` is FastICA with one step of Picard. Without that, Picard starts at random and runs
        until it settles, as stored pipelines and study files that remove whole components expect.
        """
        ica = mne.preprocessing.ICA(
            n_components,
            method="picard",
            rng=seed,
            max_iter=1 if quick else _MAX_ITER,
            fit_params={"tol": _TOLERANCE},
        )
        fit_in_place = _fit_quickly if quick else _fit_until_settled
        converged = fit_in_place(ica, sample, info)
        return replace(cls.of(ica), converged=converged)

    @classmethod
    def of(cls, ica: mne.preprocessing.ICA) -> Self:
        """Return the maps and filters of an ICA that is fitted."""
        principal = ica.pca_components_[: ica.n_components_]
        filters = ica.unmixing_matrix_ @ principal / ica.pre_whitener_.T
        return cls(ica, ica.get_components() * ica.pre_whitener_, filters)

    @property
    def fingerprint(self) -> str:
        """A word that differs where the maps do, by more than the rounding of another machine."""
        coarse = np.rint(10 * np.abs(self.unit_maps)).astype(np.int8)
        return hashlib.sha256(coarse.tobytes()).hexdigest()[:6]

    @property
    def scalp_filters(self) -> np.ndarray:
        """Filters whose sources have the power that their components have over all electrodes."""
        return self.filters * np.linalg.norm(self.maps, axis=0)[:, None]

    @property
    def unit_maps(self) -> np.ndarray:
        """The maps that belong to `scalp_filters`."""
        return self.maps / np.linalg.norm(self.maps, axis=0)


def _fit_until_settled(ica: mne.preprocessing.ICA, sample: np.ndarray, info: mne.Info) -> bool:
    with warnings.catch_warnings():
        # Near-Gaussian components may never settle. Artefacts do within a few iterations.
        warnings.filterwarnings("ignore", "Picard did not converge")
        ica.fit(mne.io.RawArray(sample, info))
    return ica.n_iter_ < _MAX_ITER


def _fit_quickly(ica: mne.preprocessing.ICA, sample: np.ndarray, info: mne.Info) -> bool:
    """Fill in what `ICA.fit` would, which whitens anew and copies `info` several times."""
    with single_threaded():
        principal = principal_components(sample, ica.n_components)
        start, settled = fastica(principal.whitened, ica.rng)
        rotation = picard_step(principal.whitened, start, _TOLERANCE)
    spread = sample.std()
    ica.info, ica.ch_names, ica.current_fit, ica.reject_ = info, info.ch_names, "raw", None
    ica.n_components_, ica.n_samples_, ica.n_iter_ = len(rotation), sample.shape[1], 1
    ica.pre_whitener_ = np.full((len(sample), 1), spread)
    ica.pca_mean_, ica.pca_components_ = principal.mean / spread, principal.axes
    ica.pca_explained_variance_ = principal.variances / spread**2
    unmixing = rotation / np.sqrt(ica.pca_explained_variance_[: len(rotation)])
    mixing = np.linalg.pinv(unmixing)
    largest_first = np.argsort(np.sum(mixing**2, axis=0))[::-1]
    ica.unmixing_matrix_, ica.mixing_matrix_ = unmixing[largest_first], mixing[:, largest_first]
    return settled


def spectral_sample(spectra: np.ndarray, flattening: float, n_components: int) -> np.ndarray:
    """Return what an ICA is fitted on, from complex `spectra` (channels, freqs, frames).

    An ICA of the time course cannot separate what goes on throughout, as a tense muscle or
    restless eyes do, since that is all but Gaussian. Among short-time Fourier coefficients, a
    source stands out by its spectrum as well as by its bursts (Hyvärinen et al. 2010). Each
    frequency is divided by its usual size, raised to the power `flattening`.
    """
    spectra = spectra - spectra.mean(axis=2, keepdims=True)  # what an offset leaks
    power = np.abs(spectra) ** 2
    usual = typical_power(power)
    weights = (usual.mean() / np.maximum(usual, 1e-6 * usual.max())) ** (flattening / 2)
    n_wanted = samples_needed(n_components) // (2 * len(usual))
    # Evenly spaced frames could miss the few bursts of a long recording.
    loudest = np.argsort(weights**2 @ power.sum(axis=0), kind="stable")[-n_wanted // 4 :]
    spaced = np.arange(0, spectra.shape[2], max(1, spectra.shape[2] // n_wanted))
    chosen = spectra[..., np.union1d(spaced, loudest)] * weights[:, None]
    sample = np.hstack([part.reshape(len(spectra), -1) for part in (chosen.real, chosen.imag)])
    return sample - sample.mean(axis=1, keepdims=True)


def rank_of(sample: np.ndarray) -> int:
    """The reference and each interpolated channel cost a dimension; so may earlier cleaning."""
    variances = np.linalg.eigvalsh(np.cov(sample))
    return int(np.sum(variances > 1e-9 * variances[-1]))


def samples_needed(n_components: int) -> int:
    """A fit needs some tens of samples for each weight, and no more."""
    return max(20_000, 20 * n_components**2)
