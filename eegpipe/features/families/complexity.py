"""How irregular a signal is: its entropies, and the share of it that is not periodic."""

import numpy as np

from eegpipe.features import spectrum as spectra
from eegpipe.features.kernels.compiled import TINY, kernel, range_of
from eegpipe.features.kernels.series import entropy_of
from eegpipe.features.plan import Block, Layout, Plan, whole_number
from eegpipe.features.registry import Bands, register


@register("spectral_entropy", Bands.ON_REQUEST)
def spectral_entropy(
    layout: Layout, *, method: str = "welch", segment: float | None = None, normalize: bool = False
) -> Plan:
    """−Σ p ln p over the bins of the spectrum; with `normalize`, as a share of its maximum."""
    estimator = spectra.choose_estimator(layout, method, segment, bands=False)

    def compute(block: Block) -> np.ndarray:
        density = block.shared(spectra.spectrum, estimator).density
        entropy = _entropies(density.reshape(-1, density.shape[2]))
        return entropy / np.log(density.shape[2]) if normalize else entropy

    return Plan(layout.per_channel("" if normalize else "nat"), compute)


@register("shannon_entropy", Bands.ON_REQUEST)
def shannon_entropy(layout: Layout, *, bins: int = 16) -> Plan:
    """−Σ p ln p over a histogram of the amplitudes, from the least to the greatest."""
    layout.require(2 * whole_number("bins", bins, least=2))
    return Plan(layout.per_channel("nat"), lambda b: _entropies(_histograms(b.signals, bins)))


@register("c0", Bands.ON_REQUEST)
def c0_complexity(layout: Layout, *, threshold: float = 1.0) -> Plan:
    """The share of the energy in the Fourier bins with at most `threshold` times the mean power."""
    layout.require(8)

    def compute(block: Block) -> np.ndarray:
        n, transform = block.x.shape[2], block.shared(spectra.fourier, "boxcar")
        return _c0(transform.reshape(-1, n // 2 + 1), n, float(threshold))

    return Plan(layout.per_channel(""), compute)


@kernel
def _entropies(weights: np.ndarray) -> np.ndarray:
    out = np.empty(len(weights))
    for s in range(len(weights)):
        out[s] = entropy_of(weights[s])
    return out


@kernel
def _histograms(signals: np.ndarray, bins: int) -> np.ndarray:
    counts = np.zeros((len(signals), bins))
    tally_indices, tally = np.empty(signals.shape[1], np.uint32), np.empty(4 * bins, np.uint32)
    for s in range(len(signals)):
        x = signals[s]
        low, high = range_of(x)
        scale = bins / (high - low)
        # Neighbouring samples fall in the same bin; four tallies keep them from queueing for it.
        for i in range(len(x)):
            tally_indices[i] = 4 * np.int32(min((x[i] - low) * scale + 1e-9, bins - 1.0)) + (i & 3)
        tally[:] = 0
        for i in range(len(x)):
            tally[tally_indices[i]] += 1
        for i in range(4 * bins):
            counts[s, i // 4] += tally[i]
    return counts


@kernel
def _c0(transforms: np.ndarray, n: int, threshold: float) -> np.ndarray:
    out, power = np.empty(len(transforms)), np.empty(transforms.shape[1])
    multiplicity = np.ones(len(power))  # how often each bin occurs in the two-sided spectrum
    multiplicity[1 : (n + 1) // 2] = 2.0
    for s in range(len(transforms)):
        z, total, weak = transforms[s], 0.0, 0.0
        for i in range(len(z)):
            power[i] = z[i].real ** 2 + z[i].imag ** 2
            total += multiplicity[i] * power[i]
        for i in range(len(z)):
            weak += multiplicity[i] * power[i] if power[i] <= threshold * total / n else 0.0
        out[s] = weak / (total + TINY)
    return out
