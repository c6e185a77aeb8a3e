"""What a recording's spectrum and samples show of the equipment, which headers often do not."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from statistics import median  # quicker than NumPy's on a few dozen numbers
from typing import Any, NamedTuple, Self

import numpy as np
from scipy import fft

from eegpipe.runtime.medians import medians

_SEGMENT_SECONDS, _LEAST_SECONDS, _MOST_SEGMENTS, _MOST_CHANNELS = 2.0, 0.5, 24, 12
_N_PARTS = 6  # so that halves and thirds each have their own
_CONTRASTS = ("hum_50", "hum_60", "noise_floor")
# Between 0.7 f and f, the brain's spectrum falls by 6 dB at most, and a filter's by far more.
_LOWEST_ROLL_OFF, _ROLL_OFF_RATIO, _ROLL_OFF_DB = 22.0, 0.7, 14.0
_SMOOTHED_OVER_HZ = 5.0
_BRAIN_BAND = (4.0, 30.0)
_FLOOR_BAND = (0.7, 0.9)  # of the Nyquist frequency
_FINEST_STEP = 0.01  # µV. A finer one is lost in any amplifier's noise.


class Contrast(NamedTuple):
    """A density, and the one that it is held against, both in dB of 1 µV²/Hz."""

    level: float
    against: float


@dataclass(frozen=True)
class EquipmentTraits:
    """Medians over some channels and stretches, so that an artefact or a bad channel moves none.

    Attributes
    ----------
    roll_off : float
        The frequency, in Hz, above which a filter has left little. Without one it is the Nyquist.
    hum_50, hum_60 : Contrast or None
        The mains line against its neighbouring frequencies, if the sampling rate reaches it.
    noise_floor : Contrast
        The frequencies near the Nyquist against those from 4 to 30 Hz.
    resolution : float
        The smallest step between two values, in µV.
    seconds : float
        The length of what was measured.
    parts : tuple of EquipmentTraits or None
        The same for equal parts of a recording, which may have been joined from several.
    """

    roll_off: float
    hum_50: Contrast | None
    hum_60: Contrast | None
    noise_floor: Contrast
    resolution: float
    seconds: float = 0.0
    parts: tuple["EquipmentTraits | None", ...] = ()

    def at(self, second: float) -> "EquipmentTraits | None":
        """Return the traits of the part in which this moment lies."""
        if not self.parts or not 0 <= second < self.seconds:
            return self
        return self.parts[int(second / self.seconds * len(self.parts))]

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any] | None) -> Self | None:
        """Rebuild the record from what JSON holds of it."""
        if not stored:
            return None
        pairs = {name: stored[name] and Contrast(*stored[name]) for name in _CONTRASTS}
        parts = tuple(map(cls.from_dict, stored.get("parts", ())))
        return cls(**{**stored, **pairs, "parts": parts})

    @classmethod
    def of(cls, data: np.ndarray, picks: np.ndarray, sfreq: float, scale: float) -> Self | None:
        """Measure `data`, shaped (pieces, channels, samples). `scale` makes µV of it.

        None is for a recording that is too short, too slow or too damaged to tell.
        """
        if data.shape[2] < _LEAST_SECONDS * sfreq or sfreq < 2 * _BRAIN_BAND[1]:
            return None
        segments, place = _segments(data, picks, sfreq)
        if not len(segments):
            return None
        segments *= scale
        freqs, power = _densities(segments, sfreq)
        whole, seconds = cls._of_segments(segments, freqs, power, sfreq), data.shape[2] / sfreq
        if len(data) > 1 or seconds < _N_PARTS * _SEGMENT_SECONDS:
            return whole
        parts = tuple(
            cls._of_segments(segments[own], freqs, power[own], sfreq) if own.any() else None
            for own in np.equal.outer(np.arange(_N_PARTS), (place * _N_PARTS).astype(int))
        )
        return replace(whole, seconds=seconds, parts=parts)

    @classmethod
    def _of_segments(
        cls, segments: np.ndarray, freqs: np.ndarray, power: np.ndarray, sfreq: float
    ) -> Self:
        # The median of the power of noise is ln 2 of its mean.
        decibels = 10 * np.log10(medians(power, axis=0) / np.log(2) + 1e-20)

        def level(low: float, high: float) -> float:
            return round(median(decibels[(freqs >= low) & (freqs <= high)].tolist()), 2)

        return cls(
            roll_off=round(_roll_off(freqs, decibels, sfreq / 2), 2),
            hum_50=_hum(freqs, power, 50),
            hum_60=_hum(freqs, power, 60),
            noise_floor=Contrast(level(*np.multiply(_FLOOR_BAND, sfreq / 2)), level(*_BRAIN_BAND)),
            resolution=_resolution(segments),
        )


def _segments(data: np.ndarray, picks: np.ndarray, sfreq: float) -> tuple[np.ndarray, np.ndarray]:
    """A row for each of some stretches of some channels, less those that are flat or not finite.

    With them comes the place of each in its piece, from 0 to 1.
    """
    length = min(round(_SEGMENT_SECONDS * sfreq), data.shape[2])
    per_piece = data.shape[2] // length
    piece, place = np.divmod(_spread(len(data) * per_piece, _MOST_SEGMENTS), per_piece)
    channels = picks[_spread(len(picks), _MOST_CHANNELS)]
    starts = zip(piece, place * length, strict=True)
    rows = np.vstack([data[k, channels, start : start + length] for k, start in starts])
    with np.errstate(invalid="ignore"):
        sound = np.isfinite(rows).all(axis=1) & (np.ptp(rows, axis=1) > 0)
    middles = (place + 0.5) * length / data.shape[2]
    return rows[sound].astype(float), middles.repeat(len(channels))[sound]


def _spread(count: int, most: int) -> np.ndarray:
    return np.linspace(0, count - 1, min(count, most)).round().astype(int)


def _densities(segments: np.ndarray, sfreq: float) -> tuple[np.ndarray, np.ndarray]:
    """Blackman's taper lets too little leak to hide a filter."""
    taper = np.blackman(segments.shape[1] + 1)[:-1]
    spectra = fft.rfft((segments - segments.mean(axis=1, keepdims=True)) * taper)
    power = 2 * (spectra.real**2 + spectra.imag**2) / (sfreq * np.sum(taper**2))
    return fft.rfftfreq(len(taper), 1 / sfreq), power


