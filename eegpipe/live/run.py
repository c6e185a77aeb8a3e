"""The loop of a live run, which ends between two chunks and never inside one."""

import signal
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

import pandas as pd

from eegpipe.live.sinks import Sink
from eegpipe.live.source import Source
from eegpipe.prediction.stream import REASON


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
    most = None if seconds is None else round(seconds * source.sfreq)

    def within_limit(n: int) -> int:
        return n if most is None else min(n, most - n_samples)

    with _interruptions() as interrupted:
        for chunk in source.chunks():
            if chunk is not None:
                heard = time.monotonic()
                if n_lost := within_limit(chunk.n_lost):
                    _pass_on(source.stream.skip(n_lost), sinks, progress)
                    n_samples += n_lost
                samples = chunk.samples[:, : within_limit(chunk.samples.shape[1])]
                _pass_on(source.stream.push(samples), sinks, progress)
                n_samples += samples.shape[1]
            progress.seconds, progress.silent_seconds = (
                n_samples / source.sfreq,
                time.monotonic() - heard,
            )
            show(progress)
            if interrupted.is_set() or n_samples == most:
                break
    return progress


def _pass_on(rows: pd.DataFrame, sinks: Sequence[Sink], progress: Progress) -> None:
    if len(rows):
        for sink in sinks:
            sink.write(rows)
        progress.n_windows += len(rows)
        progress.n_untrusted += int(rows[REASON].notna().sum())
        progress.latest = rows.iloc[-1]


@contextmanager
def _interruptions() -> Iterator[threading.Event]:
    """Ctrl-C and a request to terminate only set the event. Just the main thread gets either."""
    event, is_main = threading.Event(), threading.current_thread() is threading.main_thread()
    numbers = (signal.SIGINT, signal.SIGTERM) if is_main else ()
    before = {number: signal.signal(number, lambda *_: event.set()) for number in numbers}
    try:
        yield event
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
