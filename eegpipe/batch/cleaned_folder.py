"""The folder that `preprocess` writes: a file for each recording, and tables that list them."""

import hashlib
import re
from collections import Counter
from collections.abc import Collection, Sequence
from pathlib import Path, PurePosixPath

import pandas as pd

from eegpipe.batch.quality import Outcome
from eegpipe.core.design.rows import FIELDS, complete_rows
from eegpipe.core.settings.sections import FileFormat, Labels
from eegpipe.io.dependencies import files_of
from eegpipe.io.exports.bids_derivative import derivative_names
from eegpipe.io.exports.formats import FORMATS
from eegpipe.io.manifests.recording import Recording
from eegpipe.io.outputs.places import QUALITY
from eegpipe.runtime.errors import SettingError
from eegpipe.runtime.notices import notify
from eegpipe.runtime.output import seen_from
from eegpipe.runtime.output_folder import OutputFolder
from eegpipe.sources.discovery import CLEAN_MANIFEST
from eegpipe.sources.labels import counted_trials, with_labels
from eegpipe.sources.memory import HeldRecording

_FINGERPRINT_BYTES = 2**20


def output_names(recordings: Sequence[Recording], kind: FileFormat) -> list[str]:
    """Return a file name for each cleaned recording. Names that would collide get a mark."""
    paths = [PurePosixPath(recording.name) for recording in recordings]
    parts = [(p.name,) if p.is_absolute() or ".." in p.parts else p.parts for p in paths]
    stems = [
        re.sub(r'[<>:"|?*\\]|^\.', "_", re.sub(r"\.\w+(\.gz|\.bz2|\.xz)?$", "", "_".join(p)))
        for p in parts
    ]
    counts = Counter(stem.casefold() for stem in stems)
    marks = [hashlib.sha256(recording.name.encode()).hexdigest()[:6] for recording in recordings]
    stems = [
        f"{stem}-{mark}" if counts[stem.casefold()] > 1 else stem
        for stem, mark in zip(stems, marks, strict=True)
    ]
    if kind == "bids":
        return derivative_names(recordings, stems)
    return [stem + FORMATS[kind].ending for stem in stems]


def study_mark(inputs: Sequence[str], folder: Path) -> str:
    """Return what tells this study's files from those of another in the same folder."""
    places = sorted(_place(Path(text), folder) for text in inputs)
    return hashlib.sha256("\n".join(places).encode()).hexdigest()[:16]


def origin_of(recording: Recording, folder: Path, study: str) -> dict[str, str]:
    """Return what a cleaned file's receipt says of its source."""
    digest = hashlib.sha256()
    if isinstance(recording, HeldRecording):  # which has no place but its content
        data = recording.data if recording.data.preload else recording.data.copy()
        digest.update(data.get_data([0], verbose="ERROR").tobytes())
        place = f"{recording.name} in memory ({digest.hexdigest()[:8]})"
        return {"study": study, "place": place, "content": digest.hexdigest()}
    for path in files_of(recording.path) if recording.on_disk else ():
        with path.open("rb") as file:
            digest.update(file.read(_FINGERPRINT_BYTES))
            file.seek(max(0, path.stat().st_size - _FINGERPRINT_BYTES))
            digest.update(file.read())
    return {"study": study, "place": _place(recording.path, folder), "content": digest.hexdigest()}


def refuse_other_sources(
    folder: OutputFolder, recordings: Sequence[Recording], names: Sequence[str]
) -> None:
    """A cleaned file gives way only to its own source, also if that has changed or moved."""
    for recording, name in zip(recordings, names, strict=True):
        receipt = folder.receipt(name) if (folder.path / name).exists() else None
        earlier = receipt.origin if receipt else {}
        is_file = not isinstance(recording, HeldRecording)
        if not earlier or (is_file and earlier["place"] == _place(recording.path, folder.path)):
            continue
        if earlier["content"] != origin_of(recording, folder.path, "")["content"]:
            raise SettingError(
                f"{folder.path / name}: was made from {earlier['place']}, and {recording.path} "
                "would replace it. Choose another --out, or clean both studies in one run."
            )


def manifest_of(outcomes: Sequence[Outcome], labels: Labels) -> pd.DataFrame:
    """List the cleaned files with their trials, so that their folder can be the next input."""
    rows = [
        {
            "path": f"./{outcome.facts.output}",  # so that no name begins as a formula does
            "trial": trial.name,
            "label": trial.label,
            "start": trial.start,
            "stop": trial.stop,
            **dict(zip(("baseline_start", "baseline_stop"), trial.baseline or (), strict=False)),
            **trial.fields,
        }
        for outcome in outcomes
        for trial in (() if outcome.error else outcome.trials)
    ]
    table = pd.DataFrame(rows, dtype=object)
    # Ratings are joined to the ids that the features of these trials will have.
    numbers = table.groupby("path").cumcount() + 1
    counted = [f"./{outcome.facts.output}" for outcome in outcomes if outcome.trials_counted]
    ids = table.assign(
        recording=table["path"],
        trial=table["trial"].astype(object).where(table["trial"].notna(), numbers.astype(object)),
    )
    ids = complete_rows(ids)
    labelled, _ = with_labels(ids, labels, counted_trials(ids[ids["recording"].isin(counted)]))
    own = [name for name in FIELDS if name in table and name != "label"]
    labelled = labelled.drop(columns=[name for name in FIELDS if name != "label"]).join(table[own])
    order = [name for name in dict.fromkeys([*table, *labelled]) if name in labelled]
    return labelled[order].astype(object).dropna(axis=1, how="all")


def with_other_studies(
    table: pd.DataFrame, name: str, folder: OutputFolder, study: str, own: Collection[str]
) -> pd.DataFrame:
    """Keep in a table of the folder its rows for files that other runs have cleaned into it."""
    column = {CLEAN_MANIFEST: "path", QUALITY: "output"}[name]
    try:
        earlier = pd.read_csv(folder.path / name, dtype=str, keep_default_na=False)
        files = earlier[column].str.removeprefix("./")
    except (OSError, ValueError, KeyError):
        return table

    def of_another_study(file: str) -> bool:
        receipt = (
            folder.receipt(file) if file not in own and (folder.path / file).is_file() else None
        )
        return receipt is not None and receipt.origin.get("study") != study

    others = [file for file in files.unique() if of_another_study(file)]
    if name == CLEAN_MANIFEST and not {"label", "subject"} & set(table):
        # A recording that is cleaned again on its own keeps what its study had said of it.
        described = files.isin(own) & earlier.filter(["label", "subject"]).ne("").any(axis=1)
        new = table[~table["path"].isin(earlier["path"][described])]
        table = pd.concat([earlier[described], new.astype(object)]) if described.any() else table
    if not others:
        return table
    if name == CLEAN_MANIFEST:
        notify(
            f"{folder.path / name}: also lists {len(others)} recording(s) that another run cleaned "
            "into this folder. To keep studies apart, give each its own --out."
        )
    return pd.concat([earlier[files.isin(others)], table.astype(object)], ignore_index=True)


def _place(path: Path, folder: Path) -> str:
    """Relative to the output, so that a project can be moved as a whole."""
    return seen_from(folder.resolve(), path.resolve())
