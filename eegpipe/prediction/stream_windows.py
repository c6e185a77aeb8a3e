"""From a stream's chunks to its cleaned windows, with only the latest samples kept."""

from collections.abc import Iterator
from typing import NamedTuple

import mne
import numpy as np

from eegpipe.batch.cleaning import causal_cleaner
from eegpipe.batch.request import Request
from eegpipe.features.engine.windowing import cut
from eegpipe.preprocessing.causal.cleaner import Cleaned

_BLOCK = 2**12  # a longer chunk is cleaned in parts, so that memory stays small
_WAITING_SECONDS = 0.1  # shorter chunks are gathered, as cleaning each would take too long


class Window(NamedTuple):
    """A cleaned window, with its first and its past-the-last sample."""

    start: int
    stop: int
    cleaned: Cleaned


class StreamWindows:
    """Cleans the chunks of a stream that `raw` describes, and cuts the windows that are asked for.

    Attributes
    ----------
    ch_names : list of str
        The cleaned channels.
    sfreq : float
        Their rate.
    length : int
        The samples of a window.
    latest : Cleaned
        The last samples: those of a window, or of a second if that is more.
    """

    def __init__(self, raw: mne.io.BaseRaw, request: Request) -> None:
        self._cleaner, self._rows = causal_cleaner(raw, request)
        self.ch_names, self.sfreq = self._cleaner.ch_names, self._cleaner.sfreq
        windowing = request.wanted.windowing
        assert windowing is not None
        assert windowing.window is not None
        self._window, self._step = windowing.window, windowing.step
        self.length = round(self._window * self.sfreq)
        nothing = np.empty((len(self.ch_names), 0))
        self.latest = Cleaned(nothing, nothing.astype(np.int8))
        self._device_rate, self._n_samples, self._n_windows = raw.info["sfreq"], 0, 0
        self._waiting: list[np.ndarray] = []
        self._n_waiting = 0
        self._complete()  # a step that is too short is refused now

    def push(self, chunk: np.ndarray, volts: float) -> Iterator[Window]:
        """Yield the windows that the chunk completes. Its numbers are so many `volts` each."""
        for first in range(0, chunk.shape[1], _BLOCK):
            x = np.multiply(chunk[self._rows, first : first + _BLOCK], volts, dtype=np.float64)
            x[self._rows < 0] = 0.0
            self._waiting.append(x)
            self._n_waiting += x.shape[1]
            if not self._is_due():
                continue
            new = self._cleaner.push(np.hstack(self._waiting))
            self._waiting, self._n_waiting = [], 0
            held = Cleaned(*map(np.hstack, zip(self.latest, new, strict=True)))
            self._n_samples += new.samples.shape[1]
            self.latest = _part(held, slice(-max(self.length, round(self.sfreq)), None))
            spans, before = self._complete(), self._n_samples - held.samples.shape[1]
            self._n_windows += len(spans)
            for start, stop in spans.tolist():
                yield Window(start, stop, _part(held, slice(start - before, stop - before)))

    def _is_due(self) -> bool:
        """Whether the waiting samples are many, or might complete a window."""
        seconds = self._n_waiting / self._device_rate
        return seconds >= _WAITING_SECONDS or bool(
            len(self._complete(round(seconds * self.sfreq) + 2))
        )

    def _complete(self, n_more: int = 0) -> np.ndarray:
        return cut(
            0, self._n_samples + n_more, self.sfreq, self._window, self._step, self._n_windows
        )


def _part(cleaned: Cleaned, samples: slice) -> Cleaned:
    return Cleaned(cleaned.samples[:, samples], cleaned.states[:, samples])
