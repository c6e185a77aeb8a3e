"""Features of the power in each band."""

import math
from collections.abc import Sequence

import numpy as np

from eegpipe.core.bands import Band
from eegpipe.core.matrix.columns import Column
from eegpipe.features import spectrum as spectra
from eegpipe.features.kernels.compiled import TINY, kernel
from eegpipe.features.plan import Block, Layout, Plan, whole_number
from eegpipe.features.registry import Bands, register
from eegpipe.runtime.errors import SettingError, unknown


@register("de", Bands.ALWAYS)
def differential_entropy(layout: Layout, *, method: str = "stft") -> Plan:
    """½ ln(2πe σ²), with σ² the variance in the band."""
    estimator = spectra.choose_estimator(layout, method)

    def compute(block: Block) -> np.ndarray:
        variance = block.shared(spectra.band_power, estimator, layout.bands)
        return 0.5 * np.log(2 * math.pi * math.e * variance + TINY)

    return Plan(layout.per_band("nat"), compute)


@register("psd", Bands.ALWAYS)
def power_spectral_density(
    layout: Layout,
    *,
    method: str = "welch",
    segment: float | None = None,
    log: bool = False,
    parts: int = 1,
) -> Plan:
    """The mean power spectral density in each band, or in equal `parts` of it; or its logarithm."""
    bands = tuple(
        part for band in layout.bands for part in band.split(whole_number("parts", parts))
    )
    if segment is None and parts > 1:  # as many bins in a part as a whole band would have
        segment = min(parts, layout.n_samples / layout.sfreq)
        spectra.require_resolution(layout.with_bands(bands))
    estimator = spectra.choose_estimator(layout.with_bands(bands), method, segment)

    def compute(block: Block) -> np.ndarray:
        density, resolution = block.shared(spectra.spectrum, estimator)
        bins = spectra.band_bins(bands, block.iaf, resolution)
        mean = spectra.sum_bins(density, bins) / np.diff(bins)
        return np.log(mean + TINY) if log else mean

    unit = "ln(µV²/Hz)" if log else "µV²/Hz"
    columns = [
        Column((name,), unit, band, f"part{i % parts + 1}" if parts > 1 else None)
        for i, band in enumerate(bands)
        for name in layout.ch_names
    ]
    return Plan(columns, compute)


@register("spectrum", Bands.NEVER)
def log_spectrum(layout: Layout, *, highest: float = 50.0) -> Plan:
    """The logarithm of Welch's density at each of its frequencies, which are 1 Hz apart."""
    estimator = spectra.choose_estimator(layout, "welch", bands=False)
    step, (low, high) = layout.sfreq / estimator.size, layout.pass_band
    freqs = step * np.arange(estimator.size // 2)
    bins = np.flatnonzero(
        (freqs > 0) & (freqs >= low - 0.01) & (freqs <= min(high, highest) + 0.01)
    )
    if not len(bins):
        raise SettingError(f"finds no frequency of the data up to {highest:g} Hz.")

    def compute(block: Block) -> np.ndarray:
        density = block.shared(spectra.spectrum, estimator).density
        return np.log(density[..., bins] + TINY).swapaxes(1, 2)

    bands = tuple(Band(f"{f:.3g}Hz", f - step / 2, f + step / 2) for f in freqs[bins].tolist())
    return Plan(layout.with_bands(bands).per_band("ln(µV²/Hz)"), compute)


@register("ar_power", Bands.ALWAYS)
def autoregressive_power(layout: Layout, *, order: int = spectra.BURG_ORDER) -> Plan:
    """The power in each band of the spectrum of a Burg autoregressive model."""
    estimator = spectra.choose_estimator(layout, "burg", order=order)
    return Plan(
        layout.per_band("µV²"),
        lambda block: block.shared(spectra.band_power, estimator, layout.bands),
    )


@register("relative_power", Bands.ALWAYS)
def relative_power(layout: Layout, *, method: str = "welch", segment: float | None = None) -> Plan:
    """Each band's share of the power from the lowest edge of the bands to the highest."""
    if len(layout.bands) < 2:
        raise SettingError("needs two bands or more, since one band is all of itself.")
    estimator = spectra.choose_estimator(layout, method, segment)
    bands = (*layout.bands, _spanning_band("all", layout.bands))

    def compute(block: Block) -> np.ndarray:
        power = block.shared(spectra.band_power, estimator, bands)
        return power[:, :-1] / (power[:, -1:] + TINY)

    return Plan(layout.per_band(""), compute)


@register("band_ratio", Bands.ALWAYS)
def band_ratio(
    layout: Layout,
    *,
    ratios: str | Sequence[str] = "beta/theta",
    method: str = "welch",
    segment: float | None = None,
) -> Plan:
    """The power of one band over that of another. "beta" also stands for beta1, beta2..."""
    ratios = [ratios] if isinstance(ratios, str) else list(ratios)
    if not ratios or any(ratio.count("/") != 1 for ratio in ratios):
        raise SettingError(f"ratios are written as 'beta/theta', not {ratios}.")
    estimator = spectra.choose_estimator(layout, method, segment)
    bands = tuple(
        _band_named(name.strip(), layout) for ratio in ratios for name in ratio.split("/")
    )
    layout.unnamed_bands.extend(bands)

    def compute(block: Block) -> np.ndarray:
        power = block.shared(spectra.band_power, estimator, bands)
        return power[:, ::2] / (power[:, 1::2] + 1e-12 * power[:, ::2] + TINY)

    return Plan(layout.per_measure(dict.fromkeys(ratios, "")), compute)


@register("peak_frequency", Bands.ALWAYS)
def peak_frequency(
    layout: Layout, *, peak: str = "gravity", method: str = "welch", segment: float | None = None
) -> Plan:
    """The centre of gravity of each band's spectrum, or with `peak="maximum"` its highest bin."""
    if peak not in ("gravity", "maximum"):
        raise unknown("peak", peak, ("gravity", "maximum"))
    estimator = spectra.choose_estimator(layout, method, segment)

    def compute(block: Block) -> np.ndarray:
        density, resolution = block.shared(spectra.spectrum, estimator)
        bins = spectra.band_bins(layout.bands, block.iaf, resolution)
        return _peak_bins(density, bins, peak == "gravity") * resolution

    return Plan(layout.per_band("Hz"), compute)


def _band_named(name: str, layout: Layout) -> Band:
    parts = [band for band in layout.bands if name in (band.name, band.name.rstrip("0123456789"))]
    if not parts:
        raise unknown("band", name, [band.name for band in layout.bands])
    return _spanning_band(name, parts)


def _spanning_band(name: str, bands: Sequence[Band]) -> Band:
    first, last = min(bands, key=lambda band: band.low), max(bands, key=lambda band: band.high)
    return Band(name, first.low, last.high, (first.shift[0], last.shift[1]))


@kernel
def _peak_bins(density: np.ndarray, bins: np.ndarray, gravity: bool) -> np.ndarray:
    out = np.empty((density.shape[0], bins.shape[1], density.shape[1]))
    for w, b, c in np.ndindex(out.shape):
        inside = density[w, c, bins[w, b, 0] : bins[w, b, 1]]
        total, moment = TINY, 0.0
        for i in range(len(inside)):
            total += inside[i]
            moment += i * inside[i]
        out[w, b, c] = bins[w, b, 0] + (moment / total if gravity else np.argmax(inside))
    return out
