"""From windows to their values, for a whole recording and for a stream's latest window alike."""

import numpy as np

from eegpipe.core.bands import BandSpec
from eegpipe.features.engine import blocks
from eegpipe.features.engine.signals import Signals
from eegpipe.features.engine.windowing import Windows, nothing_left
from eegpipe.features.plan import Layout, Plan
from eegpipe.runtime.errors import listing


def layout_of(
    signals: Signals, windows: Windows, bands: BandSpec, pass_band: tuple[float, float] | None
) -> Layout:
    """Return what the features are planned for. A `pass_band` replaces the signals' own."""
    lengths = np.diff(windows.spans[:, 1:])
    return Layout(
        signals.sfreq,
        signals.ch_names,
        signals.positions,
        int(lengths.min()),
        int(lengths.max()),
        pass_band or signals.pass_band,
        bands,
    )


def all_values(
    signals: Signals, windows: Windows, iafs: np.ndarray, plans: dict[str, Plan], n_jobs: int | None
) -> np.ndarray:
    """The values of every window, with NaN for one that has a flat or non-finite channel."""
    return blocks.run(signals, windows.spans, iafs[windows.trial], list(plans.values()), n_jobs)[0]


def sound_values(
    signals: Signals, windows: Windows, iafs: np.ndarray, plans: dict[str, Plan], n_jobs: int | None
) -> np.ndarray:
    """The values of the sound windows. The others are dropped from `windows`."""
    values, faults = blocks.run(
        signals, windows.spans, iafs[windows.trial], list(plans.values()), n_jobs
    )
    sound = np.isfinite(values.sum(axis=1))
    if len(sound) and sound.all():
        return values
    flat = faults.max(axis=1) == blocks.FLAT
    windows.drop(flat, "flat")
    windows.drop(~sound[~flat], "non-finite")
    if not sound.any():
        channels = [n for i, n in enumerate(signals.ch_names) if faults.size and faults[:, i].all()]
        detail = f". The cause is channel {listing(channels)}: leave it out, or preprocess first"
        raise nothing_left(signals, windows, detail if channels else "")
    return values[sound]
