"""What the report shows of one recording's cleaning: its signals, and each component."""

from dataclasses import dataclass, replace
from typing import Self

import mne
import numpy as np
from scipy import fft

from eegpipe.core.positions import positions_in
from eegpipe.core.private_apis import samples_of
from eegpipe.core.recording.events import bad_stretches
from eegpipe.core.recording.excerpts import excerpts
from eegpipe.core.recording.raw import MICROVOLTS_PER_VOLT, history, picks_of
from eegpipe.preprocessing.review import MAIN_ICA, MUSCLE_ICA, Removed, Review, component_name
from eegpipe.viz.reports.signal_pictures import Excerpt, Traces, channel_spectra, loss_strip, traces
from eegpipe.viz.reports.small_charts import Chart, ScalpMaps, chart

_MAX_SEGMENTS, _HIGHEST_HZ = 100, 70
# With an ICA for each trial there are hundreds. The others are shown by their maps alone.
_MOST_IN_FULL = 40


@dataclass(frozen=True)
class Component:
    """`map` is a PNG in base64, and `peak` its strongest electrode, at which the charts are."""

    name: str
    peak: str
    map: str | None
    reason: str = ""
    course: Chart | None = None
    spectrum: Chart | None = None


@dataclass(frozen=True)
class CleaningFigure:
    """A chart of two lines has that before cleaning, and then the one after."""

    traces: Traces
    channels: Chart
    spectrum: Chart
    strip: Chart
    removed: list[Component]
    kept: list[Component]


@dataclass(frozen=True)
class Before:
    """What is kept of a recording for its figure, since it is cleaned in place."""

    freqs: np.ndarray
    densities: np.ndarray
    excerpt: Excerpt

    @classmethod
    def of(cls, raw: mne.io.BaseRaw) -> Self:
        """Look at a recording that is still to be cleaned."""
        return cls(*spectra_of(raw), Excerpt.telling(raw))


def spectra_of(raw: mne.io.BaseRaw) -> tuple[np.ndarray, np.ndarray]:
    """Frequencies up to 70 Hz, and each EEG channel's density over segments of the recording."""
    length = min(round(2 * raw.info["sfreq"]), int(raw.n_times))
    sfreq, picks = raw.info["sfreq"], picks_of(raw, "eeg")
    count = min(_MAX_SEGMENTS, int(raw.n_times) // length)
    starts = np.linspace(0, raw.n_times - length, count).astype(int)
    freqs, window = np.fft.rfftfreq(length, 1 / sfreq), np.hanning(length + 2)[1:-1]
    shown = slice(1, np.searchsorted(freqs, _HIGHEST_HZ, side="right"))
    power = np.zeros((len(picks), len(freqs[shown])))
    for segments in excerpts(samples_of(raw), picks, starts, length):
        segments[~np.isfinite(segments)] = 0
        segments -= segments.mean(axis=2, keepdims=True)
        segments *= window
        spectra = fft.rfft(segments)[..., shown]
        power += (spectra.real**2 + spectra.imag**2).sum(axis=0)
    return freqs[shown], 2 * MICROVOLTS_PER_VOLT**2 * power / (count * sfreq * (window @ window))


def cleaning_figure(
    before: Before, clean: mne.io.BaseRaw, review: Review, dropped: np.ndarray
) -> CleaningFigure:
    """Draw a recording's cleaning. `dropped` are its lost windows, as (first, last) second."""
    names, seconds = list(before.excerpt.traces), clean.n_times / clean.info["sfreq"]
    bad = {*history(clean).get("preprocess", {}).get("bad_channels", ()), *clean.info["bads"]}
    both = ((before.freqs, before.densities), spectra_of(clean))
    medians = [(freqs, _decibels(np.median(densities, axis=0))) for freqs, densities in both]
    marked = [(own.onset, own.onset + own.duration) for own in bad_stretches(clean)]
    return CleaningFigure(
        traces(before.excerpt, clean, bad),
        channel_spectra(before.freqs, _decibels(before.densities), np.isin(names, list(bad))),
        chart(medians, width=400, height=120, depth=60),
        loss_strip(names, seconds, bad, np.vstack([dropped, *marked]), review.damaged),
        *_components(review),
    )


def _components(review: Review) -> tuple[list[Component], list[Component]]:
    """Those that were removed, and those that were kept."""
    if not review.icas:
        return [], []
    info = next(iter(review.icas.values())).ica.info
    maps = ScalpMaps(positions_in(info, np.arange(info["nchan"])))

    def component(name: str, topography: np.ndarray) -> Component:
        return Component(name, info.ch_names[np.abs(topography).argmax()], maps.draw(topography))

    removed = [
        _with_evidence(component(one.name, one.topography), one, in_full=i < _MOST_IN_FULL)
        for i, one in enumerate(review.removed)
    ]
    gone = {one.name for one in review.removed}
    kept = [
        component(name, topography)
        for prefix in (MAIN_ICA, MUSCLE_ICA)
        if prefix in review.icas
        for i, topography in enumerate(review.icas[prefix].maps.T)
        if (name := component_name(prefix, i)) not in gone
    ]
    return removed, kept


def _with_evidence(shown: Component, removed: Removed, *, in_full: bool) -> Component:
    if not in_full:
        return replace(shown, reason=removed.reason)
    courses = [(removed.times, course) for course in removed.courses]
    spectra = [(removed.freqs, _decibels(density)) for density in removed.spectra]
    return replace(
        shown,
        reason=removed.reason,
        course=chart(courses, width=480, height=80),
        spectrum=chart(spectra, width=180, height=80, depth=40),
    )


def _decibels(density: np.ndarray) -> np.ndarray:
    return 10 * np.log10(density + 1e-12)
