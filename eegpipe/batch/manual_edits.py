"""Taking one recording's row of `choices.csv` into cleaning, and its ICAs out to files."""

import glob
import re
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import mne

from eegpipe.batch.choices_table import Choices
from eegpipe.core.channels import standard_name
from eegpipe.core.recording.raw import eeg_names, source_name
from eegpipe.io.exports.formats import cleaned_stem
from eegpipe.io.outputs.places import CHOICES
from eegpipe.preprocessing.artifacts.decomposition import Decomposition
from eegpipe.preprocessing.review import (
    HEARTBEAT,
    MAIN_ICA,
    MUSCLE_ICA,
    Edits,
    Review,
    component_name,
    prefix_of,
)
from eegpipe.runtime.errors import SettingError, listing, unknown
from eegpipe.runtime.notices import notify
from eegpipe.runtime.ordering import natural_sorted
from eegpipe.runtime.output import to_json
from eegpipe.sources.folders import ICA_ENDING, ICA_FOLDER


def review_of(raw: mne.io.BaseRaw, row: Choices, cleaned: Path) -> Review:
    """Return the edits of a row. `cleaned` is the recording's file in the output folder."""
    channels = Edits.between(row.found_bad_channels, _channels(raw, row))
    edits = row.component_edits
    saved, maps = _saved_icas(cleaned) if edits.names else {}, {}
    for name in edits.names:
        prefix = prefix_of(name)
        if (ica := saved.get(prefix)) and ica.fingerprint == row.icas.get(prefix):
            with suppress(IndexError):
                values = ica.maps[:, int(name.removeprefix(prefix))]
                maps[name] = dict(zip(ica.ica.ch_names, values, strict=True))
    return Review(channels, edits, row.icas, maps)


def choices_after(review: Review, name: str) -> Choices:
    """Return the new row. An edit that was not followed is refused, reported, or kept for later."""
    edits = review.component_edits
    if not review.done and (review.channel_edits.names or edits.names):
        raise SettingError(
            f"{name}: is not cleaned in this run, so its edits in {CHOICES} cannot be followed."
        )
    unmet = [edit for edit in edits.names if edit not in review.followed]
    lost = [edit for edit in unmet if prefix_of(edit) in review.icas]
    for edit in set(unmet) & set(edits.added):
        _refuse_if_absent(edit, review, name)
    if lost:
        notify(
            f"your choice on {listing(lost)} in {CHOICES} was dropped, as no component is "
            "like that any more. Another bad channel or setting gives another ICA. Look at the "
            "report, and choose again.",
            recording=name,
        )
    if idle := [edit for edit in unmet if edit not in lost]:
        notify(
            f"your choice on {listing(idle)} in {CHOICES} has no effect, as these settings "
            "give no such component. It is kept for a run that does.",
            recording=name,
        )
    waiting = {p: mark for p, mark in review.seen_icas.items() if p in map(prefix_of, idle)}
    return Choices(
        bad_channels=review.bad_channels,
        components=[one.name for one in review.removed] + [e for e in idle if e in edits.added],
        found_bad_channels=review.found_channels,
        found_components=review.found_components + [e for e in idle if e in edits.spared],
        icas={prefix: ica.fingerprint for prefix, ica in review.icas.items()} | waiting,
    )


def _refuse_if_absent(added: str, review: Review, name: str) -> None:
    prefix = prefix_of(added)
    if added.endswith(HEARTBEAT):
        raise SettingError(
            f"{name}: {CHOICES} names {added}, but none was found, so none can be removed. It "
            "needs --artifacts heart, and beats that show in the EEG or in an ECG channel."
        )
    if prefix in review.icas and review.numbers_hold(prefix):
        last = component_name(prefix, len(review.icas[prefix].filters) - 1)
        raise SettingError(
            f"{name}: {CHOICES} names {added}, but the components are {prefix}000 to {last}."
        )


def save_icas(review: Review, cleaned: Path) -> None:
    """Save each ICA in MNE's format, in a folder beside the file `cleaned`."""
    for prefix, decomposition in review.icas.items():
        path = _ica_file(cleaned, prefix)
        path.parent.mkdir(exist_ok=True)
        ica = decomposition.ica
        ica.info["description"] = to_json({"eegpipe": {"components": prefix}})
        ica.save(path, verbose="ERROR")


def ica_files(cleaned: Path) -> dict[str, Path]:
    """Return the ICAs that are saved for the file `cleaned`, by their components' prefix."""
    stem = cleaned_stem(cleaned.name)
    pattern = re.compile(rf"{re.escape(stem)}(?:\.(T\d+))?(\.muscle)?{re.escape(ICA_ENDING)}")
    files = {}
    for path in natural_sorted((cleaned.parent / ICA_FOLDER).glob(f"{glob.escape(stem)}*")):
        if match := pattern.fullmatch(path.name):
            trial = f"{match[1]}-" if match[1] else ""
            files[trial + (MUSCLE_ICA if match[2] else MAIN_ICA)] = path
    return files


def _ica_file(cleaned: Path, prefix: str) -> Path:
    trial, _, ica = prefix.rpartition("-")
    parts = [cleaned_stem(cleaned.name), trial, "muscle" if ica == MUSCLE_ICA else ""]
    return cleaned.parent / ICA_FOLDER / (".".join(filter(None, parts)) + ICA_ENDING)


def _saved_icas(cleaned: Path) -> dict[str, Decomposition]:
    icas = {}
    for prefix, path in ica_files(cleaned).items():
        with suppress(Exception):  # an edit whose ICA is unreadable is reported as lost
            icas[prefix] = Decomposition.of(mne.preprocessing.read_ica(path, verbose="ERROR"))
    return icas


def _channels(raw: mne.io.BaseRaw, row: Choices) -> Sequence[str]:
    """The bad channels under the recording's names. Spaces part names unless one has them."""
    names = (*eeg_names(raw), *row.found_bad_channels)
    known = {name.lower(): name for name in names} | {name: name for name in names}

    def own_name(typed: str) -> str | None:
        spellings = (typed, typed.lower(), standard_name(typed))
        return next((known[spelling] for spelling in spellings if spelling in known), None)

    channels = []
    for cell in row.bad_channels:
        for typed in [cell] if own_name(cell) else cell.split():
            if (name := own_name(typed)) is None:
                error = unknown("EEG channel", typed, eeg_names(raw))
                raise SettingError(f"{source_name(raw)}: in {CHOICES}: {error}")
            channels.append(name)
    return channels
