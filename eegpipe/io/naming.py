"""A recording's channel names and positions: the user's own, a cap's, or the standard ones."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import mne
import numpy as np

from eegpipe.core.channels import standard_name, standard_names
from eegpipe.core.positions import is_placed, positions_in, standard_positions
from eegpipe.core.recording.raw import picks_of, rename_channels
from eegpipe.core.settings.sections import InheritedReading, Reading
from eegpipe.io.devices import kinds_by_name
from eegpipe.io.electrodes.caps import cap_named
from eegpipe.io.kinds import channel_kinds
from eegpipe.io.source import Source
from eegpipe.runtime.errors import SettingError, listing, unknown
from eegpipe.runtime.notices import collect_notices, notify

_LETTERED = re.compile(r"(?:1-)?([A-H])(\d\d?)")
_NUMBERED = re.compile(r"(?:ch(?:an(?:nel)?)?|e|column)?[\s_-]*0*(\d+)", re.IGNORECASE)


def set_names(source: Source, options: Reading, path: Path) -> dict[str, str]:
    """Give the channels their names, and a cap's positions. Returns the names that changed."""
    raw = source.raw
    before = names = list(raw.ch_names)
    if options.ch_names and not source.named:
        names = _listed(source, options.ch_names, path)
    rename = {old: new for old, new in options.rename.items() if old not in source.renamed}
    names = standard_names(
        _renamed(names, rename, path, strict=not isinstance(options, InheritedReading))
    )
    cap = cap_named(options.montage) if options.montage else None
    if cap:
        names = _as_in_cap(names, cap, str(options.montage), path)
    if twice := [name for name, count in Counter(names).items() if count > 1]:
        raise SettingError(f"{path}: two channels would be named {listing(twice)}. Rename one.")
    changed = {old: new for old, new in zip(before, names, strict=True) if old != new}
    rename_channels(raw, changed)
    # MNE numbers repeated labels: F1-0, F1-1.
    eeg = [name for name, kind in zip(names, kinds_by_name(names), strict=True) if kind == "eeg"]
    twins = [name[:-2] for name in eeg if name[2:].endswith("-0") and name[:-1] + "1" in names]
    if twins:
        notify(
            f"several channels are labelled {listing(twins)}; they were numbered.",
            recording=path.name,
        )
    if cap:
        _put_on(raw, cap, str(options.montage), path)
    return changed


def set_standard_positions(raw: mne.io.BaseRaw) -> None:
    """Give the EEG standard positions, unless it has its own for as many channels or more."""
    eeg = picks_of(raw, "eeg")
    names = [raw.ch_names[pick] for pick in eeg]
    standard = standard_positions(names)
    if is_placed(standard).sum() > is_placed(positions_in(raw.info, eeg)).sum():
        placed = {n: p for n, p in zip(names, standard, strict=True) if np.isfinite(p).all()}
        montage = mne.channels.make_dig_montage(placed, coord_frame="head")
        raw.set_montage(montage, on_missing="ignore")


def _listed(source: Source, given: Sequence[str], path: Path) -> list[str]:
    """`given` names every channel, every one but the triggers, or the EEG."""
    names = list(source.raw.ch_names)
    if len(given) == len(names):
        return list(given)
    with collect_notices():
        kinds = np.array(channel_kinds(replace(source, rates=None), {}, path.name))
    for which in (kinds != "stim", kinds == "eeg"):
        if which.sum() == len(given):
            new = dict(zip(np.flatnonzero(which).tolist(), given, strict=True))
            return [new.get(i, name) for i, name in enumerate(names)]
    raise SettingError(
        f"{path}: has {len(names)} channels, of which {np.sum(kinds == 'eeg')} look like EEG, but "
        f"ch_names lists {len(given)}. Name them all in their order: {listing(names)}."
    )


def _renamed(names: list[str], rename: Mapping[str, str], path: Path, *, strict: bool) -> list[str]:
    """An old name may be as in the file, or as eegpipe shows it. One already renamed is let be."""
    spellings = [names, standard_names(names)]
    spellings += [[name.casefold() for name in own] for own in spellings]
    new_names = list(names)
    for old, new in rename.items():
        found = (s.index(key) for s in spellings for key in (old, old.casefold()) if key in s)
        if (index := next(found, None)) is not None:
            new_names[index] = new
        elif strict and standard_name(new) not in spellings[1]:
            raise SettingError(f"{path}: cannot rename. {unknown('channel', old, names)}")
    return new_names


def _as_in_cap(
    names: list[str], cap: mne.channels.DigMontage, montage: str, path: Path
) -> list[str]:
    """Give inputs that are only counted, as A1 to B32 or 1 to 64, the cap's names for them."""
    lettered = {n: m for n in names if (m := _LETTERED.fullmatch(n))}
    numbers = {n: int(m[1]) for n in names if (m := _NUMBERED.fullmatch(n))}
    if not montage.lower().startswith("biosemi"):
        if set(numbers) & set(cap.ch_names):
            return names
        in_cap = {int(m[1]): n for n in cap.ch_names if (m := _NUMBERED.fullmatch(n))}
        return [in_cap.get(numbers.get(name, -1), name) for name in names]
    if {"A3", "A4"} <= {m[1] + m[2] for m in lettered.values()}:
        numbers = {n: 32 * (ord(m[1]) - ord("A")) + int(m[2]) for n, m in lettered.items()}
    if not numbers:
        return names
    size = len(cap.ch_names)
    if len(set(range(1, size + 1)) & set(numbers.values())) < 0.75 * size:
        raise SettingError(
            f"{path}: has {len(numbers)} numbered inputs, which do not fill the {size} of the cap "
            f"{montage}. Name the cap that was worn, or the channels with --rename."
        )
    if spare := [name for name, number in numbers.items() if number > size]:
        notify(
            f"has {len(numbers)} inputs, and the cap {montage} has {size}, so "
            f"{listing(spare, limit=3)} give no features. Check that this cap was worn.",
            recording=path.name,
        )
    sites = {n: cap.ch_names[k - 1] if 0 < k <= size else f"Misc {n}" for n, k in numbers.items()}
    return [sites.get(name, name) for name in names]


def _put_on(raw: mne.io.BaseRaw, cap: mne.channels.DigMontage, montage: str, path: Path) -> None:
    spelled = {standard_name(name).casefold(): name for name in cap.ch_names}
    spelled |= {name.casefold(): name for name in cap.ch_names}
    eeg = [raw.ch_names[pick] for pick in picks_of(raw, "eeg")]
    found = {name: spelled[name.casefold()] for name in eeg if name.casefold() in spelled}
    if len(found) < min(3, len(eeg)):
        raise SettingError(
            f"{path}: its channels ({listing(eeg, limit=4)}) are not those of the montage "
            f"{montage} ({listing(cap.ch_names, limit=4)}). Name them with --rename or --ch-names."
        )
    known = cap.get_positions()
    positions = {name: known["ch_pos"][in_cap] for name, in_cap in found.items()}
    head = {point: known[point] for point in ("nasion", "lpa", "rpa", "coord_frame")}
    raw.set_montage(mne.channels.make_dig_montage(positions, **head), on_missing="ignore")
