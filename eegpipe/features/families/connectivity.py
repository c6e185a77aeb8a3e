"""How channels move together in each band: phase locking, coherence, lag and covariance."""

from collections.abc import Callable, Sequence

import numpy as np
from scipy import fft

from eegpipe.features import spectrum as spectra
from eegpipe.features.kernels.compiled import TINY, kernel
from eegpipe.features.plan import Block, Layout, Plan, for_each_length, positive_number
from eegpipe.features.registry import Bands, register
from eegpipe.runtime.errors import SettingError

# A band's analytic signal is sampled at this many times its width, and never above the data's rate.
_OVERSAMPLING = 8
# An imaginary part below this share of the cross-spectrum's size is only rounding.
_LEAST_LAG = 1e-10


@register("plv", Bands.ALWAYS)
def phase_locking_value(layout: Layout) -> Plan:
    """|mean exp(i(φ₁ − φ₂))| for every pair, with φ the phase of the band's analytic signal."""
    pairs = layout.pairs()
    spectra.require_resolution(layout)

    def compute(block: Block) -> np.ndarray:
        out = np.empty((len(block.x), len(layout.bands), len(pairs[0])))
        for windows, band, _, bins in spectra.band_slices(block, "boxcar", layout):
            # Moving the band down to 0 Hz turns every phase alike, and leaves their differences.
            length = min(block.x.shape[2], fft.next_fast_len(_OVERSAMPLING * bins.shape[2]))
            phasors = fft.ifft(bins, length)
            phasors *= 1 / (np.abs(phasors) + TINY)
            locking = phasors @ phasors.conj().swapaxes(1, 2)
            out[windows, band] = np.abs(locking[:, pairs[0], pairs[1]]) / length
        return out

    return Plan(layout.per_band_and_pair(pairs, ""), compute)


@register("coherence", Bands.ALWAYS)
@for_each_length
def coherence(layout: Layout, *, segment: float | None = None, squared: bool = True) -> Plan:
    """The mean over a band's bins of |Σ X Y*|² / (Σ |X|² Σ |Y|²), or of its root.

    X and Y are the transforms of two channels, and the sums run over the window's segments.
    """
    return _over_segments(layout, segment, lambda re, im, bins: _coherences(re, im, bins, squared))


@register("wpli", Bands.ALWAYS)
@for_each_length
def weighted_phase_lag_index(
    layout: Layout, *, segment: float | None = None, pooled: bool = True
) -> Plan:
    """|Σ Im X Y*| / Σ |Im X Y*| (Vinck et al. 2011), and 0 for channels that have no lag at all.

    The sums run over the window's segments and the band's bins. Without `pooled` they run over the
    segments alone, and the bins are averaged afterwards.
    """
    return _over_segments(layout, segment, lambda re, im, bins: _lag_indices(re, im, bins, pooled))


@register("covariance", Bands.ALWAYS)
def covariance(layout: Layout, frequencies: Sequence[float] | None = None) -> Plan:
    """The upper triangle, diagonal included, of each band's covariance between channels.

    `frequencies` keeps only the bands whose middle lies between these two, if there are any.
    """
    layout = layout if frequencies is None else layout.within(frequencies)
    spectra.require_resolution(layout)
    pairs = np.triu_indices(len(layout.ch_names))

    def compute(block: Block) -> np.ndarray:
        out = np.empty((len(block.x), len(layout.bands), len(pairs[0])))
        for windows, band, _, bins in spectra.band_slices(block, "tukey", layout):
            parts = np.ascontiguousarray(bins).view(np.float64)
            out[windows, band] = (parts @ parts.swapaxes(1, 2))[:, pairs[0], pairs[1]]
        return out * (2 / block.x.shape[2] ** 2)

    return Plan(layout.per_band_and_pair(pairs, "µV²"), compute)


