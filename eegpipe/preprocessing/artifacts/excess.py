"""Telling the artefact in a component from the brain signal that the component also holds.

The head has more sources than electrodes, so no component is pure. Its power at frequency f and
time t is modelled as brain(f) + spectrum(f) * strength(t), and a Wiener filter takes the second
term. Between blinks and bursts, and in bands that they do not reach, the component stays.
"""

import functools
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import ndimage, signal

from eegpipe.runtime.medians import medians

_FRAME_SECONDS = 0.5
# The brain's level is read off the quietest frames, since an artefact may fill most others.
_QUIET_SHARE = 0.3
# Up to this multiple of its level, power is the brain's own fluctuation.
_FLUCTUATION = 1.5
_MARGIN = 2.0
_TINY = 1e-40
_BLOCK_FRAMES = 2048

Band = tuple[float, float]


@dataclass(frozen=True)
class Excess:
    """The model of one component's power.

    Attributes
    ----------
    brain, spectrum : ndarray of shape (n_freqs,)
    strength : ndarray of shape (n_frames,)
        By how many times the brain's level it is exceeded, in the artefact's own band.
    """

    brain: np.ndarray
    spectrum: np.ndarray
    strength: np.ndarray

    @classmethod
    def fit(
        cls, power: np.ndarray, in_band: np.ndarray, typical: np.ndarray, margin: float = 1.0
    ) -> Self:
        """Fit to `power` (freqs, frames). `in_band` marks the frequencies that the artefact rules.

        An artefact that never rests leaves no quiet frame, so the brain's level is capped at
        `typical`, which is that of the median component. It is then raised by the factor `margin`.
        """
        # The power of Gaussian noise in one bin is exponentially distributed.
        parts = np.array_split(power, min(len(power), 1 + power.size // 2**22))
        quiet = np.concatenate([np.quantile(part, _QUIET_SHARE, axis=1) for part in parts])
        quiet /= -np.log(1 - _QUIET_SHARE)
        brain = margin * np.minimum(quiet, typical) + _TINY
        level = (power[in_band] / brain[in_band, None]).mean(axis=0)
        strength = np.maximum(ndimage.uniform_filter1d(level, 3) - _FLUCTUATION, 0)
        spectrum = (power @ strength - brain * strength.sum()) / (strength @ strength + _TINY)
        return cls(brain, np.maximum(spectrum, 0), strength)


def frame_length(sfreq: float) -> int:
    """Return the samples in a frame."""
    return 4 * max(round(_FRAME_SECONDS * sfreq / 4), 1)


def frame_starts(usable: np.ndarray, sfreq: float) -> np.ndarray:
    """Return the first sample of each frame that is usable throughout. Frames overlap by half."""
    length = frame_length(sfreq)
    starts = np.arange(0, len(usable) - length + 1, length // 2)
    unusable = np.flatnonzero(~usable)
    return starts[np.searchsorted(unusable, starts) == np.searchsorted(unusable, starts + length)]


def frequencies(sfreq: float) -> np.ndarray:
    """Return the frequencies of a frame's spectrum."""
    return np.fft.rfftfreq(frame_length(sfreq), 1 / sfreq)


def frame_spectra(x: np.ndarray, starts: np.ndarray, sfreq: float) -> np.ndarray:
    """Return the complex spectra (freqs, frames) of one signal."""
    return spectra_of(np.lib.stride_tricks.sliding_window_view(x, frame_length(sfreq))[starts]).T


def spectra_of(frames: np.ndarray) -> np.ndarray:
    """Return the complex spectra along the last axis, scaled as SciPy's `stft` does."""
    window = _hann(frames.shape[-1])
    return np.fft.rfft(frames * (window / window.sum()))


def typical_power(power: np.ndarray) -> np.ndarray:
    """Return the usual spectrum of the median component, from (components, freqs, frames)."""
    return np.median(medians(power, axis=2), axis=0) / np.log(2)


def artifact_in(
    source: np.ndarray, sfreq: float, band: Band, typical: np.ndarray, *, sparing: bool = False
) -> np.ndarray:
    """Return the part of a component's time course that is an artefact which rules `band`.

    `sparing` leaves more to the brain: what exceeds its level only a little, and most of what lies
    below the band.
    """
    freqs, stft = frequencies(sfreq), _ShortTimeSpectra.of(source, frame_length(sfreq))
    power = np.empty((len(freqs), len(stft.frames)))
    for part, spectra in stft.blocks():
        power[:, part] = spectra.real.T**2 + spectra.imag.T**2
    in_band = (freqs >= band[0]) & (freqs <= band[1])
    model = Excess.fit(power, in_band, typical, _MARGIN if sparing else 1.0)
    del power
    spectrum = model.spectrum
    if band[0] > freqs[1]:  # what is stronger below its band than within, as alpha, is no artefact
        spectrum = np.where(
            freqs < band[0], np.minimum(spectrum, np.median(spectrum[in_band])), spectrum
        )
        if sparing:  # the power of muscle falls with the square of the frequency there
            spectrum = spectrum * np.minimum(freqs / band[0], 1) ** 2

    def wiener_gain(part: slice) -> np.ndarray:
        artifact = np.outer(model.strength[part], spectrum)
        return artifact / (artifact + model.brain)

    return stft.filtered(wiener_gain)[: len(source)]


@dataclass(frozen=True)
class _ShortTimeSpectra:
    """SciPy's `stft` and `istft` at three quarters of overlap, a block of frames at a time."""

    frames: np.ndarray
    window: np.ndarray

    @classmethod
    def of(cls, x: np.ndarray, length: int) -> Self:
        padded = np.pad(np.pad(x, length // 2, mode="reflect"), (0, -len(x) % (length // 4)))
        frames = np.lib.stride_tricks.sliding_window_view(padded, length)[:: length // 4]
        return cls(frames, _hann(length))

    def blocks(self) -> Iterator[tuple[slice, np.ndarray]]:
        """Yield which frames, and their spectra of shape (frames, freqs)."""
        for first in range(0, len(self.frames), _BLOCK_FRAMES):
            part = slice(first, min(first + _BLOCK_FRAMES, len(self.frames)))
            yield part, spectra_of(self.frames[part])

    def filtered(self, gain: Callable[[slice], np.ndarray]) -> np.ndarray:
        """Return the signal with each block's spectra multiplied by its `gain`."""
        n_frames, length = self.frames.shape
        hops, overlap = np.zeros((n_frames + 3, length // 4)), np.zeros((n_frames + 3, length // 4))
        for part, spectra in self.blocks():
            frames = np.fft.irfft(spectra * gain(part), length) * (self.window * self.window.sum())
            for k, quarter in enumerate(np.split(frames, 4, axis=1)):
                hops[part.start + k : part.stop + k] += quarter
        for k, quarter in enumerate(np.split(self.window**2, 4)):
            overlap[k : n_frames + k] += quarter
        hops[2:] /= overlap[2:]
        return hops[2:].ravel()


@functools.cache
def _hann(length: int) -> np.ndarray:
    return signal.get_window("hann", length)
