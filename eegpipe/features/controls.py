"""Measuring the controls on a recording that is still to be cleaned.

Each is the size of the signal where the label should not show: at the eyes, at the muscles, above
the low-pass, or before the stimulus.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import mne
import numpy as np
from scipy import signal

from eegpipe.core.matrix.controls import CONTROLS, Measured
from eegpipe.core.positions import is_placed, positions_in
from eegpipe.core.private_apis import samples_of
from eegpipe.core.recording.raw import MICROVOLTS_PER_VOLT, picks_of, provenance_of
from eegpipe.core.recording.trials import Trial
from eegpipe.core.settings.sections import Windowing
from eegpipe.features.engine.windowing import cut
from eegpipe.preprocessing.artifacts.muscle import is_over_muscle
from eegpipe.preprocessing.artifacts.ocular import nearest_to_eyes
from eegpipe.runtime.errors import InputError

Edges = tuple[float, float]

_OF_EYES = (1.0, 6.0)
# The lower quantiles of the amplitude show how often the eyes move, and the upper one how far.
_QUANTILES = (0.5, 0.75, 0.95)
_BLINK_MICROVOLTS, _BETWEEN_BLINKS = (15, 30, 60, 120), 0.3
_OF_MUSCLE = [(30.0, 45.0), (52.0, 58.0), (65.0, 95.0)]  # between the mains frequencies
_OF_BRAIN = [(1.0, 4.0), (4.0, 8.0), (8.0, 13.0), (13.0, 30.0), (30.0, 45.0)]
# The edges of the bands above the low-pass, as multiples of it.
_ABOVE = (1.1, 1.25, 1.5, 2.0, 4.0)
_USABLE = 0.95  # of the Nyquist frequency
_LEAST_BASELINE, _LEAST_HZ = 0.2, 3.0
# In µV²/Hz. No amplifier is quieter, so anything weaker is what a filter or a taper has left.
_LEAST_POWER = 0.003


def measure_controls(
    raw: mne.io.BaseRaw, trials: Sequence[Trial], windowing: Windowing, low_pass: float | None
) -> dict[str, object]:
    """Return each control as `info` holds it. `low_pass` is the one that cleaning will apply."""
    meter, stored = _Meter(raw, trials, windowing), dict[str, object]()
    ways = (meter.eyes, meter.muscle, lambda: meter.above(low_pass), meter.baselines)
    for name, measure in zip(CONTROLS, ways, strict=True):
        try:
            stored[name] = measure().to_dict()
        except InputError as reason:
            stored[name] = str(reason)
    return stored


@dataclass(frozen=True)
class _Meter:
    """Each method measures a control, or raises an InputError with the reason why it cannot."""

    raw: mne.io.BaseRaw
    trials: Sequence[Trial]
    windowing: Windowing

    def eyes(self) -> Measured:
        eeg, eog = picks_of(self.raw, "eeg"), picks_of(self.raw, "eog")
        self._refuse_if_cleaned(unless_by_publisher=bool(len(eog)))
        in_front = nearest_to_eyes(positions_in(self.raw.info, eeg))
        names = [self.raw.ch_names[pick] for pick in (*eeg[in_front], *eog)]
        if not names:
            raise InputError("there is no EOG channel, and none at the front of the head")
        x = self._microvolts(np.append(eeg[in_front], eog))
        if in_front.any() and not in_front.all():  # what the whole head shares is not the eyes'
            x[: in_front.sum()] -= sum(map(self._microvolts, eeg[~in_front])) / (~in_front).sum()
        sfreq, spans = self.raw.info["sfreq"], self._windows()
        slow = signal.butter(4, _OF_EYES, "bandpass", fs=sfreq, output="sos")
        waves = signal.sosfiltfilt(slow, np.vstack([x, x.mean(axis=0)]))
        sizes = [np.quantile(np.abs(waves[:, slice(*own)]), _QUANTILES, axis=1) for own in spans]
        powers = np.reshape(sizes, (len(spans), len(_QUANTILES) * len(waves))) ** 2
        values = np.hstack([np.log(powers + _LEAST_POWER), _blink_rates(waves, spans, sfreq)])
        measures = (*_QUANTILES, *_BLINK_MICROVOLTS)
        columns = [f"{measure:g}@{name}" for measure in measures for name in (*names, "mean")]
        return Measured(columns, spans / sfreq, values)

    def muscle(self) -> Measured:
        self._refuse_if_cleaned()
        eeg = picks_of(self.raw, "eeg")
        positions = positions_in(self.raw.info, eeg)
        at_edge = is_over_muscle(positions) if is_placed(positions).any() else slice(None)
        if not len(picks := np.union1d(picks_of(self.raw, "emg"), eeg[at_edge])):
            raise InputError("there is no EMG channel, and none at the edge of the cap")
        return self._band_powers(picks, _OF_MUSCLE, self._windows())

    def above(self, low_pass: float | None) -> Measured:
        self._refuse_if_cleaned()
        if low_pass is None:
            raise InputError("cleaning applies no low-pass")
        edges = np.round(np.multiply(_ABOVE, low_pass), 1).tolist()
        return self._band_powers(picks_of(self.raw, "eeg"), list(pairwise(edges)), self._windows())

    def baselines(self) -> Measured:
        """Every window of a trial gets the values of that trial's baseline."""
        trials = sorted(self.trials, key=lambda trial: trial.start)
        rests = np.array([trial.baseline or (0.0, 0.0) for trial in trials])
        if np.diff(rests).min() < _LEAST_BASELINE:
            which = "some" if rests.any() else "the"
            how = "Give baseline under [trials], or baseline_start and baseline_stop in a manifest"
            raise InputError(f"{which} trials have no baseline. {how}")
        spans = np.array([self._samples_of(trial) for trial in trials])
        sfreq = self.raw.info["sfreq"]
        rests = np.rint(rests * sfreq).astype(int).clip(0, self.raw.n_times)
        return replace(
            self._band_powers(picks_of(self.raw, "eeg"), _OF_BRAIN, rests), spans=spans / sfreq
        )

    def _refuse_if_cleaned(self, *, unless_by_publisher: bool = False) -> None:
        """A control that cleaning has emptied would score chance, and so give false comfort."""
        passes = provenance_of(self.raw).cleaning or ()
        if not all(step.by_publisher and unless_by_publisher for step in passes):
            raise InputError("the input is cleaned already, and this is measured before cleaning")

    def _samples_of(self, trial: Trial) -> tuple[int, int]:
        sfreq, end = self.raw.info["sfreq"], int(self.raw.n_times)
        stop = end if trial.stop is None else min(round(trial.stop * sfreq), end)
        return round(trial.start * sfreq), stop

    def _windows(self) -> np.ndarray:
        sfreq, asked = self.raw.info["sfreq"], self.windowing
        each = [cut(*self._samples_of(own), sfreq, asked.window, asked.step) for own in self.trials]
        return np.unique(np.vstack(each), axis=0)

    def _microvolts(self, picks: np.ndarray, during: slice = slice(None)) -> np.ndarray:
        x = samples_of(self.raw)[picks, during] * MICROVOLTS_PER_VOLT
        return np.nan_to_num(x, copy=False, posinf=0, neginf=0)

    def _band_powers(
        self, picks: np.ndarray, bands: Sequence[Edges], spans: np.ndarray
    ) -> Measured:
        sfreq = self.raw.info["sfreq"]
        reach = _USABLE * sfreq / 2
        bands = [(low, min(high, reach)) for low, high in bands if low + _LEAST_HZ <= reach]
        if not bands:
            raise InputError(f"a sampling rate of {sfreq:g} Hz does not reach its frequencies")
        values = [_log_power(self._microvolts(picks, slice(*own)), sfreq, bands) for own in spans]
        columns = [f"{low:g} Hz@{self.raw.ch_names[pick]}" for low, _ in bands for pick in picks]
        return Measured(columns, spans / sfreq, np.array(values))


def _blink_rates(waves: np.ndarray, spans: np.ndarray, sfreq: float) -> np.ndarray:
    """For each span, the square root of the peaks in a second, by least height and channel."""
    peaks = [signal.find_peaks(x, distance=_BETWEEN_BLINKS * sfreq)[0] for x in waves]
    counts = [
        np.diff(np.searchsorted(own[x[own] > height], spans))
        for height in _BLINK_MICROVOLTS
        for x, own in zip(waves, peaks, strict=True)
    ]
    return np.sqrt(np.hstack(counts) * sfreq / np.diff(spans).clip(1))


def _log_power(x: np.ndarray, sfreq: float, bands: Sequence[Edges]) -> np.ndarray:
    """Blackman's taper keeps a blink from leaking into the weak frequencies above a filter."""
    if x.shape[1] < 2:
        return np.full(len(bands) * len(x), np.log(_LEAST_POWER))
    second = round(sfreq)
    freqs, power = signal.welch(x, sfreq, "blackman", min(second, x.shape[1]), nfft=second)
    means = [power[:, (freqs >= low) & (freqs < high)].mean(axis=1) for low, high in bands]
    return np.log(np.concatenate(means).clip(min=_LEAST_POWER))
