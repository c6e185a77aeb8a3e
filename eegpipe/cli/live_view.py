"""What `eegpipe live` shows on stderr: a panel in a terminal, and else a line when it must wait."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import pandas as pd
from rich.columns import Columns
from rich.console import Console, Group, RenderableType
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.table import Table
from rich.text import Text

from eegpipe.live.run import Progress
from eegpipe.live.source import Source
from eegpipe.prediction.stream import REASON
from eegpipe.runtime.text import counted

_REFRESH_SECONDS, _SILENT_SECONDS = 0.25, 2.0
_COLOURS = {"good": "green", "interpolated": "yellow"}


@contextmanager
def live_view(source: Source) -> Iterator[Callable[[Progress], None]]:
    """Yield the function that shows the progress of a run."""
    console, shown_at, was_silent = Console(stderr=True), 0.0, False
    panel = Live(console=console, auto_refresh=False, redirect_stdout=sys.stdout.isatty())

    def draw(progress: Progress) -> None:
        nonlocal shown_at
        if time.monotonic() - shown_at > _REFRESH_SECONDS:
            panel.update(view_of(source.name, progress, source.stream.quality), refresh=True)
            shown_at = time.monotonic()

    def tell(progress: Progress) -> None:
        nonlocal was_silent
        if (is_silent := progress.silent_seconds > _SILENT_SECONDS) != was_silent:
            news = "sends nothing. Waiting for it; Ctrl-C ends." if is_silent else "is back."
            print(f"{source.name}: {news}", file=sys.stderr, flush=True)
        was_silent = is_silent

    if sys.stderr.isatty():
        with panel:
            yield draw
    else:
        yield tell


def view_of(name: str, progress: Progress, quality: pd.DataFrame) -> RenderableType:
    """Return the panel: how far the run is, the latest probabilities, and each channel's state."""
    head = Text.assemble((name, "bold"), f"  {tally(progress)}. Ctrl-C ends.")
    if progress.silent_seconds > _SILENT_SECONDS:
        head.append(f"\nNo signal for {progress.silent_seconds:.0f} s. Waiting for it.", "red")
    width = max(map(len, quality.index))
    channels = (
        Text(
            f"{channel:<{width}} " + (f"{size:4.0f} µV" if state == "good" else state).ljust(12),
            _COLOURS.get(state, "red"),
        )
        for channel, state, size in quality.itertuples()
    )
    return Group(head, "", _latest(progress.latest), "", Columns(channels))


def tally(progress: Progress) -> str:
    """Return the seconds and the windows so far."""
    untrusted = f", {progress.n_untrusted} without a prediction" if progress.n_untrusted else ""
    return f"{progress.seconds:.0f} s, {counted(progress.n_windows, 'window')}{untrusted}"


def _latest(row: pd.Series | None) -> RenderableType:
    if row is None:
        return Text("The first window is not full yet.", "dim")
    if row[REASON]:
        return Text(f"No prediction: {row[REASON]}", "red")
    probabilities = row.filter(regex="^probability_")
    if probabilities.empty:
        value = row["prediction"]
        return Text(f"Prediction: {f'{value:.2f}' if isinstance(value, float) else value}", "bold")
    bars = Table.grid(padding=(0, 2))
    for column, probability in probabilities.items():
        label = str(column).removeprefix("probability_")
        style = "bold" if label == str(row["prediction"]) else ""
        bar = ProgressBar(1.0, probability, width=40, complete_style="cyan")
        bars.add_row(Text(label, style), bar, Text(f"{probability:4.0%}", style))
    return bars
