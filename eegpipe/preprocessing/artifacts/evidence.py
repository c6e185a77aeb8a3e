"""The little of a removed component that a report needs to show it."""

import numpy as np
from scipy import ndimage

from eegpipe.core.recording.raw import MICROVOLTS_PER_VOLT
from eegpipe.preprocessing.artifacts import excess
from eegpipe.preprocessing.artifacts.stretch import Stretch
from eegpipe.preprocessing.review import Removed

_SECONDS = 10.0
_HIGHEST_HZ = 50.0
_MOST_FRAMES = 2000
_HANN_BANDWIDTH = 1.5  # in bins


def evidence_of(
    name: str,
    reason: str,
    topography: np.ndarray,
    source: np.ndarray,
    artifact: np.ndarray,
    stretch: Stretch,
) -> Removed:
    """Describe a component from which `artifact` was taken, as its strongest electrode sees it."""
    sfreq, peak = stretch.sfreq, topography[np.abs(topography).argmax()]
    scale = MICROVOLTS_PER_VOLT * peak
    length = min(round(_SECONDS * sfreq), len(source))
    most_removed = ndimage.uniform_filter1d(artifact**2 * stretch.usable, length).argmax()
    first = int(np.clip(most_removed - length // 2, 0, len(source) - length))
    shown = np.arange(first, first + length, max(1, int(sfreq // 200)))

    freqs = excess.frequencies(sfreq)
    starts = stretch.frame_starts[:: max(1, len(stretch.frame_starts) // _MOST_FRAMES)]
    before, removed = (excess.frame_spectra(x, starts, sfreq) for x in (source, artifact))
    power = np.mean(np.abs(scale * np.array([before, before - removed])) ** 2, axis=2)
    density = 2 * power / (_HANN_BANDWIDTH * freqs[1])
    inside = (freqs > 0) & (freqs <= min(_HIGHEST_HZ, stretch.raw.info["lowpass"]))
    courses = scale * np.array([source[shown], source[shown] - artifact[shown]])
    times = (stretch.start + shown) / sfreq
    return Removed(
        name, reason, topography / peak, times, courses, freqs[inside], density[:, inside]
    )
