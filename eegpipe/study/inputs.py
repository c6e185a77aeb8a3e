"""From what the user points at to a list of recordings."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from eegpipe.core.errors import InputError, SettingError
from eegpipe.core.ordering import natural_sorted
from eegpipe.io.manifest import read_manifest
from eegpipe.io.reader import READERS, suffix_of
from eegpipe.io.recording import Recording
from eegpipe.study.settings import Settings


def is_feature_file(path: Path) -> bool:
    """Whether the path names saved features."""
    return path.suffix.lower() == ".parquet"


def find_recordings(settings: Settings) -> list[Recording]:
    """Every recording of the study once, each under a name of its own."""
    if not settings.data.input:
        raise SettingError("No input is given. Name a recording, a folder or a manifest.")
    found = [r for text in settings.data.input for r in _recordings_at(Path(text))]
    unique = list({recording.path.resolve(): recording for recording in found}.values())
    return _named_apart(unique)


def _recordings_at(path: Path) -> list[Recording]:
    if path.is_dir():
        return _in_folder(path)
    if path.suffix.lower() in (".csv", ".tsv"):
        return read_manifest(path)
    return [Recording(path.absolute(), path.name)]


def _in_folder(folder: Path) -> list[Recording]:
    names = natural_sorted(
        path.relative_to(folder) for path in folder.rglob("*") if suffix_of(path) in READERS
    )
    names = [name for name in names if not any(part.startswith(".") for part in name.parts)]
    if not names:
        raise InputError(f"{folder}: holds no recording. Known endings are {', '.join(READERS)}.")
    return [Recording((folder / name).absolute(), name.as_posix()) for name in names]


def _named_apart(recordings: Sequence[Recording]) -> list[Recording]:
    """Recordings with equal names get as many of their parent folders as tell them apart."""
    named = list(recordings)
    for depth in range(2, max(len(r.path.parts) for r in named)):
        counts = Counter(recording.name.casefold() for recording in named)
        named = [
            replace(r, name="/".join(r.path.parts[1:][-depth:]))
            if counts[r.name.casefold()] > 1
            else r
            for r in named
        ]
    return named
