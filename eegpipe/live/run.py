"""The loop of a live run, which ends between two chunks and never inside one."""

import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np
import pandas as pd

from eegpipe.live.sinks import Sink
from eegpipe.live.source import Chunk, Source
from eegpipe.prediction.stream import REASON

_PIECE_SECONDS = 10


@dataclass
class Progress:
    """How far a run is: the `seconds` of signal, its windows, and the row of the latest."""

    seconds: float = 0.0
    n_windows: int = 0
    n_untrusted: int = 0
    latest: pd.Series | None = None
    silent_seconds: float = 0.0


def run(
    source: Source, sinks: Sequence[Sink], show: Callable[[Progress], None], seconds: float | None
) -> Progress:
    """Predict until the source ends, `seconds` of signal have come, or the user interrupts."""
    progress, heard, n_samples = Progress(), time.monotonic(), 0
    most = sys.maxsize if seconds is None else round(seconds * source.sfreq)
    with _interruptions() as interrupted:
        for chunk in source.chunks():
            if chunk is not None:
                heard, end = time.monotonic(), n_samples + chunk.n_lost + chunk.samples.shape[1]
                began = None if chunk.stamp is None else chunk.stamp - (end - 1) / source.sfreq
                for piece in _pieces(chunk, round(_PIECE_SECONDS * source.sfreq)):
                    _pass_on(
                        source.stream.push(piece[:, : most - n_samples]), began, sinks, progress
                    )
                    n_samples = min(n_samples + piece.shape[1], most)
            progress.seconds = n_samples / source.sfreq
            progress.silent_seconds = time.monotonic() - heard
            show(progress)
            if interrupted.is_set() or n_samples == most:
                break
    return progress


def _pieces(chunk: Chunk, size: int) -> Iterator[np.ndarray]:
    """The lost samples as NaN, a part at a time so that their rows go out, and then the others."""
    for first in range(0, chunk.n_lost, size):
        yield np.full((len(chunk.samples), min(size, chunk.n_lost - first)), np.nan)
    yield chunk.samples


def _pass_on(
    rows: pd.DataFrame, began: float | None, sinks: Sequence[Sink], progress: Progress
) -> None:
    """`began` is the time of the first sample by the device's clock, as that runs now."""
    if len(rows):
        rows = rows if began is None else rows.assign(lsl_time=began + rows["stop"])
        for sink in sinks:
            sink.write(rows)
        progress.n_windows += len(rows)
        progress.n_untrusted += int(rows[REASON].notna().sum())
        progress.latest = rows.iloc[-1]


@contextmanager
def _interruptions() -> Iterator[threading.Event]:
    """Ctrl-C or a request to terminate only sets the event. A second one takes effect at once."""
    event, is_main = threading.Event(), threading.current_thread() is threading.main_thread()

    def note(number: int, frame: object) -> None:
        event.set()
        signal.signal(number, before[number])

    numbers = (signal.SIGINT, signal.SIGTERM) if is_main else ()  # no other thread gets signals
    before = {int(number): signal.signal(number, note) for number in numbers}
    try:
        yield event
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
