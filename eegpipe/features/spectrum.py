"""Power spectra of a block, and their sums over bands. The spectral features share these."""

import functools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import fft

from eegpipe.core.bands import Band, band_edges
from eegpipe.features.kernels.burg import burg_density
from eegpipe.features.kernels.compiled import kernel, mean_of
from eegpipe.features.kernels.welch import tapered_segments, welch
from eegpipe.features.plan import Block, Layout, positive_number, whole_number
from eegpipe.runtime.errors import SettingError, unknown

BURG_ORDER = 16
_BURG_RESOLUTION = 0.125


class Estimator(NamedTuple):
    """A way to take the spectrum. `size` is Welch's segment in samples, or Burg's order."""

    method: str
    sfreq: float
    size: int = 0


class Spectrum(NamedTuple):
    """`density` is (windows, channels, bins) in µV²/Hz; bin k lies at `k * resolution` Hz."""

    density: np.ndarray
    resolution: float


def choose_estimator(
    layout: Layout,
    method: str,
    segment: float | None = None,
    *,
    order: int = BURG_ORDER,
    bands: bool = True,
) -> Estimator:
    """The estimator that `method` names, once it is known to put a bin in every band."""
    if method not in ("welch", "stft", "burg"):
        raise unknown("method", method, ("welch", "stft", "burg"))
    layout.require(8)
    least = require_resolution(layout) if bands else 8
    if method == "stft":
        return Estimator(method, layout.sfreq)
    if method == "burg":
        layout.require(3 * whole_number("order", order, most=int(layout.sfreq)))
        return Estimator(method, layout.sfreq, order)
    if segment is None:
        return Estimator(
            method, layout.sfreq, min(max(round(layout.sfreq), least), layout.n_samples)
        )
    if round(positive_number("segment", segment) * layout.sfreq) < least:
        raise SettingError(f"needs a segment of at least {least / layout.sfreq:.3g} s.")
    layout.require(round(segment * layout.sfreq), " to hold one segment")
    return Estimator(method, layout.sfreq, round(segment * layout.sfreq))


def require_resolution(layout: Layout) -> int:
    """Refuse windows too short to put a bin in every band. Returns the least length."""
    least = samples_to_resolve(layout)
    layout.require(least, f" to resolve the band {_narrowest(layout).name}")
    return least


def samples_to_resolve(layout: Layout) -> int:
    """Return the least length whose transform has a bin in every band."""
    narrowest = _narrowest(layout)
    return int(np.ceil(layout.sfreq / (narrowest.high - narrowest.low) - 1e-6))


def _narrowest(layout: Layout) -> Band:
    return min(layout.bands, key=lambda band: band.high - band.low)


def spectrum(block: Block, estimator: Estimator) -> Spectrum:
    """The one-sided power spectral density of each signal.

    "welch" averages Hamming segments that overlap by half, and "stft" is one Hann segment over
    the whole window. Each segment loses its mean first.
    """
    method, sfreq, size = estimator
    if method == "burg":
        length = 2 * round(sfreq / _BURG_RESOLUTION / 2)
        density = burg_density(block.signals, size, length // 2, sfreq)
    else:
        length = size or block.x.shape[2]
        density = welch(block.signals, _taper("hamming" if size else "hann", length), sfreq)
    return Spectrum(density.reshape(*block.x.shape[:2], -1), sfreq / length)


def fourier(block: Block, taper: str) -> np.ndarray:
    """The transform of each whole window less its mean, shaped (windows, channels, bins)."""
    segments = tapered_segments(block.signals, _taper(taper, block.x.shape[2]))
    return fft.rfft(segments, overwrite_x=True).reshape(*block.x.shape[:2], -1)


def segment_transforms(block: Block, length: int) -> np.ndarray:
    """The transforms of Hann segments that overlap by half: (windows, channels, segments, bins)."""
    segments = tapered_segments(block.signals, _taper("hann", length))
    return fft.rfft(segments, overwrite_x=True).reshape(*block.x.shape[:2], segments.shape[1], -1)


def band_slices(
    block: Block, taper: str, layout: Layout
) -> Iterator[tuple[np.ndarray, int, slice, np.ndarray]]:
    """For the windows of each IAF and for each band: which windows, band and bins, and the bins."""
    transform = block.shared(fourier, taper)
    bins = band_bins(layout.bands, block.iaf, layout.sfreq / block.x.shape[2])
    for iaf in np.unique(block.iaf):
        windows = np.flatnonzero(block.iaf == iaf)
        for band, (first, stop) in enumerate(bins[windows[0]]):
            yield windows, band, slice(first, stop), transform[windows, :, first:stop]


def band_power(block: Block, estimator: Estimator, bands: tuple[Band, ...]) -> np.ndarray:
    """The variance in each band, in µV², shaped (windows, bands, channels)."""
    density, resolution = block.shared(spectrum, estimator)
    return sum_bins(density, band_bins(bands, block.iaf, resolution)) * resolution


def band_bins(bands: tuple[Band, ...], iaf: np.ndarray, resolution: float) -> np.ndarray:
    """The first and past-the-last bin of each band, shaped (windows, bands, 2)."""
    return np.ceil(band_edges(bands, iaf) / resolution - 1e-9).astype(np.int64)


@kernel
def sum_bins(density: np.ndarray, bins: np.ndarray) -> np.ndarray:
    """Sums over the bins of each band, shaped (windows, bands, channels)."""
    n_windows, n_channels, _ = density.shape
    sums = np.empty((n_windows, bins.shape[1], n_channels))
    for w in range(n_windows):
        for c in range(n_channels):
            for b in range(bins.shape[1]):
                inside = density[w, c, bins[w, b, 0] : bins[w, b, 1]]
                sums[w, b, c] = mean_of(inside) * len(inside)
    return sums


@functools.lru_cache(maxsize=16)
def _taper(name: str, length: int) -> np.ndarray:
    """A periodic taper with a mean square of 1. Tukey's is flat for three quarters of it."""
    phase = np.arange(length) / length
    if name == "tukey":
        phase = np.minimum(4 * np.minimum(phase, 1 - phase), 0.5)
    pedestal = {"boxcar": 1.0, "hamming": 0.54, "hann": 0.5, "tukey": 0.5}[name]
    taper = pedestal - (1 - pedestal) * np.cos(2 * np.pi * phase)
    return taper / np.sqrt(np.mean(taper**2))
