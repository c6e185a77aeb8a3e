"""Features of the power in each band."""

import math

import numpy as np

from eegpipe.features import spectrum as spectra
from eegpipe.features.compiled import TINY
from eegpipe.features.plan import Block, Layout, Plan
from eegpipe.features.registry import register


@register("de")
def differential_entropy(layout: Layout, *, method: str = "stft") -> Plan:
    """½ ln(2πe σ²), with σ² the variance in the band."""
    estimator = spectra.choose_estimator(layout, method)

    def compute(block: Block) -> np.ndarray:
        variance = block.shared(spectra.band_power, estimator, layout.bands)
        return 0.5 * np.log(2 * math.pi * math.e * variance + TINY)

    return Plan(layout.per_band("nat"), compute)


@register("psd")
def power_spectral_density(
    layout: Layout, *, method: str = "welch", segment: float | None = None, log: bool = False
) -> Plan:
    """The mean power spectral density in each band, or its logarithm."""
    estimator = spectra.choose_estimator(layout, method, segment)

    def compute(block: Block) -> np.ndarray:
        density, resolution = block.shared(spectra.spectrum, estimator)
        bins = spectra.band_bins(layout.bands, block.iaf, resolution)
        mean = spectra.sum_bins(density, bins) / np.diff(bins)
        return np.log(mean + TINY) if log else mean

    return Plan(layout.per_band("ln(µV²/Hz)" if log else "µV²/Hz"), compute)
