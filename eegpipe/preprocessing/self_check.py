"""Cleaning's check of its own result: what is left of hum and blinks, and what the bands lost."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Self

import mne
import numpy as np
from scipy import fft, signal, special

from eegpipe.core.positions import positions_in
from eegpipe.core.private_apis import samples_of
from eegpipe.core.recording.excerpts import excerpts
from eegpipe.core.settings.sections import MAINS
from eegpipe.preprocessing.artifacts import ocular
from eegpipe.preprocessing.spatial import good_eeg
from eegpipe.runtime.text import joined

BANDS = {"delta": (1, 4), "theta": (4, 8), "alpha": (8, 13), "beta": (13, 30), "gamma": (30, 45)}

_MOST_SECONDS = 120  # spread over the recording, of which the spectra are taken
_BLINK_BAND, _BLINK_RATE = (1.0, 6.0), 50.0
_LEAST_BLINK_VOLTS, _SKEW_OF_BLINKS = 50e-6, 0.7
_LEAST_BLINK_DEVIATIONS = {False: 4.0, True: 2.5}
_FRONT_ROW = 0.015  # metres behind the foremost electrode
_LEAST_BLINKS, _LEAST_CALM_SECONDS = 4, 8

# Beyond these shares, a recording needs a look.
_MOST_HUM, _MOST_BLINK = 0.02, 0.4
_MOST_LOST = {"delta": 0.5, "theta": 0.35, "alpha": 0.2, "beta": 0.35, "gamma": 0.5}


@dataclass(frozen=True)
class SelfCheck:
    """What was measured. A figure is None where the recording cannot give it.

    Attributes
    ----------
    hum_left : float or None
        The share of the cleaned EEG's power that is in the lines of the mains.
    blinks : int or None
        How many there were at the forehead, before artefacts were removed.
    blinks_left : float or None
        The share of its height that the median blink has kept.
    lost : dict of str to float or None
        The share of each band's power that went with the artefacts, in the median second that has
        no blink.
    """

    hum_left: float | None
    blinks: int | None
    blinks_left: float | None
    lost: Mapping[str, float | None]

    @classmethod
    def in_history(cls, done: Mapping[str, Any]) -> Self | None:
        """Return the check that a recording's entry "preprocess" holds."""
        return cls(**done["check"]) if done.get("check") else None

    def flags(self) -> Iterator[str]:
        """Yield a sentence for each figure that is too high."""
        if (self.hum_left or 0) > _MOST_HUM:
            yield f"Mains hum is left, with {self.hum_left:.0%} of the EEG's power."
        if (self.blinks_left or 0) > _MOST_BLINK:
            yield f"Its {self.blinks} blinks have kept {self.blinks_left:.0%} of their height."
        too_much = [
            f"{share:.0%} of {band}"
            for band, share in self.lost.items()
            if share and share > _MOST_LOST[band]
        ]
        if too_much:
            yield f"Removing artefacts took {joined(too_much)}."


