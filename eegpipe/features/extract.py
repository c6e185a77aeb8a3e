"""From a recording, epochs or an array to a FeatureMatrix."""

from collections.abc import Sequence
from dataclasses import asdict, replace
from typing import Literal

import mne
import numpy as np

from eegpipe.core.bands import (
    IAF_RANGE,
    NOMINAL_IAF,
    BandSpec,
    follows_iaf,
)
from eegpipe.core.design.spans import BASELINE_SPAN
from eegpipe.core.matrix.columns import column_table
from eegpipe.core.matrix.lost_trials import with_lost_trials
from eegpipe.core.matrix.matrix import FeatureMatrix
from eegpipe.core.recording.facts import INFO_KEY
from eegpipe.core.recording.trials import Trial
from eegpipe.core.settings.provenance import FeatureRecord, WindowRecord
from eegpipe.core.settings.sections import DEFAULT_WINDOW, Computing, Windowing
from eegpipe.features.engine import notices
from eegpipe.features.engine.baselines import baseline_levels, tell_if_no_ratio, trial_iafs
from eegpipe.features.engine.computing import all_values, layout_of, sound_values
from eegpipe.features.engine.facts import recording_facts
from eegpipe.features.engine.rejection import with_rejection
from eegpipe.features.engine.signals import Signals, from_array, from_epochs, from_raw
from eegpipe.features.engine.windowing import (
    Windows,
    nothing_left,
    row_table,
    rows_of_lost_trials,
    trial_windows,
)
from eegpipe.features.registry import (
    Request,
    expand,
    needs_one_length,
    plan_feature,
    with_default_options,
)
from eegpipe.io.objects import as_read, tell_set_aside
from eegpipe.runtime.errors import SettingError


