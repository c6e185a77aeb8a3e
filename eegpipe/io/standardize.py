"""What every recording gets, whatever its format: names, types, positions, unit and events."""

from dataclasses import asdict, replace
from pathlib import Path

import mne
import numpy as np

from eegpipe.core.channels import standard_name
from eegpipe.core.private_apis import samples_of, set_pass_band
from eegpipe.core.recording.facts import Acquisition
from eegpipe.core.recording.raw import (
    history,
    picks_of,
    provenance_of,
    record,
    rename_channels,
    store_provenance,
)
from eegpipe.core.recording.resampling import resample
from eegpipe.core.settings.idle import tell_idle
from eegpipe.core.settings.sections import InheritedReading, Reading
from eegpipe.core.settings.steps import Step
from eegpipe.io.kinds import channel_kinds
from eegpipe.io.limits import check_sfreq
from eegpipe.io.naming import set_names, set_standard_positions
from eegpipe.io.source import Source
from eegpipe.io.triggers import annotate_triggers
from eegpipe.io.units import settle_unit, volts_in
from eegpipe.runtime.errors import InputError, listing
from eegpipe.runtime.notices import notify


def standardize(source: Source, path: Path, options: Reading) -> mne.io.BaseRaw:
    """Finish a freshly read recording in place, and record what was done."""
    raw = source.raw
    check_sfreq(path, raw.info["sfreq"])
    if standard := history(raw).get("standard_names"):  # it was cleaned under its user's names
        rename_channels(raw, standard)
        record(raw, standard_names={})
    if options.montage and Path(options.montage).is_file():  # for a pipeline in another folder
        options = options.as_a(type(options), montage=str(Path(options.montage).absolute()))
    if "read" in history(raw):
        options = _not_yet_applied(options, raw)
        if not options.non_default().keys() & {"unit", "types", "montage", "rename", "ch_names"}:
            _check_rate(raw, options.sfreq, path)
            _tell_idle(source, options, path, decoded=False)
            return raw
    renamed = set_names(source, options, path)
    _set_types(source, options, path)
    if not options.montage:
        set_standard_positions(raw)
    unit = settle_unit(source, options.unit, path.name)
    annotated = history(raw).get("triggers_annotated")
    mask = None if annotated else annotate_triggers(source, options.trigger_mask, path.name)
    _follow_the_eeg(source, path)
    _check_rate(raw, options.sfreq, path)
    _tell_idle(source, options, path, decoded=mask is not None)

    details = {"file": path.name, **unit, "trigger_mask": mask, "renamed": renamed}
    acquisition = history(raw).get("acquisition") or asdict(
        Acquisition.of(raw.info, path.suffix.lower())
    )
    if (began := raw.info["meas_date"]) and abs(began.timestamp()) >= 2**31:
        raw.set_meas_date(None)  # FIF holds 1902 to 2037, and any other year stands for "unknown"
    record(raw, read=details, triggers_annotated=True, acquisition=acquisition)
    known = provenance_of(raw)
    store_provenance(raw, replace(known, reading=(known.reading or Reading()).overlaid(options)))
    return raw


def _tell_idle(source: Source, options: Reading, path: Path, *, decoded: bool) -> None:
    """What a pipeline's training files needed is not the user's word on this one."""
    if isinstance(options, InheritedReading):
        return
    reasons = {
        Step.CHOOSING_A_STREAM: "its format has no streams",
        Step.READING_NEUROSCAN: "it is no Neuroscan file",
    }
    skipped: dict[Step | str, str] = {s: why for s, why in reasons.items() if s not in source.steps}
    if not decoded:
        skipped[Step.DECODING_TRIGGERS] = "it has no trigger channel that is still to be decoded"
    tell_idle(options, skipped, recording=path.name)


def _not_yet_applied(options: Reading, raw: mne.io.BaseRaw) -> Reading:
    """Drop the options that spoke of the original of a file that eegpipe has read and saved.

    So one study file serves for the recordings and for their cleaned copies.
    """
    found, applied = history(raw)["read"], provenance_of(raw).reading or Reading()
    new = {name: value for name, value in options if value != getattr(applied, name)}
    if options.unit and volts_in(options.unit) == volts_in(found["unit"]):
        new["unit"] = None
    if options.trigger_mask == found["trigger_mask"]:
        new["trigger_mask"] = None
    return type(options).checked(**new)


def _check_rate(raw: mne.io.BaseRaw, given: float | None, path: Path) -> None:
    if given and not np.isclose(given, raw.info["sfreq"], rtol=1e-3):
        raise InputError(
            f"{path}: the file is sampled at {raw.info['sfreq']:g} Hz, but sfreq says "
            f"{given:g}. Leave sfreq out; to change the rate, use resample."
        )


def _set_types(source: Source, options: Reading, path: Path) -> None:
    """Set the types, and leave what is no voltage as its file stored it."""
    raw = source.raw
    given = options.types
    if isinstance(options, InheritedReading):
        given = {n: kind for n, kind in given.items() if {n, standard_name(n)} & set(raw.ch_names)}
    kinds = np.array(channel_kinds(source, given, path.name))
    if "eeg" not in kinds and source.in_memory:  # its user will have meant the types that it has
        kinds = np.array(raw.get_channel_types())
    if "eeg" not in kinds:
        raise InputError(
            f"{path}: none of the channels ({listing(raw.ch_names)}) is EEG by its name or values. "
            "Name those that are with --rename or in the types setting. If this is meant as a "
            "manifest, give it a column named path."
        )
    types = np.where(kinds == "electrode", "misc", kinds).tolist()
    found = zip(raw.ch_names, raw.get_channel_types(), types, strict=True)
    raw.set_channel_types({n: new for n, old, new in found if new != old}, on_unit_change="ignore")
    gain = np.broadcast_to(source.gain, len(kinds)).astype(float)
    for pick in np.flatnonzero((kinds == "stim") & np.isfinite(gain) & (gain != 1)):
        samples_of(raw)[pick] /= gain[pick]
    source.gain = np.where((kinds == "stim") | ((kinds == "misc") & np.isnan(gain)), 1.0, gain)


def _follow_the_eeg(source: Source, path: Path) -> None:
    """Where each channel has its own rate and filters, those of the EEG are the recording's."""
    raw, eeg = source.raw, picks_of(source.raw, "eeg")
    if source.rates is None or source.filters is None:
        return
    rate = float(source.rates[eeg].max())
    check_sfreq(path, rate)
    if rate < raw.info["sfreq"] * (1 - 1e-6):
        fast = [name for name, own in zip(raw.ch_names, source.rates, strict=True) if own > rate]
        notify(
            f"{listing(fast, limit=4)} was resampled to the EEG's {rate:g} Hz.", recording=path.name
        )
        resample(raw, rate, npad=0)
    high = min(source.filters[eeg, 1].min(), source.rates[eeg].min() / 2)
    low = source.filters[eeg, 0].max()
    set_pass_band(raw.info, *((low, high) if low < high else (0.0, rate / 2)))
