"""From a recording, epochs or an array to a FeatureMatrix."""

from collections.abc import Sequence
from typing import Any, Literal

import mne
import numpy as np

from eegpipe.core.bands import NOMINAL_IAF, BandSpec
from eegpipe.core.columns import column_table
from eegpipe.core.errors import SettingError, listing
from eegpipe.core.matrix import FeatureMatrix
from eegpipe.core.raw import history
from eegpipe.core.trials import Trial
from eegpipe.features import engine
from eegpipe.features.plan import Layout, Plan
from eegpipe.features.registry import Request, expand, plan_feature
from eegpipe.features.signals import Signals, from_array, from_epochs, from_raw
from eegpipe.features.windowing import Windows, nothing_left, row_table, trial_windows

DEFAULT_WINDOW = 4.0


def extract(
    data: mne.io.BaseRaw | mne.BaseEpochs | np.ndarray,
    features: Request = "de",
    *,
    window: float | Literal["auto"] | None = "auto",
    step: float | None = None,
    bands: BandSpec = "standard",
    trials: Sequence[Trial] | None = None,
    sfreq: float | None = None,
    ch_names: Sequence[str] | None = None,
    n_jobs: int | None = None,
) -> FeatureMatrix:
    """Compute features on the windows of every trial.

    Windows that are flat, non-finite or marked bad are dropped, and counted in
    `info["dropped"]` of the result.

    Parameters
    ----------
    data
        A Raw, Epochs, or an array in µV: (windows, channels, samples) or (channels, samples).
    features
        Names, or a mapping from names to options, as `{"psd": {"log": True}, "de": {}}`.
    window, step
        In seconds. None makes each trial one window. "auto" is 4 s for a recording, and None for
        epochs and windows that are already cut. By default windows do not overlap.
    bands
        The name of a set, or your own as `{"alpha": (8, 13)}`.
    trials
        The trials of a recording. By default they are its annotations that last a window or more,
        or else the whole recording.
    sfreq, ch_names
        The rate in Hz and the channel names of an array.
    n_jobs
        Threads to use. The default is every core.
    """
    request = expand(features)
    continuous = isinstance(data, mne.io.BaseRaw) or getattr(data, "ndim", 3) == 2
    length = _window_length(window, continuous)
    signals = _signals(data, length, trials, sfreq, ch_names, continuous)
    windows = trial_windows(signals, length, step)
    if not len(windows.spans):
        raise nothing_left(signals, windows)

    shortest = int(np.diff(windows.spans[:, 1:]).min())
    layout = Layout(
        signals.sfreq, signals.ch_names, signals.positions, shortest, signals.pass_band, bands
    )
    plans = {name: plan_feature(name, options, layout) for name, options in request.items()}
    iafs = np.full(len(signals.trials), NOMINAL_IAF)
    values = _compute(signals, windows, iafs, plans, n_jobs)

    info: dict[str, Any] = {
        "sfreq": signals.sfreq,
        "window": length,
        "step": step,
        "features": request,
        "dropped": dict(windows.dropped),
    }
    if isinstance(data, mne.io.BaseRaw):
        info["history"] = {signals.name: history(data)}
    columns = column_table((name, plan.columns) for name, plan in plans.items())
    return FeatureMatrix(values, columns, row_table(signals, windows), info=info)


def _window_length(window: float | str | None, continuous: bool) -> float | None:
    if window == "auto":
        return DEFAULT_WINDOW if continuous else None
    if isinstance(window, str) or (window is not None and not window > 0):
        raise SettingError(f"window must be seconds above 0, or None, not {window!r}.")
    return window


def _signals(
    data: Any,
    window: float | None,
    trials: Sequence[Trial] | None,
    sfreq: float | None,
    ch_names: Sequence[str] | None,
    continuous: bool,
) -> Signals:
    if trials is not None and not continuous:
        raise SettingError("trials is for a recording; epochs and windows are trials already.")
    if not isinstance(data, mne.io.BaseRaw | mne.BaseEpochs):
        return from_array(data, sfreq, ch_names, trials)
    if ch_names is not None or sfreq not in (None, data.info["sfreq"]):
        raise SettingError(
            f"sfreq and ch_names are for arrays. This data is at {data.info['sfreq']:g} Hz."
        )
    return from_raw(data, trials, window) if continuous else from_epochs(data)


def _compute(
    signals: Signals, windows: Windows, iafs: np.ndarray, plans: dict[str, Plan], n_jobs: int | None
) -> np.ndarray:
    """The values of the sound windows. The others are dropped from `windows`."""
    values, faults = engine.run(
        signals, windows.spans, iafs[windows.trial], list(plans.values()), n_jobs
    )
    sound = np.isfinite(values.sum(axis=1))
    if sound.all():
        return values
    flat = faults.max(axis=1) == engine.FLAT
    windows.drop(flat, "flat")
    windows.drop(~sound[~flat], "non-finite")
    if not sound.any():
        channels = [
            name for name, bad in zip(signals.ch_names, faults.min(axis=0), strict=True) if bad
        ]
        detail = f". The cause is channel {listing(channels)}: leave it out, or preprocess first"
        raise nothing_left(signals, windows, detail if channels else "")
    return values[sound]
