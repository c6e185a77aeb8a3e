"""How channels move together in each band: phase locking and covariance."""

from collections.abc import Sequence

import numpy as np
from scipy import fft

from eegpipe.core.matrix.columns import Column
from eegpipe.features import spectrum as spectra
from eegpipe.features.kernels.compiled import TINY
from eegpipe.features.plan import Block, Layout, Plan
from eegpipe.features.registry import Bands, register
from eegpipe.runtime.errors import SettingError

# A band's analytic signal is sampled at this many times its width, and never above the data's rate.
_OVERSAMPLING = 8


@register("plv", Bands.ALWAYS)
def phase_locking_value(layout: Layout) -> Plan:
    """|mean exp(i(φ₁ − φ₂))| for every pair, with φ the phase of the band's analytic signal."""
    if len(layout.ch_names) < 2:
        raise SettingError("needs two channels or more.")
    spectra.require_resolution(layout)
    pairs = np.triu_indices(len(layout.ch_names), 1)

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

    return Plan(_pair_columns(layout, pairs, ""), compute)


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

    return Plan(_pair_columns(layout, pairs, "µV²"), compute)


def _pair_columns(layout: Layout, pairs: tuple[np.ndarray, ...], unit: str) -> list[Column]:
    names = layout.ch_names
    sites = [(names[i],) if i == j else (names[i], names[j]) for i, j in zip(*pairs, strict=True)]
    return [Column(site, unit, band) for band in layout.bands for site in sites]