def _over_segments(
    layout: Layout, segment: float | None, measure: Callable[..., np.ndarray]
) -> Plan:
    """Plan a measure that compares at least three segments, each of which resolves every band."""
    pairs, least = layout.pairs(), spectra.samples_to_resolve(layout)
    length = max(least, min(round(layout.sfreq), 2 * (layout.n_samples // 4)))
    if segment is not None:
        length = round(positive_number("segment", segment) * layout.sfreq)
    if length < least:
        raise SettingError(f"needs a segment of at least {least / layout.sfreq:.3g} s.")
    layout.require(2 * length + length % 2, " to hold three segments that overlap by half")

    def compute(block: Block) -> np.ndarray:
        bins = spectra.band_bins(layout.bands, block.iaf, layout.sfreq / length)
        transforms = block.shared(spectra.segment_transforms, length)[..., : bins.max()]
        transforms = transforms.transpose(0, 3, 2, 1)  # so that the loops over channels vectorise
        parts = map(np.ascontiguousarray, (transforms.real, transforms.imag))
        return measure(*parts, bins)[..., pairs[0], pairs[1]]

    return Plan(layout.per_band_and_pair(pairs, ""), compute)


@kernel
def _coherences(re: np.ndarray, im: np.ndarray, bins: np.ndarray, squared: bool) -> np.ndarray:
    """From (windows, bins, segments, channels) to (windows, bands, channels, later channels)."""
    n_windows, _, n_segments, n = re.shape
    out = np.zeros((n_windows, bins.shape[1], n, n))
    real, imaginary, power = np.empty(n), np.empty(n), np.empty(n)
    for w, band in np.ndindex(n_windows, bins.shape[1]):
        first, stop = bins[w, band]
        for f in range(first, stop):
            power[:] = np.sum(re[w, f] ** 2 + im[w, f] ** 2, axis=0)
            for i in range(n - 1):
                real[:], imaginary[:] = 0.0, 0.0
                for k in range(n_segments):
                    a, b, c, d = re[w, f, k, i], im[w, f, k, i], re[w, f, k, i:], im[w, f, k, i:]
                    for j in range(n - i):
                        real[j] += a * c[j] + b * d[j]
                        imaginary[j] += b * c[j] - a * d[j]
                row, others = out[w, band, i, i:], power[i:]
                for j in range(n - i):
                    share = (real[j] ** 2 + imaginary[j] ** 2) / (power[i] * others[j] + TINY)
                    row[j] += (share if squared else np.sqrt(share)) / (stop - first)
    return np.minimum(out, 1.0)


@kernel
def _lag_indices(re: np.ndarray, im: np.ndarray, bins: np.ndarray, pooled: bool) -> np.ndarray:
    """From (windows, bins, segments, channels) to (windows, bands, channels, later channels)."""
    n_windows, _, n_segments, n = re.shape
    out = np.zeros((n_windows, bins.shape[1], n, n))
    signed, absolute = np.empty(n), np.empty(n)
    for w, band in np.ndindex(n_windows, bins.shape[1]):
        first, stop = bins[w, band]
        width = stop - first if pooled else 1
        for start in range(first, stop, width):
            x, y = re[w, start : start + width], im[w, start : start + width]
            size = np.sqrt(np.sum(np.sum(x**2 + y**2, axis=0), axis=0))
            for i in range(n - 1):
                signed[:], absolute[:] = 0.0, 0.0
                for f, k in np.ndindex(width, n_segments):
                    a, b, c, d = x[f, k, i], y[f, k, i], x[f, k, i:], y[f, k, i:]
                    for j in range(n - i):
                        lag = b * c[j] - a * d[j]
                        signed[j] += lag
                        absolute[j] += abs(lag)
                row, others = out[w, band, i, i:], size[i:]
                for j in range(n - i):
                    has_lag = absolute[j] > _LEAST_LAG * size[i] * others[j]
                    index = abs(signed[j]) / (absolute[j] + TINY) if has_lag else 0.0
                    row[j] += index * width / (stop - first)
    return np.minimum(out, 1.0)
