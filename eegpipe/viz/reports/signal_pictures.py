"""What a researcher looks at before trusting a file: traces, spectra, and where data was lost.

Each has thousands of points, and a report holds hundreds of them. So they are small PNGs.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Self

import mne
import numpy as np
from PIL import Image, ImageDraw

from eegpipe.core.private_apis import samples_of
from eegpipe.core.recording.excerpts import excerpts
from eegpipe.core.recording.raw import MICROVOLTS_PER_VOLT, eeg_names, picks_of
from eegpipe.viz.reports.png import as_png
from eegpipe.viz.reports.small_charts import Chart, ticks_along

_SECONDS, _MOST_TRACES, _ROW, _WIDTH = 5.0, 12, 20, 400
_CANDIDATES, _TELLING = 40, 0.85
_FINE = 1.25  # pixels of a picture to one of the page
_SPACINGS = (1, 2, 5, 10, 20, 50, 100, 200, 500, 1000)  # µV between two traces
_DEPTH = 60.0  # dB
_STRIP_WIDTH, _STRIP_HEIGHT, _MOST_STRIP_NAMES = 860, 128, 6

_WHITE, _GREY, _BLUE, _RED, _PALE, _ORANGE = range(6)
_PALETTE = bytes.fromhex("ffffff 7b8794 2166ac c0182b dfeaf4 f5b860")


@dataclass(frozen=True)
class Excerpt:
    """A few seconds of all EEG channels, in µV, from the second `start` on."""

    start: float
    sfreq: float
    traces: Mapping[str, np.ndarray]

    @classmethod
    def of(cls, raw: mne.io.BaseRaw, start: float, names: Sequence[str]) -> Self:
        """Copy them from a recording, less their offset and slope."""
        sfreq, picks = raw.info["sfreq"], [raw.ch_names.index(name) for name in names]
        first = min(round(start * sfreq), int(raw.n_times) - 1)
        x = samples_of(raw)[picks, first : first + round(_SECONDS * sfreq)] * MICROVOLTS_PER_VOLT
        x = _less_trend(np.nan_to_num(x, posinf=0, neginf=0))
        return cls(start, sfreq, dict(zip(names, x, strict=True)))

    @classmethod
    def telling(cls, raw: mne.io.BaseRaw) -> Self:
        """Take seconds that are livelier than most: they have an artefact, and not the worst."""
        names, sfreq = eeg_names(raw), raw.info["sfreq"]
        picks, length = picks_of(raw, "eeg"), min(round(_SECONDS * sfreq), int(raw.n_times))
        firsts = np.unique(np.linspace(0, raw.n_times - length, _CANDIDATES).astype(int))
        thinned = excerpts(samples_of(raw), picks, firsts, length, stride=int(sfreq // 32) or 1)
        with np.errstate(invalid="ignore"):
            ranges = [np.ptp(x - x.mean(axis=1, keepdims=True), axis=2) for x in thinned]
            spans = np.nan_to_num(np.concatenate(ranges).mean(axis=1))
        chosen = firsts[np.argsort(spans)[int(_TELLING * (len(firsts) - 1))]]
        return cls.of(raw, float(chosen / sfreq), names)


@dataclass(frozen=True)
class Traces:
    """The same channels before and after cleaning, which lie `spacing` µV apart in both."""

    before: Chart
    after: Chart
    spacing: int


def traces(before: Excerpt, clean: mne.io.BaseRaw, bad: Collection[str]) -> Traces:
    """Draw the bad channels, the liveliest good one, and others from all over the cap."""
    names = [name for name in before.traces if name in clean.ch_names]
    shown = [name for name in names if name in bad][: _MOST_TRACES // 3]
    others = [name for name in names if name not in bad]
    shown += sorted(others, key=lambda name: np.ptp(before.traces[name]))[-1:]
    shown += others[:: -(-len(others) // (_MOST_TRACES - len(shown))) or 1]
    shown = [name for name in names if name in shown]
    after = Excerpt.of(clean, before.start, shown)
    usual = np.median([x.std() for x in after.traces.values()])
    spacing = next((own for own in _SPACINGS if own >= 6 * usual), _SPACINGS[-1])

    def drawn(excerpt: Excerpt, colour: int) -> Chart:
        height, seconds = _ROW * (len(shown) + 1), len(excerpt.traces[shown[0]]) / excerpt.sfreq
        x = np.array([excerpt.traces[name] for name in shown])
        lines = _ROW * (np.arange(1, len(shown) + 1)[:, None] - x / spacing)
        image = _lines(lines, [_RED if name in bad else colour for name in shown], height)
        x_ticks = ticks_along((excerpt.start, excerpt.start + seconds), _WIDTH)
        y_ticks = [(float(_ROW * row), name[:7]) for row, name in enumerate(shown, 1)]
        return Chart(_WIDTH, height, [], x_ticks, y_ticks, image=image)

    return Traces(drawn(before, _GREY), drawn(after, _BLUE), spacing)


def channel_spectra(freqs: np.ndarray, decibels: np.ndarray, is_bad: np.ndarray) -> Chart:
    """Draw a line for each row of `decibels`, with those of the bad channels red and on top."""
    height, top = 120, float(decibels.max())
    bottom = min(max(float(decibels.min()), min(top, np.median(decibels) + 35) - _DEPTH), top - 1)
    rows = np.interp(decibels, (bottom, top), (height - 1, 0))
    order = np.argsort(is_bad, kind="stable")
    image = _lines(rows[order], np.where(is_bad[order], _RED, _GREY).tolist(), height)
    x_ticks = ticks_along((freqs[0], max(freqs[-1], freqs[0] + 1)), _WIDTH)
    y_ticks = [(height - at, text) for at, text in ticks_along((bottom, top), height, apart=20)]
    return Chart(_WIDTH, height, [], x_ticks, y_ticks, image=image)


def loss_strip(
    names: Sequence[str],
    seconds: float,
    bad: Collection[str],
    lost: np.ndarray,
    damaged: Mapping[str, np.ndarray],
) -> Chart:
    """Draw the channels against time.

    `lost` are the stretches that give no features, and `damaged` those in which a channel is at
    fault, both as rows of (first, last) second.
    """
    cells = np.full((len(names), _STRIP_WIDTH), _PALE, dtype=np.uint8)

    def paint(rows: np.ndarray, stretches: np.ndarray, colour: int) -> None:
        for first, last in np.rint(stretches / seconds * _STRIP_WIDTH).astype(int):
            rows[..., min(first, _STRIP_WIDTH - 2) : max(last, first + 2)] = colour

    cells[[name in bad for name in names]] = _ORANGE
    paint(cells, lost, _GREY)
    for row, name in zip(cells, names, strict=True):
        if name in damaged:
            paint(row, damaged[name], _RED)
    row_height = int(np.clip(_STRIP_HEIGHT // len(names), 1, 12))
    strip = Chart(_STRIP_WIDTH, row_height * len(names), [], [], [], image=as_png(cells, _PALETTE))
    harm = (cells == _RED).sum(axis=1) + _STRIP_WIDTH * np.isin(names, list(bad))
    at_fault = [k for k in np.argsort(-harm, kind="stable") if harm[k] > harm.min()]
    y_ticks: list[tuple[float, str]] = []
    for k in [*at_fault, *np.linspace(0, len(names) - 1, _MOST_STRIP_NAMES).astype(int)]:
        if all(abs((k + 0.5) * row_height - at) >= 11 for at, _ in y_ticks):
            y_ticks.append((float((k + 0.5) * row_height), names[k][:7]))
    return replace(strip, x_ticks=ticks_along((0, seconds), _STRIP_WIDTH), y_ticks=y_ticks)


def _less_trend(x: np.ndarray) -> np.ndarray:
    ramp = np.arange(x.shape[1]) - (x.shape[1] - 1) / 2
    centred = x - x.mean(axis=1, keepdims=True)
    return centred - np.outer(centred @ ramp / (ramp @ ramp or 1), ramp)


def _lines(lines: np.ndarray, colours: Sequence[int], height: int) -> str:
    """Each row of `lines` is pixels from the top, evenly spaced over the width."""
    width = round(_FINE * _WIDTH)
    down = _FINE * lines[:, :: 1 + lines.shape[1] // (3 * width)].clip(-height, 2 * height)
    across = np.broadcast_to(np.linspace(0, width - 1, down.shape[1]), down.shape)
    image = Image.new("L", (width, round(_FINE * height)), _WHITE)
    pen = ImageDraw.Draw(image)
    for points, colour in zip(np.stack([across, down], axis=2), colours, strict=True):
        pen.line(points.ravel().tolist(), colour)
    return as_png(np.asarray(image), _PALETTE[: 3 * (_RED + 1)])  # two bits for each pixel
