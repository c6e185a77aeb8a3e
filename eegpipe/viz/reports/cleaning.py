"""What the report shows of one recording's cleaning: its spectrum, and each component."""

from dataclasses import dataclass, replace

import mne
import numpy as np

from eegpipe.core.positions import positions_in
from eegpipe.core.private_apis import samples_of
from eegpipe.core.recording.raw import MICROVOLTS_PER_VOLT, picks_of
from eegpipe.preprocessing.review import MAIN_ICA, MUSCLE_ICA, Removed, Review, component_name
from eegpipe.viz.reports.small_charts import Chart, ScalpMaps, chart

_MAX_SEGMENTS = 100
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
    """Each chart has the line before cleaning, and then the one after."""

    spectrum: Chart
    removed: list[Component]
    kept: list[Component]


def mean_spectrum(raw: mne.io.BaseRaw) -> tuple[np.ndarray, np.ndarray]:
    """Frequencies up to 70 Hz, and the median channel's density over segments of the recording."""
    length = min(round(2 * raw.info["sfreq"]), int(raw.n_times))
    sfreq, picks = raw.info["sfreq"], picks_of(raw, "eeg")
    count = min(_MAX_SEGMENTS, int(raw.n_times) // length)
    starts = np.linspace(0, raw.n_times - length, count).astype(int)
    window, power = np.hanning(length + 2)[1:-1], np.zeros((len(picks), length // 2 + 1))
    for start in starts:
        segment = np.nan_to_num(samples_of(raw)[picks, start : start + length], posinf=0, neginf=0)
        power += np.abs(np.fft.rfft((segment - segment.mean(axis=1, keepdims=True)) * window)) ** 2
    freqs = np.fft.rfftfreq(length, 1 / sfreq)
    density = 2 * MICROVOLTS_PER_VOLT**2 * power / (count * sfreq * (window @ window))
    shown = (freqs > 0) & (freqs <= 70)
    return freqs[shown], np.median(density, axis=0)[shown]


def cleaning_figure(
    before: tuple[np.ndarray, np.ndarray], clean: mne.io.BaseRaw, review: Review
) -> CleaningFigure:
    """Draw the spectra before and after, and the components that were removed and kept."""
    lines = [(freqs, _decibels(density)) for freqs, density in (before, mean_spectrum(clean))]
    spectrum = chart(lines, width=420, height=120, depth=60)
    if not review.icas:
        return CleaningFigure(spectrum, [], [])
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
    return CleaningFigure(spectrum, removed, kept)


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