class Checker:
    """Looks at a recording that is filtered and referenced, and again when its artefacts are gone.

    `usable` marks the samples that are not bad.
    """

    def __init__(self, raw: mne.io.BaseRaw, usable: np.ndarray) -> None:
        self._raw, self._picks, self._usable = raw, good_eeg(raw), usable
        self._second = round(raw.info["sfreq"])
        self._stride = max(1, int(raw.info["sfreq"] // _BLINK_RATE))
        self._forehead = self._at_forehead()
        self._blinks = self._find_blinks()
        self._starts = self._seconds()
        self._spectra = self._power()

    def result(self, *, changed: bool) -> SelfCheck:
        """Measure the recording as it is now. Unless it has `changed`, that has been done."""
        forehead = self._at_forehead() if changed else self._forehead
        spectra, left = self._power() if changed else self._spectra, None
        if forehead is not None and self._forehead is not None:
            shares = forehead[self._blinks] / self._forehead[self._blinks]
            left = _rounded(np.median(shares)) if len(shares) >= _LEAST_BLINKS else None
        return SelfCheck(
            hum_left=self._hum_in(spectra),
            blinks=None if forehead is None else len(self._blinks),
            blinks_left=left,
            lost={band: self._lost(spectra, *edges) for band, edges in BANDS.items()},
        )

    def _at_forehead(self) -> np.ndarray | None:
        """The slow waves there against the rest of the head, which is alike under any reference."""
        positions = positions_in(self._raw.info, self._picks)
        front = ocular.on_forehead(positions)
        if not front.any() or front.all() or self._raw.n_times < 2 * self._second:
            return None
        front &= positions[:, 1] > positions[front, 1].max() - _FRONT_ROW
        weights = np.where(front, 1 / front.sum(), -1 / (~front).sum())
        data, difference = samples_of(self._raw)[:, :: self._stride], 0.0
        for pick, weight in zip(self._picks, weights, strict=True):
            difference += weight * data[pick]
        rate = self._raw.info["sfreq"] / self._stride
        return ocular.band_pass(np.asarray(difference), rate, _BLINK_BAND)

    def _find_blinks(self) -> np.ndarray:
        usable = self._usable[:: self._stride]
        if self._forehead is None or not usable.any():
            return np.array([], dtype=int)
        waves = self._forehead[usable]
        spread = np.median(np.abs(waves - np.median(waves))) / special.ndtri(0.75)
        # Many blinks raise the spread themselves, and then show by all going one way.
        is_skewed = np.mean(waves**2 * waves) > _SKEW_OF_BLINKS * waves.std() ** 3
        height = max(_LEAST_BLINK_VOLTS, _LEAST_BLINK_DEVIATIONS[is_skewed.item()] * spread)
        apart = self._second / self._stride / 2
        peaks = signal.find_peaks(self._forehead, height=height, distance=apart)[0]
        return peaks[usable[peaks]]

    def _seconds(self) -> np.ndarray:
        """The first samples of some usable seconds, without a blink if there are enough such."""
        count = len(self._usable) // self._second
        is_usable = self._usable[: count * self._second].reshape(count, self._second).all(axis=1)
        near_blinks = np.add.outer(self._blinks * self._stride / self._second, (-0.4, 0.4))
        is_calm = is_usable & ~np.isin(np.arange(count), near_blinks.astype(int))
        seconds = np.flatnonzero(is_calm if is_calm.sum() >= _LEAST_CALM_SECONDS else is_usable)
        return seconds[:: 1 + len(seconds) // (_MOST_SECONDS + 1)] * self._second

    def _power(self) -> np.ndarray:
        """Of shape (seconds, Hz), summed over the channels."""
        if not len(self._starts):
            return np.zeros((0, self._second // 2 + 1))
        taper, power = signal.get_window("hann", self._second), []
        for x in excerpts(samples_of(self._raw), self._picks, self._starts, self._second):
            x -= x.mean(axis=2, keepdims=True)
            x *= taper
            spectra = fft.rfft(x)
            power.append((spectra.real**2 + spectra.imag**2).sum(axis=1))
        return np.concatenate(power)

    def _hum_in(self, spectra: np.ndarray) -> float | None:
        """A line fills three bins, and counts by what it has over the bins on both sides."""
        hz = self._raw.info["sfreq"] / self._second
        lines = {round(f / hz) for mains in MAINS for f in mains * np.arange(1, 6)}
        lines = {line for line in lines if line + 2 < spectra.shape[1]}
        if not (lines and spectra.any()):
            return None
        power = spectra.mean(axis=0)
        over = (power[k - 1 : k + 2].sum() - 1.5 * (power[k - 2] + power[k + 2]) for k in lines)
        return _rounded(sum(max(own, 0) for own in over) / power.sum())

    def _lost(self, spectra: np.ndarray, low: int, high: int) -> float | None:
        info = self._raw.info
        before, after = (own[:, low:high].sum(axis=1) for own in (self._spectra, spectra))
        if low >= info["lowpass"] or high <= info["highpass"] or not before.any():
            return None
        return _rounded(1 - np.median(after[before > 0] / before[before > 0]))


def _rounded(share: float) -> float:
    return round(float(np.clip(share, 0, 1)), 3)
