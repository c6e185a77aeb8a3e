"""The provenance of what version 1 stored: a Raw's history, and the `info` of its features."""

from collections.abc import Mapping, Sequence
from typing import Any

from eegpipe.core.bands import follows_iaf
from eegpipe.core.settings.provenance import (
    CleaningPass,
    FeatureOptions,
    FeatureRecord,
    Provenance,
    TrialRecord,
    WindowRecord,
)
from eegpipe.core.settings.sections import Cleaning, Data, DataSet, Reading

Stored = Mapping[str, Any]

_OF_VERSION_1 = {"artifacts": ["blink"], "rules": 2}
# Version 1 kept only the options that were given. These were its defaults.
_WELCH = {"method": "welch", "segment": None}
_DEFAULT_OPTIONS: FeatureOptions = {
    "de": {"method": "stft"},
    "psd": _WELCH | {"log": False, "parts": 1},
    "ar_power": {"order": 16},
    "relative_power": _WELCH,
    "band_ratio": _WELCH,
    "peak_frequency": _WELCH | {"peak": "gravity"},
    "spectral_entropy": _WELCH | {"normalize": False},
    "shannon_entropy": {"bins": 16},
    "c0": {"threshold": 1.0},
    "higuchi_fd": {"kmax": 10},
    "sevcik_fd": {"pieces": 10},
    "hilbert": {"n_imfs": 5, "backend": "compiled", "ensemble": 50, "random_state": 0},
    "nsi": {"segments": 10},
    "wavelet": {"wavelet": "db4", "levels": None, "frequencies": None},
    **{name: {"of": "de"} for name in ("dasm", "rasm", "dcau")},
}


def cleaning_in_history(
    history: Stored, sfreq: float, channels: Sequence[str], asked: Stored | None = None
) -> tuple[CleaningPass, ...]:
    """Return the cleaning that a Raw's history shows.

    `channels` are the EEG channels that it has now, and `asked` the study's own settings.
    """
    if "provenance" in history:
        return Provenance.from_dict(history["provenance"], "The recording").cleaning or ()
    passes = (CleaningPass(by_publisher=True),) if history.get("published_clean") else ()
    if not (done := history.get("preprocess")):
        return passes
    ica = done["ica"] or {"fits": [], "eog": "auto", "random_state": 0, "channels": None}
    fits = ica["fits"]
    caps = [fit["n_components"] for fit in fits if fit.get("n_components", 0) < fit.get("rank", 0)]
    by_trial = len(fits) > 1 or any(fit["start"] > 0 for fit in fits)
    step = CleaningPass.checked(
        **{name: done[name] or None for name in ("reference", "l_freq", "h_freq", "notch")},
        bad_channels=(asked or {}).get("bad_channels", True),
        ica="trial" if by_trial else bool(done["ica"]),
        ica_components=caps[0] if caps else None,
        **_OF_VERSION_1,
        eog=ica["eog"],
        seed=ica["random_state"] if isinstance(ica["random_state"], int) else None,
        guessed=("bad_channels", "ica_components", "ch_names"),
    )
    cleaned = tuple(dict.fromkeys([*(ica["channels"] or channels), *done["bad_channels"]]))
    return (*passes, step.resolved(sfreq, ica["channels"]).as_a(CleaningPass, ch_names=cleaned))


def provenance_in_info(info: Stored, lengths: tuple[float, float] | None = None) -> Provenance:
    """Return what the `info` of features says of their making. `lengths` are their windows'."""
    settings = info.get("settings") or {}
    data = Data.checked(**settings["data"]) if "data" in settings else None
    return Provenance(
        sfreq=info.get("sfreq"),
        ch_names=tuple(info.get("channels") or ()) or None,
        reading=data and data.as_a(Reading),
        data_set=data and data.as_a(DataSet),
        cleaning=_cleaning(info, settings),
        trials=_trials(settings),
        windowing=_windowing(info, lengths),
        features=_features(info, settings),
    )


def _cleaning(info: Stored, settings: Stored) -> tuple[CleaningPass, ...] | None:
    """The histories say what was done. A pipeline kept only what was asked for."""
    sfreq, asked = info.get("sfreq"), settings.get("preprocess")
    if sfreq is None:
        return None
    if histories := info.get("history"):
        first, *others = (
            cleaning_in_history(own, sfreq, info["channels"], asked) for own in histories.values()
        )
        as_settings = [[step.as_a(Cleaning) for step in passes] for passes in (first, *others)]
        return first if all(other == as_settings[0] for other in as_settings) else None
    if asked is None:
        return None
    if not asked["enabled"]:
        return ()
    steps = {name: value for name, value in asked.items() if name != "enabled"}
    step = CleaningPass.checked(**_OF_VERSION_1 | steps, seed=settings["seed"])
    return (step.resolved(sfreq, info["channels"]).as_a(CleaningPass, ch_names=None),)


def _trials(settings: Stored) -> TrialRecord | None:
    rule = settings.get("trials")
    return TrialRecord.checked(**rule) if rule and rule["events"] else None


def _windowing(info: Stored, lengths: tuple[float, float] | None) -> WindowRecord | None:
    window = info.get("window")
    if window is None and lengths is None and not info.get("settings"):
        return None
    if window is not None:
        lengths = (window, window)
    return WindowRecord.checked(window=window, step=info.get("step"), lengths=lengths)


def _features(info: Stored, settings: Stored) -> FeatureRecord | None:
    given = info.get("features")
    shipped = given is None and bool(settings) and info.get("sfreq") is None
    if not isinstance(given, Mapping) and not shipped:
        return None
    names = {name: _DEFAULT_OPTIONS.get(name, {}) | own for name, own in (given or {}).items()}
    bands, smooth = info.get("bands") or "standard", info.get("smooth") or {}
    return FeatureRecord.checked(
        names=names,
        bands=bands,
        baseline=info.get("baseline"),
        smooth=smooth.get("method"),
        smooth_span=smooth.get("span", 5),
        aggregate=bool(info.get("aggregate")),
        average=info.get("aggregate") or "mean",
        iaf="unknown" if follows_iaf({"bands": bands, **names}) else None,
        shipped=shipped,
    )
