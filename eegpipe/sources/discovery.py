"""Finding the recordings that a path stands for."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from eegpipe.core.settings.sections import Data, LabelSources
from eegpipe.datasets.recognize import data_set_in, public_recordings
from eegpipe.io.exports.formats import CLEAN_ENDINGS
from eegpipe.io.formats.table import is_folder, kind_of
from eegpipe.io.manifests.bids import bids_recordings
from eegpipe.io.manifests.hypnogram import hypnograms_of
from eegpipe.io.manifests.manifest import is_manifest, read_manifest
from eegpipe.io.manifests.pattern import Pattern
from eegpipe.io.manifests.recording import Recording
from eegpipe.io.outputs.places import report_unfinished
from eegpipe.runtime.errors import InputError, SettingError, listing
from eegpipe.runtime.notices import notify
from eegpipe.sources.folders import recordings_under
from eegpipe.sources.patterns import cleaned_by_pattern, matched_recordings, no_match

CLEAN_MANIFEST = "manifest.csv"

_OF_DATA_SETS = (".mat", ".dat", ".npz")
_MANIFESTS = ("study.csv", "study.tsv", "study.xlsx", "study.xls", CLEAN_MANIFEST)


def recordings_at(paths: Sequence[Path], data: Data, labels: LabelSources) -> list[Recording]:
    """Return the recordings that files, folders, manifests and public data sets hold."""
    # A shell's *.edf or *.csv also names the files that label the recordings.
    skipped = {Path(labels.ratings).resolve()} if labels.ratings else set()
    skipped |= {beside.resolve() for path in paths for beside in hypnograms_of(path)}
    paths = [path for path in paths if path.resolve() not in skipped] or list(paths)
    if labels.pattern:
        return _by_pattern(paths, Pattern.parse(labels.pattern), skipped)
    return [recording for path in paths for recording in _recordings_at(path, data, skipped)]


def folder_manifest(folder: Path) -> Path | None:
    """The manifest that speaks for a folder, if it has one."""
    return next((folder / name for name in _MANIFESTS if is_manifest(folder / name)), None)


def data_set_of(inputs: Sequence[str]) -> str | None:
    """Return the name of the public data set that all the inputs belong to, if there is one."""
    names = set()
    for path in map(Path, inputs):
        if is_folder(path) and not folder_manifest(path):
            names.add(data_set_in(path))
        else:
            names.add(
                data_set_in(path.absolute().parent)
                if path.suffix.lower() in _OF_DATA_SETS
                else None
            )
    return names.pop() if len(names) == 1 else None


def _check_input(path: Path) -> None:
    if not path.exists() and kind_of(path) != "recording":
        raise InputError(f"{path}: there is no such file or folder.")


def _recordings_at(path: Path, data: Data, skipped: set[Path]) -> list[Recording]:
    _check_input(path)
    if is_folder(path):
        if manifest := folder_manifest(path):
            return _listed_in(manifest)
        known = bids_recordings(path) or public_recordings(path, data)
        return known or recordings_under(path, None, skipped)
    if is_manifest(path):
        return _listed_in(path)
    if path.suffix.lower() in _OF_DATA_SETS:
        siblings = public_recordings(path.absolute().parent, data)
        if own := [recording for recording in siblings if recording.path.samefile(path)]:
            return own
    return [Recording(path.absolute(), path.name)]


def _listed_in(manifest: Path) -> list[Recording]:
    if manifest.name == CLEAN_MANIFEST:
        report_unfinished(manifest.parent)
    return read_manifest(manifest)


def _by_pattern(paths: list[Path], pattern: Pattern, skipped: set[Path]) -> list[Recording]:
    """The recordings of folders, and then the files that are named, with what their paths say."""
    recordings = []
    for path in paths:
        _check_input(path)
        if is_manifest(path):
            raise SettingError(
                f"{path}: is a manifest, and a pattern takes the place of one. Leave the pattern "
                "out, or give the folder of the recordings."
            )
        if is_folder(path):
            recordings += _folder_by_pattern(path, pattern, skipped)
    files = {path.absolute().as_posix(): path for path in paths if not is_folder(path)}
    found = pattern.values_in(list(files), anchored=False)
    missed = [path.as_posix() for name, path in files.items() if name not in found]
    if missed and not (found or recordings):
        raise no_match("The input", pattern, [Path(name).name for name in missed])
    if missed:
        notify(f"{listing(missed)}: left out, as the pattern {pattern.text!r} does not match.")
    named = matched_recordings({name: files[name] for name in found}, found)
    return recordings + [replace(recording, name=recording.path.name) for recording in named]


def _folder_by_pattern(folder: Path, pattern: Pattern, skipped: set[Path]) -> list[Recording]:
    manifest = folder_manifest(folder)
    if manifest and manifest.name == CLEAN_MANIFEST:
        listed = _listed_in(manifest)
        if all(recording.name.endswith(CLEAN_ENDINGS) for recording in listed):
            return cleaned_by_pattern(folder, listed, pattern)
    if manifest:
        notify(f"{manifest}: is not used, since the pattern takes its place.")
    return recordings_under(folder, pattern, skipped)
