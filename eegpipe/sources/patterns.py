"""A pattern applied to what a study has: files, cleaned recordings or the rows of feature files."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd

from eegpipe.core.design.rows import complete_rows
from eegpipe.io.manifests.bids import bids_fields
from eegpipe.io.manifests.manifest import recordings_in
from eegpipe.io.manifests.pattern import Pattern, Values
from eegpipe.io.manifests.recording import Recording
from eegpipe.io.manifests.sheet import Sheet
from eegpipe.io.outputs.places import output_folder
from eegpipe.runtime.errors import InputError, SettingError, listing
from eegpipe.runtime.notices import notify
from eegpipe.runtime.output import seen_from
from eegpipe.sources.labels import RATING
from eegpipe.sources.memory import HeldRecording


@dataclass
class _NamesSheet(Sheet):
    """The manifest that a pattern stands for. It has no lines, so an error names the file."""

    def error(self, line: int, cause: str) -> InputError:
        return InputError(f"{self.rows[line]['path']}, as the pattern reads it: {cause}")


def matched_recordings(files: Mapping[str, Path], found: Mapping[str, Values]) -> list[Recording]:
    """Return what a manifest with these values would give. Both mappings go by the files' names."""
    if not files:
        return []
    rows = {line: {"path": name, **found[name]} for line, name in enumerate(files)}
    sheet = _NamesSheet(Path("The pattern"), list(rows[0]), rows, decimal_comma=False)
    recordings = []
    for recording in recordings_in(sheet, lambda name: files[name].absolute()):
        (trial,) = recording.listed
        known = bids_fields(recording.path)
        fields = known | {k: v for k, v in trial.fields.items() if v != "" or k not in known}
        recordings.append(replace(recording, listed=(replace(trial, fields=fields),)))
    return recordings


def no_match(place: object, pattern: Pattern, names: Sequence[str]) -> SettingError:
    """Return the error for a pattern that matches none of these names."""
    in_folders = any("/" in name for name in names)
    deeper = " To match in folders at any depth, begin it with **/." if in_folders else ""
    return SettingError(
        f"{place}: the pattern {pattern.text!r} matches none of its recordings, such as "
        f"{listing(names, limit=3)}. Write it as their paths are written.{deeper}"
    )


def cleaned_by_pattern(folder: Path, cleaned: list[Recording], pattern: Pattern) -> list[Recording]:
    """Give cleaned recordings what the paths of their originals say. Their trials stay."""
    output, sources = output_folder(folder, "preprocess"), []
    for recording in cleaned:
        receipt = output.receipt(seen_from(folder, recording.path))
        sources.append((receipt.origin.get("place") if receipt else None) or recording.name)
    said = _said_of(folder, sources, pattern)
    return [
        _told(own, said.get(name, {}), name) for own, name in zip(cleaned, sources, strict=True)
    ]


def held_by_pattern(recording: HeldRecording, pattern: Pattern) -> Recording:
    """Give an object from MNE what the path of its file says."""
    path = next(iter(recording.files), Path(recording.name)).as_posix()
    return _told(recording, _said_of(recording.name, [path], pattern).get(path, {}), path)


def _told(recording: Recording, said: Mapping[str, object], source: str) -> Recording:
    values, trials = dict(said), recording.listed
    label, name = values.pop("label", None), values.pop("trial", None)
    changed = [replace(trial, fields={**trial.fields, **values}) for trial in trials]
    if isinstance(name, str) and len(trials) == 1:
        changed = [replace(changed[0], name=name)]
    if isinstance(label, str | int) and _has_one_label(source, [t.label for t in trials]):
        changed = [
            replace(t, label=label, fields={k: v for k, v in t.fields.items() if k != RATING})
            for t in changed
        ]
    return replace(recording, listed=tuple(changed))


def rows_by_pattern(place: str, rows: pd.DataFrame, pattern: Pattern) -> pd.DataFrame:
    """Give the rows of a feature file what the names of their recordings say."""
    said = _said_of(place, list(rows["recording"].unique()), pattern)
    if not said:
        return rows
    columns = dict.fromkeys(name for values in said.values() for name in values)
    rows = rows.assign(
        **{name: rows[name].astype(object) if name in rows else None for name in columns}
    )
    for recording, values in said.items():
        own = rows["recording"] == recording
        for column, value in values.items():
            if column == "trial" and rows.loc[own, "trial"].nunique() > 1:
                continue
            if column != "label" or _has_one_label(recording, rows.loc[own, "label"].tolist()):
                rows.loc[own, column] = value
    stale = [RATING] if "label" in columns else []
    return complete_rows(rows.drop(columns=stale, errors="ignore").infer_objects())


def _said_of(place: object, names: list[str], pattern: Pattern) -> dict[str, dict[str, object]]:
    """The columns of each name that matches, typed as a manifest's are."""
    found = pattern.values_in(names, anchored=False)
    if others := [name for name in names if name not in found]:
        notify(
            f"{place}: the pattern {pattern.text!r} does not match {listing(others, limit=3)}, "
            "and has no effect there."
        )
    matched = matched_recordings({name: Path(name) for name in found}, found)
    said = {}
    for name, recording in zip(found, matched, strict=True):
        (trial,) = recording.listed
        values = {"label": trial.label, "trial": trial.name, **trial.fields}
        said[name] = {column: values[column] for column in pattern.names if column in values}
    return said


def _has_one_label(name: str, labels: Sequence[object]) -> bool:
    if pd.Series(labels).nunique() > 1:
        notify(f"{name}: its trials keep their own labels, in place of the pattern's.")
        return False
    return True
