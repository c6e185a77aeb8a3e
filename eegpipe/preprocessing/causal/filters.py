"""Butterworth filters and a resampler, which keep their state from chunk to chunk."""

from fractions import Fraction

import numpy as np
from scipy import signal

from eegpipe.core.settings.sections import MAINS, Cleaning

_HIGH_PASS_ORDER, _LOW_PASS_ORDER, _NOTCH_ORDER = 4, 8, 2
_NOTCH_HALF_WIDTH = 1.5  # Hz
# At so many times its edge, the low-pass has taken 48 dB, and no notch is needed.
_REACH_OF_LOW_PASS = 2.0
_LARGEST_FACTOR = 1000
# The resampler's filter is that of SciPy's `resample_poly`: its half length, and its window.
_HALF_LENGTH, _WINDOW = 10, ("kaiser", 5.0)


class Filter:
    """Second-order sections in a row, which start at rest. With none, it changes nothing."""

    def __init__(self, n_channels: int, parts: list[np.ndarray]) -> None:
        self._sections = np.vstack([np.empty((0, 6)), *parts])
        self._state = np.zeros((len(self._sections), n_channels, 2))

    def push(self, x: np.ndarray) -> np.ndarray:
        """Return the next samples, filtered."""
        if len(self._sections):
            x, self._state = signal.sosfilt(self._sections, x, zi=self._state)
        return x


def high_pass(edge: float | None, sfreq: float) -> list[np.ndarray]:
    """The sections that pass half of the power at `edge`."""
    return [_butterworth(_HIGH_PASS_ORDER, edge, "highpass", sfreq)] if edge else []


def low_pass_and_notches(done: Cleaning, sfreq: float) -> list[np.ndarray]:
    """The sections of the low-pass, and of a band-stop for each line of the hum that it passes."""
    high = done.h_freq if isinstance(done.h_freq, float) else None
    mains = MAINS if done.notch == "auto" else [done.notch] if done.notch else []
    reach = min(sfreq / 2 - _NOTCH_HALF_WIDTH, _REACH_OF_LOW_PASS * (high or np.inf))
    lines = sorted({line for own in mains for line in np.arange(own, reach, own)})
    stops = ([line - _NOTCH_HALF_WIDTH, line + _NOTCH_HALF_WIDTH] for line in lines)
    notches = [_butterworth(_NOTCH_ORDER, edges, "bandstop", sfreq) for edges in stops]
    return [_butterworth(_LOW_PASS_ORDER, high, "lowpass", sfreq), *notches] if high else notches


class Resampler:
    """A polyphase resampler. As it cannot look ahead, it lags by 10 samples of the lower rate."""

    def __init__(self, n_channels: int, sfreq: float, new_sfreq: float) -> None:
        ratio = Fraction(new_sfreq / sfreq).limit_denominator(_LARGEST_FACTOR)
        self._up, self._down = ratio.as_integer_ratio()
        larger = max(self._up, self._down)
        self._taps = np.ones(1)
        if larger > 1:
            taps = signal.firwin(2 * _HALF_LENGTH * larger + 1, 1 / larger, window=_WINDOW)
            self._taps = self._up * taps
        self._samples = np.empty((n_channels, 0))
        self._states = np.empty((n_channels, 0), dtype=np.int8)
        self._first, self._n_out = 0, 0  # the number of the first sample held, and of the next made

    def push(self, x: np.ndarray, states: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the new samples, each with the worst state of those that it stands for."""
        up, down = self._up, self._down
        if up == down:
            return x, states
        x, states = np.hstack([self._samples, x]), np.hstack([self._states, states])
        n_in = self._first + x.shape[1]
        new = np.arange(self._n_out, round(n_in * up / down))
        resampled = signal.upfirdn(self._taps, x, up, down)[:, new - self._first * up // down]
        covered = (new * down // up - self._first)[:, None] - np.arange(-(-down // up))
        worst = states[:, covered.clip(0)].max(axis=2)
        # What is held begins where a sample of either rate does, and reaches back over the taps.
        kept = max(0, n_in - (len(self._taps) + down) // up - 1) // down * down - self._first
        self._samples, self._states = x[:, kept:].copy(), states[:, kept:].copy()
        self._first, self._n_out = self._first + kept, self._n_out + len(new)
        return resampled, worst


def _butterworth(order: int, edges: float | list[float], kind: str, sfreq: float) -> np.ndarray:
    return signal.butter(order, edges, kind, fs=sfreq, output="sos")