def extract(
    data: mne.io.BaseRaw | mne.BaseEpochs | np.ndarray,
    features: Request = "de",
    *,
    window: float | Literal["auto"] | None = "auto",
    step: float | None = None,
    trim: bool = False,
    crop: float | Literal["equal"] | None = None,
    bands: BandSpec = "standard",
    iaf: float | None = None,
    baseline: Literal["subtract", "divide"] | None = None,
    reject: float | None = None,
    drop: str | Sequence[str] = (),
    trials: Sequence[Trial] | None = None,
    sfreq: float | None = None,
    ch_names: Sequence[str] | None = None,
    n_jobs: int | None = None,
) -> FeatureMatrix:
    """Cut every trial into windows, and compute features on each window.

    A *trial* is a stretch with one label, and a *window* is a piece of it that becomes one row.
    Windows never cross a trial's edge. Those that are flat, non-finite, clipped or marked bad are
    dropped, and counted in ``info["dropped"]`` of the result. The data is not cleaned here: see
    `preprocess`. The first use of a feature may compile it, which takes some seconds.

    The default feature is the differential entropy, in nats, of a band whose power is σ² µV²::

        de = ½ ln(2πe σ²)

    Parameters
    ----------
    data : mne.io.Raw, mne.Epochs or ndarray
        Of a Raw or Epochs, the EEG channels that are not marked bad are used. One from MNE gets
        the channel types of its file, so that an ECG is no EEG, and keeps its names. An array is
        in µV, of shape (n_channels, n_samples) for a recording, or
        (n_windows, n_channels, n_samples).
    features : str, list of str or dict, default="de"
        Names or presets, or a mapping from names to options, as
        ``{"psd": {"log": True}, "de": {}}``. The manual's page on features has the formulas and
        options. Besides your own from `feature`, the names are:

        - Spectrum: "de", "psd", "spectrum", "relative_power", "ar_power", "band_ratio",
          "peak_frequency", "spectral_entropy", "aperiodic".
        - Waveform: "statistics", "hjorth", "hoc", "nsi", "higuchi_fd", "sevcik_fd",
          "shannon_entropy", "sample_entropy", "permutation_entropy", "dfa", "c0", "signal".
        - Decompositions: "wavelet", "hilbert".
        - Pairs of channels: "dasm", "rasm", "dcau", "plv", "coherence", "wpli", "covariance".
        - Presets: "default", "default-1", "gfil", "jcsfe", "grslr", "grmor", "hypergraph".
    window : float, "auto" or None, default="auto"
        The length of a window in seconds. None makes each trial one window. "auto" is 4 s for a
        recording, and None for epochs and windows that are already cut.
    step : float, default=None
        Seconds between the starts of windows. With None, they adjoin and do not overlap.
    trim : bool, default=False
        Where each trial is one window, keep a damaged trial's longest sound stretch, if that is
        at least half of it. Otherwise only damage at a trial's edges shortens it, and any other
        drops it.
    crop : float, "equal" or None, default=None
        Where each trial is one window, use only so many seconds from its start. "equal" is the
        length that the trials share, so that no feature can tell a trial by its length.
    bands : str or dict, default="standard"
        The frequency bands: your own edges in Hz, as ``{"alpha": (8, 13)}``, or a set. A band
        excludes its upper edge, and a set is trimmed to the frequencies that the data holds. A
        feature of the waveform takes the whole signal, unless it has the option `bands` itself.

        - "standard": delta 1-4, theta 4-8, alpha 8-13, beta 13-30, gamma 30-50.
        - "seed" or "seed-iv": 1-4, 4-8, 8-14, 14-31, 31-50.
        - "iaf", "iaf-broad": ten or four bands that move with the individual alpha frequency.
    iaf : float, default=None
        The individual alpha frequency for those two sets, from 7.5 to 12.5 Hz. With None it is
        measured on each trial's baseline, or on the whole recording. It is recorded in the rows.
    baseline : {"subtract", "divide"}, default=None
        Correct each window by the mean features of its trial's baseline, the rest that belongs
        to it. A logarithm, as "de" is, needs "subtract". None makes no correction.
    reject : float, default=None
        Drop each window in which a channel spans more than this many µV from peak to peak.
    drop : str or list of str, default=()
        Drop each window that holds one of these: "blink", or a burst of "muscle".
    trials : list of Trial, default=None
        The trials of a recording, as from `find_trials`. None takes its epochs if it was read
        from a file of them, or its annotations that last a window or more, or else all of it.
    sfreq : float, default=None
        The sampling rate in Hz. It is for an array, which needs it.
    ch_names : list of str, default=None
        The channel names of an array. None names them "ch1", "ch2" and so on.
    n_jobs : int, default=None
        Threads to use. None is every core.

    Returns
    -------
    FeatureMatrix
        A row for each window that was kept, and a column for each feature, band and channel,
        named as "de:alpha@O1".

    Raises
    ------
    EegpipeError
        If a feature or option is unknown, the window is too short for a feature, a band of your
        own lies outside the data's frequencies, or no window is left.

    Examples
    --------
    >>> import numpy as np
    >>> import eegpipe as ep
    >>> time = np.arange(8 * 128) / 128
    >>> x = np.random.default_rng(0).normal(size=(2, time.size))
    >>> x[1] += 10 * np.sin(2 * np.pi * 10 * time)  # an alpha rhythm at O1
    >>> fm = ep.extract(x, "de", sfreq=128, ch_names=["Fz", "O1"])
    >>> fm.shape  # 2 windows of 4 s; 5 bands at 2 channels
    (2, 10)
    >>> fm.to_pandas().mean().idxmax()
    'de:alpha@O1'
    """
    continuous = isinstance(data, mne.io.BaseRaw) or getattr(data, "ndim", 3) == 2
    windowing = Windowing.checked(
        window=_window_length(window, continuous),
        step=step,
        trim=trim,
        crop=crop,
        reject=reject,
        drop=drop,
    )
    computing = computing_of(features, bands, baseline=baseline, iaf=iaf)
    signals = _signals(data, windowing.window, trials, sfreq, ch_names, continuous)
    return extract_from(signals, windowing, computing, iaf=iaf, n_jobs=n_jobs)


def computing_of(
    features: Request, bands: BandSpec, *, baseline: str | None = None, iaf: float | None
) -> Computing:
    """Check these keywords of `extract`, and return them as settings."""
    if not isinstance(bands, str):
        bands = {name: tuple(edges) for name, edges in bands.items()}
    if iaf is not None and not IAF_RANGE[0] <= iaf <= IAF_RANGE[1]:
        raise SettingError(f"iaf must lie from {IAF_RANGE[0]} to {IAF_RANGE[1]} Hz, not {iaf}.")
    return Computing.checked(names=expand(features), bands=bands, baseline=baseline)


