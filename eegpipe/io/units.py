"""Getting the samples into volts, also where the file's unit is missing or wrong."""

import numpy as np

from eegpipe.core.private_apis import samples_of
from eegpipe.core.recording.excerpts import excerpts
from eegpipe.core.recording.raw import picks_of
from eegpipe.io.source import Source
from eegpipe.runtime.errors import unknown
from eegpipe.runtime.notices import notify

UNITS = {"V": 1.0, "mV": 1e-3, "uV": 1e-6, "nV": 1e-9}
_SPELLINGS = {
    **{name.lower(): volts for name, volts in UNITS.items()},
    **dict.fromkeys(["µv", "μv", "âµv", "î¼v", "\x83êv", "microvolt", "microvolts"], 1e-6),
    **dict.fromkeys(["millivolt", "millivolts"], 1e-3),
    **dict.fromkeys(["volt", "volts"], 1.0),
}
PLAUSIBLE_VOLTS = (5e-8, 5e-3)
_IN_WORDS = {1.0: "volts", 1e-3: "millivolts", 1e-6: "microvolts", 1e-9: "nanovolts"}
_PIECES = 30
_VOLTS_TAKEN_AS_MICROVOLTS = 2e-10


def volts_in(unit: str) -> float:
    """How many volts one `unit` is, or NaN if it is no unit of voltage."""
    return _SPELLINGS.get(unit.strip().lower(), np.nan)


def volts_of_setting(unit: str) -> float:
    """The same for a unit that the user gave, which is refused if it is none."""
    if np.isnan(volts := volts_in(unit)):
        raise unknown("unit", unit, UNITS)
    return volts


def settle_unit(source: Source, unit: str | None, name: str) -> dict[str, str]:
    """Scale the recording to volts in place. Returns the unit used, and where it came from."""
    raw, data = source.raw, samples_of(source.raw)
    gain = np.broadcast_to(source.gain, len(data)).astype(float)
    eeg = picks_of(raw, "eeg")
    unstated = np.isnan(gain)
    # Whatever shares the EEG's stated unit, or its lack of one, shares its fate.
    shares = np.isin(np.nan_to_num(gain), np.nan_to_num(gain[eeg]))
    shares[picks_of(raw, "stim")] = False
    wanted, origin = gain.copy(), "file"
    if unit is not None:
        wanted[shares], origin = volts_of_setting(unit), "setting"
    elif unstated[eeg].any():
        stored = _amplitude(data, eeg[unstated[eeg]], raw.info["sfreq"])
        guess = _plausible_unit(stored)
        wanted[shares & unstated], origin = UNITS[guess], "amplitude"
        if guess != source.usual_unit:
            notify(
                f"the file gives no valid unit for its EEG. Amplitudes near {stored:.2g} "
                f"were taken as {guess}; if that is wrong, set the unit.",
                recording=name,
            )
    correction = np.nan_to_num(wanted, nan=1.0) / np.nan_to_num(gain, nan=1.0)
    for channel in np.flatnonzero(correction != 1):
        data[channel] *= correction[channel]

    used = next((n for n, v in UNITS.items() if np.isclose(v, np.median(wanted[eeg]), atol=0)), "V")
    amplitude = _amplitude(data, eeg, raw.info["sfreq"])
    if amplitude and not PLAUSIBLE_VOLTS[0] <= amplitude <= PLAUSIBLE_VOLTS[1]:
        notify(
            f"read as {used}, the signal has an amplitude of {amplitude * 1e6:.3g} µV, "
            "which is implausible for EEG. Set the unit that the numbers are really in.",
            recording=name,
        )
    return {"unit": used, "unit_from": origin}


def doubt_unit_of_array(windows: np.ndarray, sfreq: float, unit: str | None) -> None:
    """Warn if (windows, channels, samples) could not be EEG in this unit.

    Without one they are µV, and may as well be a made-up signal, so only volts are suspected.
    """
    lowest, highest = PLAUSIBLE_VOLTS if unit else (_VOLTS_TAKEN_AS_MICROVOLTS, np.inf)
    unit = unit or "uV"
    some = np.hstack(list(windows[:: 1 + len(windows) // _PIECES, :, : round(_PIECES * sfreq)]))
    stored = _amplitude(some.astype(float), np.arange(len(some)), min(sfreq, windows.shape[2]))
    volts = stored * volts_of_setting(unit)
    if volts and not lowest <= volts <= highest:
        taken, likely = (_IN_WORDS[own] for own in (volts_in(unit), UNITS[_plausible_unit(stored)]))
        size = "small" if volts < lowest else "large"
        like = f"as {size} as {likely}" if likely != taken else f"too {size} for EEG"
        notify(
            f"The array is taken as {taken}, but its values are {like}: in that unit, its "
            f"amplitude is {volts * 1e6:.2g} µV."
        )


def _plausible_unit(amplitude: float) -> str:
    """The unit in which numbers of this size could be EEG. A flat signal gets the commonest."""
    if amplitude >= 0.3 or not amplitude:
        return "uV"
    return "mV" if amplitude >= 3e-4 else "V"


def _amplitude(data: np.ndarray, picks: np.ndarray, sfreq: float) -> float:
    """The median standard deviation of one-second pieces, which offsets and drift hardly touch."""
    length = min(max(round(sfreq), 1), data.shape[1])
    starts = np.linspace(0, data.shape[1] - length, _PIECES).astype(int)
    with np.errstate(invalid="ignore", over="ignore"):
        pieces = excerpts(data, picks, starts, length)
        spread = np.concatenate([(x - x[..., :1]).std(axis=2) for x in pieces])
    spread = spread[spread > 0]
    return float(np.median(spread)) if spread.size else 0.0
