"""A first manifest for a folder, guessed from its paths, for the user to correct."""

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from eegpipe.config.study_file import refuse_existing, write_study_file
from eegpipe.core.settings.sections import Settings
from eegpipe.datasets.recognize import public_recordings
from eegpipe.io.exports.formats import CLEAN_ENDINGS, cleaned_stem
from eegpipe.io.formats.table import ending_of, is_folder
from eegpipe.io.manifests.bids import is_bids_root
from eegpipe.io.manifests.pattern import Pattern
from eegpipe.runtime.errors import InputError, listing
from eegpipe.runtime.notices import collect_notices, notify
from eegpipe.runtime.ordering import natural_sorted
from eegpipe.runtime.output import seen_from, write_csv
from eegpipe.sources.discovery import folder_manifest
from eegpipe.sources.folders import recording_files
from eegpipe.sources.inputs import resolve

_NAME = "study.csv"
_COLUMNS = ("subject", "session", "label")
_GROUP = r"(?i)control|patient|healthy|^(?:h|hc|ctl|ctrl)(?:_|$)"
_SHARED_IDS = (
    "The labels look like groups of people, and some subjects have several. If each group counts "
    "its people from 1, give them distinct ids."
)
# An id that says what it is, as in sub-01, Session 2 or S001R03.
_MARKED = {
    field: re.compile(rf"(?<![^\W\d_])(?:{words})[-_ ]?(\d+){more}", re.IGNORECASE)
    for field, words, more in (
        ("session", "session|sess|ses|day|visit|night", r"|(?<![^\W_])ses-([^\W_]+)"),
        ("trial", "trial", ""),
        ("run", "run|block|r", ""),
        ("subject", "subject|subj|sub|sbj|participant|vp|s", r"|(?<![^\W_])sub-([^\W_]+)"),
    )
}


@dataclass(frozen=True)
class Draft:
    """A manifest that was written. Printed, it says what is in it."""

    path: Path
    table: pd.DataFrame
    guessed: bool

    def __str__(self) -> str:
        how = "guessed from their paths" if self.guessed else "as the pattern reads their paths"
        lines = [f"Drafted {self.path} for {len(self.table)} recording(s), {how}:"]
        for name in self.table.columns.drop("path"):
            values = natural_sorted(set(self.table[name]) - {""})
            gaps = int((self.table[name] == "").sum())
            empty = f"; empty in {gaps} row(s)" if gaps else ""
            lines.append(f"  {name}: {listing(values) + empty if values else 'not found'}")
        if {"subject", "label"} <= set(self.table):
            mixed = (self.table.groupby("subject")["label"].nunique() > 1).any()
            if mixed and self.table["label"].str.contains(_GROUP).any():
                lines.append(_SHARED_IDS)
        return "\n".join([*lines, "Check each row, and fill in what is missing."])


def start_study(settings: Settings, out: Path) -> Draft | None:
    """Write the study file `out`, and beside it a manifest if the input is a folder without one."""
    refuse_existing(out)
    table, path = _table(settings, out.parent), out.parent / _NAME
    if table is not None and os.path.lexists(path):
        notify(
            f"{path}: exists already, so no manifest was drafted. To use it, make it the input in "
            f"{out.name}."
        )
    elif table is not None:
        write_csv(path, table)
        guessed = not settings.labels.pattern
        changes = {} if guessed else {"labels": {"pattern": None}}
        write_study_file(settings.but(data={"input": [str(path)]}, **changes), out)
        return Draft(path, table, guessed)
    write_study_file(settings, out)
    return None


def guess_columns(names: Sequence[str]) -> pd.DataFrame:
    """Return the subject, session and label that relative paths seem to hold, or empty text."""
    rests = [name[: len(name) - len(ending_of(Path(name)))] for name in names]
    columns: dict[str, list[str]] = {}
    for field, marked in _MARKED.items():
        matches = [marked.search(rest) for rest in rests]
        if 2 * sum(map(bool, matches)) > len(names):
            columns[field] = [match[match.lastindex or 0] if match else "" for match in matches]
            rests = [marked.sub("_", rest) for rest in rests]
    tokens = _varying([re.findall(r"[^\W_]+", rest) for rest in rests])
    for field in ("subject", "session"):
        # An id without a mark is the first part with a digit. A name like 2back is a label.
        ids = [next((t for t in own if re.search(r"\d[a-z]?$", t)), "") for own in tokens]
        if field not in columns and all(ids) and len(set(ids)) > 1:
            columns[field] = ids
            # A folder may repeat the id in every path, while 1_1 is a subject and a session.
            while all(found in own for own, found in zip(tokens, ids, strict=True)):
                for own, found in zip(tokens, ids, strict=True):
                    own.remove(found)
    words = [[token.lower() for token in own if not token.isdigit()] for own in tokens]
    if "subject" not in columns and all(len(own) > 1 for own in words):
        # Of two words, the one with more values is likelier to be a person's name.
        side = max(0, -1, key=lambda at: len({own[at] for own in words}))
        columns["subject"] = [own.pop(side) for own in words]
    labels = ["_".join(dict.fromkeys(own)) for own in words]
    if 1 < len(set(labels)) <= max(2, len(names) - 1) or len(set(columns.get("subject", ""))) == 1:
        columns["label"] = labels
    empty = [""] * len(names)
    return pd.DataFrame({name: columns.get(name, empty) for name in (*_COLUMNS, *columns)})


def _varying(tokens: list[list[str]]) -> list[list[str]]:
    """Leave out what every path holds in the same place, counted from either end."""
    shortest = min(map(len, tokens))
    places = range(-shortest, shortest)
    fixed = {at for at in places if len({own[at].lower() for own in tokens}) == 1}
    return [
        [token for at, token in enumerate(own) if not fixed & {at, at - len(own)}] for own in tokens
    ]


def _table(settings: Settings, beside: Path) -> pd.DataFrame | None:
    """The manifest of a plain folder, with paths relative to `beside`."""
    if len(settings.data.input) != 1 or not is_folder(folder := Path(settings.data.input[0])):
        return None
    if folder_manifest(folder) or is_bids_root(folder):
        return None
    try:
        with collect_notices():
            if not settings.labels.pattern and public_recordings(folder, settings.data):
                return None
        names = [recording.name for recording in resolve([], settings).recordings]
    except InputError as error:
        if any(recording_files(folder)):
            notify(f"{error} No manifest was drafted.")
        return None
    if settings.labels.pattern:
        with collect_notices():  # they have just been said
            found = Pattern.parse(settings.labels.pattern).values_in(names)
        table = pd.DataFrame([found[name] for name in names])
    else:
        table = guess_columns(
            [cleaned_stem(n) + ".fif" if n.endswith(CLEAN_ENDINGS) else n for n in names]
        )
    table.insert(0, "path", [seen_from(beside, folder / n) for n in names])
    return table
