"""Interpolating the few channels that a pipeline needs, and that a new recording cannot give."""

from collections.abc import Collection, Sequence
from dataclasses import replace

import mne

from eegpipe.core.private_apis import samples_of
from eegpipe.core.recording.damage import find_damage
from eegpipe.core.recording.raw import (
    eeg_names,
    history,
    picks_of,
    provenance_of,
    record,
    source_name,
    store_provenance,
)
from eegpipe.core.settings.provenance import CleaningPass, Provenance
from eegpipe.preprocessing import spatial
from eegpipe.preprocessing.missing import add_empty, positions_for
from eegpipe.preprocessing.notices import tell_interpolated
from eegpipe.runtime.errors import InputError, listing


def make_room(raw: mne.io.BaseRaw, step: CleaningPass, trained: Provenance) -> list[str]:
    """Add the channels that the recording lacks, for `step` to interpolate. Returns their names."""
    needed = _needed_for(step, trained)
    references = step.reference if isinstance(step.reference, list) else []
    # A missing reference is refused by cleaning, as an estimate of it would reach every channel.
    missing = [name for name in _missing(raw, needed) if name not in references]
    if missing:
        marked = [name for name in needed if name in raw.info["bads"] and name not in missing]
        _refuse_unless_few(raw, dict.fromkeys(missing, "missing"), marked, needed)
        with mne.use_log_level("ERROR"):
            add_empty(raw, missing, positions_for(raw, needed))
        record(raw, rebuilt=missing)
    return missing


def check_cleaned(
    raw: mne.io.BaseRaw, missing: Sequence[str], step: CleaningPass, trained: Provenance
) -> None:
    """Refuse the recording if the bad channels that cleaning found make the missing too many."""
    if missing:
        needed, bad = _needed_for(step, trained), history(raw)["preprocess"]["bad_channels"]
        others = [name for name in needed if name in bad and name not in missing]
        _refuse_unless_few(raw, dict.fromkeys(missing, "missing"), others, needed)


def rebuild(raw: mne.io.BaseRaw, trained: Provenance) -> None:
    """Interpolate, in place, in a recording that is not going to be cleaned.

    An average reference is then taken anew, over the channels that it had in training.
    """
    known, used = provenance_of(raw), list(trained.ch_names or ())
    last, wanted = (p.cleaning[-1] if p.cleaning else None for p in (known, trained))
    averaged = list(wanted.ch_names or used) if wanted and wanted.reference == "average" else []
    if not (last and last.reference == "average"):
        averaged = []
    # With the right average already, it can do without the channels that give no features.
    unused_are_gone = set(_missing(raw, averaged)) - set(used)
    if known.averaged_over == set(averaged) and unused_are_gone:
        averaged = []
    needed = averaged or used
    causes = dict.fromkeys(_missing(raw, needed), "missing")
    causes |= {n: "marked" for n in needed if n in raw.info["bads"] and n not in causes}
    if last and last.ch_names:  # what cleaning left out for lack of a position, training did too
        causes = {n: c for n, c in causes.items() if n in used or c == "missing" or _placed(raw, n)}
    earlier = history(raw).get("preprocess", {}).get("interpolated", [])
    earlier = [name for name in earlier if name in needed]
    # A dead channel that cannot be rebuilt costs its windows, as it does in training.
    with_dead = _dead(raw, [name for name in needed if name not in causes]) | causes
    if not _obstacle(raw, with_dead, earlier, needed):
        causes = with_dead
    if not causes:
        return
    _refuse_unless_few(raw, causes, earlier, needed)

    with mne.use_log_level("ERROR"):
        add_empty(raw, _missing(raw, needed), positions_for(raw, needed))
        raw.info["bads"] = list(dict.fromkeys([*raw.info["bads"], *causes]))
        others = {name: "misc" for name in eeg_names(raw) if name not in needed}
        raw.set_channel_types(others, on_unit_change="ignore")
        spatial.interpolate(raw)
        if averaged:
            spatial.set_reference(raw, "average")
    if known.cleaning and last and last.ch_names:
        channels = averaged or list(dict.fromkeys([*last.ch_names, *causes]))
        passes = (*known.cleaning[:-1], last.as_a(CleaningPass, ch_names=channels))
        store_provenance(raw, replace(known, cleaning=passes))
    tell_interpolated(source_name(raw), causes)
    record(raw, rebuilt=list(causes))


def _needed_for(step: CleaningPass, trained: Provenance) -> Sequence[str]:
    """The channels of the features, or all those of an average reference."""
    averaged = step.ch_names if step.reference == "average" else None
    return averaged or trained.ch_names or ()


def _missing(raw: mne.io.BaseRaw, needed: Sequence[str]) -> list[str]:
    """A channel that has served as the reference is zero, and is not missed."""
    references = [step.reference for step in provenance_of(raw).cleaning or ()]
    eeg = eeg_names(raw)
    return [name for name in needed if name not in eeg and [name] not in references]


def _placed(raw: mne.io.BaseRaw, name: str) -> bool:
    return name in positions_for(raw, eeg_names(raw))


def _dead(raw: mne.io.BaseRaw, names: Collection[str]) -> dict[str, str]:
    """The channels that are flat or NaN for much more of the time than the others."""
    eeg = picks_of(raw, "eeg")
    picks = eeg[[raw.ch_names[pick] in names for pick in eeg]]
    hopeless = find_damage(samples_of(raw), picks, raw.info["sfreq"]).hopeless
    return {raw.ch_names[p]: cause for p, cause in hopeless.items() if cause in ("flat", "nan")}


def _obstacle(
    raw: mne.io.BaseRaw, rebuilt: Collection[str], bad: Collection[str], needed: Sequence[str]
) -> str | None:
    """Why `rebuilt` cannot be interpolated, if the channels `bad` are of no help; or None."""
    if not rebuilt:
        return None
    lost, most = {*rebuilt, *bad}, spatial.most_rebuilt(len(needed))
    if len(lost) > most:
        also = [name for name in bad if name not in rebuilt]
        too = f", and {listing(also)} is bad too" if also else ""
        return f"At most {most} of its {len(needed)} channels can be interpolated{too}"
    placed = positions_for(raw, needed)
    if unplaced := [name for name in rebuilt if name not in placed]:
        return f"{listing(unplaced)} has no known position, and so cannot be interpolated"
    if len(placed.keys() - lost) < spatial.LEAST_SOURCES:
        return f"Interpolation needs {spatial.LEAST_SOURCES} good channels with positions"
    return None


def _refuse_unless_few(
    raw: mne.io.BaseRaw, causes: dict[str, str], bad: Collection[str], needed: Sequence[str]
) -> None:
    if obstacle := _obstacle(raw, causes, bad, needed):
        names = listing(n if c == "missing" else f"{n} ({c} bad)" for n, c in causes.items())
        raise InputError(
            f"{source_name(raw)}: lacks the EEG channel {names}, which the pipeline uses. "
            f"{obstacle}. To do without it, train the study with --channels."
        )
