"""Power spectra of a block, and their sums over bands. The spectral features share these."""

import functools
from typing import NamedTuple

import numpy as np
from scipy import fft

from eegpipe.core.bands import Band, band_edges
from eegpipe.core.errors import SettingError, unknown
from eegpipe.features.compiled import kernel, mean_of
from eegpipe.features.plan import Block, Layout


class Estimator(NamedTuple):
    """A way to take the spectrum. `segment` is in samples, and None means the whole window."""

    sfreq: float
    segment: int | None
    taper: str


class Spectrum(NamedTuple):
    """`density` is (windows, channels, bins) in µV²/Hz; bin k lies at `k * resolution` Hz."""

    density: np.ndarray
    resolution: float


def choose_estimator(layout: Layout, method: str, segment: float | None = None) -> Estimator:
    """The estimator that `method` names, once it is known to put a bin in every band."""
    if method not in ("welch", "stft"):
        raise unknown("method", method, ("welch", "stft"))
    narrowest = min(layout.bands, key=lambda band: band.high - band.low)
    least = layout.sfreq / (narrowest.high - narrowest.low)
    layout.require(max(least, 8), f" to resolve the band {narrowest.name}")
    if method == "stft":
        return Estimator(layout.sfreq, None, "hann")
    if segment is None:
        length = max(round(layout.sfreq), int(np.ceil(least)))
        return Estimator(layout.sfreq, min(length, layout.n_samples), "hamming")
    if segment * layout.sfreq < least:
        raise SettingError(f"segment={segment:g} s is too short for the band {narrowest.name}.")
    layout.require(round(segment * layout.sfreq), " to hold one segment")
    return Estimator(layout.sfreq, round(segment * layout.sfreq), "hamming")


def spectrum(block: Block, estimator: Estimator) -> Spectrum:
    """Welch's estimate: half-overlapping segments, each less its mean, and tapered."""
    length = estimator.segment or block.x.shape[2]
    taper, scale = _taper(estimator.taper, length, estimator.sfreq)
    transforms = fft.rfft(_tapered_segments(block.signals, taper), overwrite_x=True)
    density = _mean_power(transforms.view(np.float64), scale)
    return Spectrum(density.reshape(*block.x.shape[:2], -1), estimator.sfreq / length)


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
def _taper(name: str, length: int, sfreq: float) -> tuple[np.ndarray, np.ndarray]:
    """The periodic taper, and the factor for each bin that makes a one-sided density."""
    pedestal = {"hann": 0.5, "hamming": 0.54}[name]
    taper = pedestal - (1 - pedestal) * np.cos(2 * np.pi * np.arange(length) / length)
    scale = np.full(length // 2 + 1, 1 / (sfreq * np.sum(taper**2)))
    scale[1 : (length + 1) // 2] *= 2
    return taper, scale


@kernel
def _tapered_segments(signals: np.ndarray, taper: np.ndarray) -> np.ndarray:
    length = len(taper)
    hop = length - length // 2
    segments = np.empty((len(signals), (signals.shape[1] - length) // hop + 1, length))
    for s in range(len(signals)):
        for k in range(segments.shape[1]):
            x, out = signals[s, k * hop : k * hop + length], segments[s, k]
            mean = mean_of(x)
            for i in range(length):
                out[i] = (x[i] - mean) * taper[i]
    return segments


@kernel
def _mean_power(interleaved: np.ndarray, scale: np.ndarray) -> np.ndarray:
    n_signals, n_segments, _ = interleaved.shape
    power = np.zeros((n_signals, len(scale)))
    for s in range(n_signals):
        out = power[s]
        for k in range(n_segments):
            z = interleaved[s, k]
            for i in range(len(scale)):
                out[i] += (z[2 * i] ** 2 + z[2 * i + 1] ** 2) * (scale[i] / n_segments)
    return power
