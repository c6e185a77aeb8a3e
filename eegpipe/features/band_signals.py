"""A feature of the waveform, computed on the signal of each frequency band."""

import numpy as np
from scipy import fft

from eegpipe.features import spectrum as spectra
from eegpipe.features.plan import Block, Layout, Plan

# A band in which a signal has nothing keeps this trace, as no block may hold a constant signal.
_TRACE = 1e-30


def in_each_band(plan: Plan, layout: Layout) -> Plan:
    """Return the plan that repeats this one on each band's signal, with the band in its columns."""
    spectra.require_resolution(layout)

    def compute(block: Block) -> np.ndarray:
        values = [plan.compute(Block(x, block.iaf)) for x in _band_passed(block, layout)]
        return np.hstack([own.reshape(len(block.x), -1) for own in values])

    columns = [column._replace(band=band) for band in layout.bands for column in plan.columns]
    return Plan(columns, compute)


def _band_passed(block: Block, layout: Layout) -> np.ndarray:
    """Each window with only the Fourier bins of one band: (bands, windows, channels, samples)."""
    n = block.x.shape[2]
    kept = np.zeros((len(layout.bands), *block.x.shape[:2], n // 2 + 1), dtype=complex)
    for windows, band, inside, bins in spectra.band_slices(block, "boxcar", layout):
        kept[band, windows, :, inside] = bins
    kept[..., 1] += _TRACE
    return fft.irfft(kept, n)