def _roll_off(freqs: np.ndarray, decibels: np.ndarray, nyquist: float) -> float:
    """Where the spectrum falls for good, and below all that came before.

    So neither a notch nor the end of a strong rhythm counts.
    """
    reach = max(round(_SMOOTHED_OVER_HZ / 2 / freqs[1]), 1)
    around = np.add.outer(np.arange(len(freqs)), np.arange(-reach, reach + 1))
    smooth = medians(decibels.take(around, mode="clip"), axis=1)
    lowest_so_far = np.minimum.accumulate(np.where(freqs >= _BRAIN_BAND[0], smooth, np.inf))
    highest_after = np.maximum.accumulate(smooth[::-1])[::-1]
    before = lowest_so_far[(np.arange(len(freqs)) * _ROLL_OFF_RATIO).astype(int)]
    fallen = (freqs >= _LOWEST_ROLL_OFF) & (highest_after <= before - _ROLL_OFF_DB)
    return float(freqs[fallen][0]) if fallen.any() else nyquist


def _hum(freqs: np.ndarray, power: np.ndarray, mains: float) -> Contrast | None:
    """By the mean in dB, since hum often reaches only some of the channels."""
    if mains > freqs[-1] - 2:
        return None
    near = np.abs(freqs - mains) <= 8
    distance = np.abs(freqs[near] - mains)
    # The mean logarithm of the power of noise falls short by Euler's constant.
    decibels = 10 * np.log10(power[:, near] * np.exp(np.euler_gamma) + 1e-20).mean(axis=0)
    line, around = decibels[distance.argmin()], decibels[distance > max(1.5, 2 * freqs[1])]
    return Contrast(round(float(line), 2), round(median(around.tolist()), 2))


def _resolution(segments: np.ndarray) -> float:
    """Within a stretch, since the channels of a file may each have a scale of their own."""
    steps = np.diff(np.sort(segments[_spread(len(segments), 2 * _MOST_CHANNELS)], axis=1))
    smallest = np.where(steps > 0, steps, np.inf).min(axis=1)
    return float(f"{max(median(smallest.tolist()), _FINEST_STEP):.3g}")