def extract_from(
    signals: Signals,
    windowing: Windowing,
    computing: Computing,
    *,
    iaf: float | None = None,
    pass_band: tuple[float, float] | None = None,
    n_jobs: int | None,
    repeats: bool = False,
    keep_faulty: bool = False,
) -> FeatureMatrix:
    """Do what `extract` does, given its keywords as settings. It neither smooths nor aggregates.

    `pass_band` is that of a whole study, to which the bands are fitted in place of the signals'
    own. `repeats` says that the settings are a pipeline's, of which training has said all. With
    `keep_faulty`, a window with a flat or non-finite channel is not dropped, and gets NaN.
    """
    request, baseline = expand(computing.names or "de"), computing.baseline
    signals = with_rejection(signals, windowing)
    windows = trial_windows(signals, windowing, by_sample=needs_one_length(request))
    if not len(windows.spans):
        raise nothing_left(signals, windows)

    layout = layout_of(signals, windows, computing.bands, pass_band)
    plans = {name: plan_feature(name, options, layout) for name, options in request.items()}
    adjusted = follows_iaf({"bands": computing.bands, **request})
    if not repeats:
        notices.tell_idle_settings(
            windowing, computing, layout, idle_iaf=iaf is not None and not adjusted
        )
        specs = [options.get("bands", computing.bands) for options in request.values()]
        notices.tell_bands_left_out(signals, specs, list(plans.values()))
        notices.tell_if_cropped(signals.name, windowing, windows)
    named = (column.band for plan in plans.values() for column in plan.columns if column.band)
    bands = list(dict.fromkeys([*named, *layout.unnamed_bands]))
    if pass_band:
        notices.tell_bands_not_reached(signals, pass_band, bands)
    iafs = np.full(len(signals.trials), iaf or NOMINAL_IAF)
    if adjusted and iaf is None:
        iafs = trial_iafs(signals, n_jobs)
    if baseline:
        levels = baseline_levels(signals, iafs, list(plans.values()), windowing.window, n_jobs)
        usable = np.isfinite(levels) & ((levels != 0) | (baseline == "subtract"))
        windows.drop(~usable.all(axis=1)[windows.trial], "without baseline")
    values = (all_values if keep_faulty else sound_values)(signals, windows, iafs, plans, n_jobs)
    if baseline:
        getattr(np, baseline)(values, levels[windows.trial], out=values)

    columns = column_table((name, plan.columns) for name, plan in plans.items())
    if baseline == "divide":
        if not repeats:
            tell_if_no_ratio(signals.name, columns, levels)
        columns["unit"] = ""
    rows = row_table(signals, windows)
    if baseline:
        spans = np.array([trial.baseline or (np.nan, np.nan) for trial in signals.trials])
        rows[list(BASELINE_SPAN)] = spans[windows.trial]
    if adjusted:
        rows["iaf"] = iafs[windows.trial]
    info: dict[str, object] = {
        "sfreq": signals.sfreq,
        "channels": list(signals.ch_names),
        "window": windowing.window,
        "step": windowing.step,
        "features": request,
        "bands": computing.bands,
        "baseline": baseline,
        "dropped": dict(windows.dropped),
        INFO_KEY: {signals.name: asdict(recording_facts(signals, windows, bands))},
    }
    info = with_lost_trials(info, rows_of_lost_trials(signals, windows))
    if signals.history:
        info["history"] = {signals.name: signals.history}
        info["simulated"] = bool(signals.history.get("simulated"))
    done = computing.as_a(
        FeatureRecord,
        names=with_default_options(request),
        pass_band=layout.pass_band,
        iaf=_iaf_origin(signals, iaf) if adjusted else None,
        smooth=None,
        aggregate=False,
    )
    provenance = replace(
        signals.provenance, windowing=_window_record(signals, windows, windowing), features=done
    )
    return FeatureMatrix(values, columns, rows, info=info, provenance=provenance)


def _iaf_origin(signals: Signals, given: float | None) -> str:
    if given is not None:
        return "given"
    return "baseline" if any(trial.baseline for trial in signals.trials) else "recording"


def _window_record(signals: Signals, windows: Windows, asked: Windowing) -> WindowRecord:
    """Epochs and arrays that come already cut have a window too: their own length."""
    seconds = np.diff(windows.spans[:, 1:]) / signals.sfreq
    lengths = (float(seconds.min()), float(seconds.max()))
    already_cut = signals.provenance.trials is None
    window = asked.window or (lengths[0] if already_cut else None)
    return asked.as_a(WindowRecord, window=window, lengths=lengths, crop=windows.crop)


def _window_length(window: float | str | None, continuous: bool) -> float | None:
    if window == "auto":
        return DEFAULT_WINDOW if continuous else None
    if isinstance(window, str) or (window is not None and not window > 0):
        raise SettingError(f"window must be seconds above 0, or None, not {window!r}.")
    return window


def _signals(
    data: mne.io.BaseRaw | mne.BaseEpochs | np.ndarray,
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
    read = as_read(data)
    tell_set_aside(data, read)
    return from_raw(read, trials, window) if continuous else from_epochs(read)
