"""Which of the files in a folder are its recordings."""

import os
from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from pathlib import Path

from eegpipe.io.exports.formats import CLEAN_ENDINGS
from eegpipe.io.formats.fif import later_fif_parts
from eegpipe.io.formats.table import ENDINGS, ending_of, format_of, is_folder, kind_of
from eegpipe.io.manifests.hypnogram import holds_only_annotations, hypnograms_of
from eegpipe.io.manifests.manifest import is_manifest
from eegpipe.io.manifests.pattern import Pattern
from eegpipe.io.manifests.recording import Recording
from eegpipe.io.outputs.names import TABLES as RESULT_TABLES
from eegpipe.runtime.errors import InputError, listing
from eegpipe.runtime.notices import notify
from eegpipe.runtime.ordering import natural_sorted
from eegpipe.sources.patterns import matched_recordings, no_match

ICA_FOLDER, ICA_ENDING = "ica", "-ica.fif"

_LARGE_BYTES = 200_000
_OWN_TABLES = (*RESULT_TABLES, "choices", "quality", "readme", "statistics")


def recordings_under(
    folder: Path, pattern: Pattern | None = None, skipped: Collection[Path] = ()
) -> list[Recording]:
    """Return the recordings in a folder and below it, or those of them that match a pattern.

    `skipped` are resolved paths that are known to be something else, such as the ratings.
    """
    names = _readable(folder, skipped)
    usual = _likeliest(folder, names)
    if not usual:
        raise InputError(f"{folder}: holds no recording. Known endings are {', '.join(ENDINGS)}.")
    if pattern is None:
        _note_unknown(folder, names)
        others = [n for n in names if kind_of(folder / n) != "recording" and n not in set(usual)]
        if large := [name for name in others if _size(folder, [name]) > _LARGE_BYTES]:
            notify(
                f"{folder}: {listing(large)} left out. To read tables and arrays too, name them "
                "or list them."
            )
        return [Recording((folder / name).absolute(), name.as_posix()) for name in usual]
    found = pattern.values_in([name.as_posix() for name in names])
    chosen = _likeliest(folder, [name for name in names if name.as_posix() in found])
    if not chosen:
        raise no_match(folder, pattern, [name.as_posix() for name in usual])
    endings = {ending_of(name) for name in (*chosen, *usual)}
    alike = [n for n in names if ending_of(n) in endings and not n.name.endswith(CLEAN_ENDINGS)]
    if missed := [name.as_posix() for name in alike if name.as_posix() not in found]:
        notify(
            f"{folder}: {listing(missed)} left out, as the pattern {pattern.text!r} does not match."
        )
    return matched_recordings({name.as_posix(): folder / name for name in chosen}, found)


def recording_files(folder: Path) -> Iterator[Path]:
    """Yield what has the format of a recording, in a folder and below it, and is not hidden."""
    return filter(kind_of, _files(folder))


def _files(folder: Path) -> Iterator[Path]:
    for path in folder.iterdir() if os.access(folder, os.R_OK | os.X_OK) else ():
        if path.name.startswith("."):
            continue
        if is_folder(path):
            yield from () if path.is_symlink() else _files(path)
        else:
            yield path


def _note_unknown(folder: Path, names: Sequence[Path]) -> None:
    """Name the files that only end as recordings do, and are no part of another."""
    unknown = {p.resolve(): p for p in _files(folder) if ending_of(p) in ENDINGS and not kind_of(p)}
    for path in (folder / name for name in names if unknown):
        own = format_of(path)
        with suppress(OSError):  # reading it will tell
            for part in own.parts(path) if own and own.parts else ():
                unknown.pop(part.resolve(), None)
    if left := natural_sorted(path.relative_to(folder).as_posix() for path in unknown.values()):
        notify(
            f"{folder}: {listing(left)} left out: it holds no EEG of a known format, or the file "
            "with its header is not beside it. If it is a recording, copy all of its files again."
        )


def _readable(folder: Path, skipped: Collection[Path]) -> list[Path]:
    """The files that could be recordings, relative to the folder."""
    paths = (path for path in recording_files(folder) if path.resolve() not in skipped)
    names = natural_sorted(path.relative_to(folder) for path in paths)
    # MNE saves a long recording in parts, and reads them all through the first.
    parts = {part for name in names for part in later_fif_parts(folder / name)}
    if notes := {folder / name for name in names if holds_only_annotations(folder / name)}:
        parts |= notes
        if orphans := notes - {path for name in names for path in hypnograms_of(folder / name)}:
            notify(
                f"{folder}: {listing(sorted(path.name for path in orphans))} left out: it holds "
                "only annotations. To label NAME.edf with it, call it NAME-hypnogram.edf."
            )
    return [
        name
        for name in names
        if folder / name not in parts
        and not (name.parent.name == ICA_FOLDER and name.name.endswith(ICA_ENDING))
        and not (
            kind_of(folder / name) == "table"
            and (_is_own_table(name) or is_manifest(folder / name))
        )
    ]


def _likeliest(folder: Path, names: Sequence[Path]) -> list[Path]:
    """Tables and arrays count only where there are no other recordings, since most are notes.

    eegpipe's cleaned files count only where there is nothing else, since they may be its output.
    """
    tables = [name for name in names if kind_of(folder / name) == "table"]
    arrays = [name for name in names if kind_of(folder / name) == "array"]
    cleaned = [name for name in names if name.name.endswith(CLEAN_ENDINGS)]
    lesser = {*tables, *arrays, *cleaned}
    others = [name for name in names if name not in lesser]
    # Where both lie together, one kind holds the signals, and the other what is noted of them.
    larger = max(tables, arrays, key=lambda kind: (_size(folder, kind), len(kind)))
    return others or larger or cleaned


def _size(folder: Path, names: Sequence[Path]) -> int:
    return sum((folder / name).stat().st_size for name in names if (folder / name).exists())


def _is_own_table(path: Path) -> bool:
    return path.stem.lower().rpartition(".")[2] in _OWN_TABLES
