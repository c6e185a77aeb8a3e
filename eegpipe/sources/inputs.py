"""What a study or a prediction works on, in whatever form it was given."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import chain, count, groupby
from os import PathLike
from pathlib import Path
from typing import TypeAlias

import pandas as pd

from eegpipe.core.matrix.matrix import FeatureMatrix
from eegpipe.core.settings.sections import Settings
from eegpipe.io.dependencies import files_of
from eegpipe.io.manifests.pattern import Pattern
from eegpipe.io.manifests.ratings import read_ratings
from eegpipe.io.manifests.recording import Recording
from eegpipe.io.objects import Instance
from eegpipe.runtime.errors import SettingError
from eegpipe.runtime.notices import collect_notices, notify
from eegpipe.runtime.output import StrPath
from eegpipe.sources.discovery import folder_manifest, recordings_at
from eegpipe.sources.feature_files import StoredFeatures
from eegpipe.sources.memory import HeldRecording, held, recordings_in_table
from eegpipe.sources.patterns import held_by_pattern

Given: TypeAlias = StrPath | Instance | pd.DataFrame | FeatureMatrix
"""One input, as a user may give it."""


@dataclass(frozen=True)
class Inputs:
    """The inputs of a run.

    Attributes
    ----------
    items : tuple of Recording or StoredFeatures
        In the order given, on disk or in memory. Each recording has a name of its own.
    files : tuple of Path
        Every file that they were given by or come from, which no output may overwrite.
    """

    items: tuple[Recording | StoredFeatures, ...]
    files: tuple[Path, ...]

    @property
    def recordings(self) -> list[Recording]:
        """The items that hold signals, or a data set's own features in their place."""
        return [item for item in self.items if isinstance(item, Recording)]

    @property
    def stored(self) -> list[StoredFeatures]:
        """The items that hold features which were made before."""
        return [item for item in self.items if isinstance(item, StoredFeatures)]


def flattened(inputs: Iterable[object]) -> Iterator[Given]:
    """Yield each input, also of those that come in lists. Paths become Path."""
    for item in inputs:
        if isinstance(item, str | PathLike):
            yield Path(item)
        elif isinstance(item, Instance | pd.DataFrame | FeatureMatrix):
            yield item
        elif isinstance(item, Iterable) and not _is_samples_or_table(item):
            yield from flattened(item)
        else:
            raise TypeError(
                "An input is a path, a Raw, Epochs, a manifest as a DataFrame, a FeatureMatrix, or "
                f"a list of those, and not {type(item).__name__}. Wrap an array in "
                "mne.io.RawArray, in volts."
            )


def is_study_file(item: object) -> bool:
    """Whether an input names a study file."""
    return isinstance(item, Path) and item.suffix.lower() == ".toml"


def study_files_among(given: Sequence[Given]) -> list[Path]:
    """Return the study file that is among the inputs, in a list that is empty if there is none."""
    files = [item for item in given if isinstance(item, Path) and is_study_file(item)]
    if len(files) > 1:
        raise SettingError(f"A study has one study file, not {len(files)}.")
    return files


def resolve(given: Sequence[Given], settings: Settings) -> Inputs:
    """Return what was `given`. The paths are those of the settings, which a study file may name."""
    paths = [Path(text) for text in settings.data.input]
    ordered = [item for item in given if not is_study_file(item)]
    if paths != [item for item in ordered if isinstance(item, Path)]:
        ordered = [*paths, *(item for item in ordered if not isinstance(item, Path))]
    if not ordered:
        raise SettingError("No input is given. Name a recording, a folder or a manifest.")
    if study_file := next(filter(is_study_file, paths), None):
        raise SettingError(f"{study_file}: is a study file, and cannot be the input of another.")
    if settings.labels.ratings:
        with collect_notices():  # only so that a wrong sheet fails before the long work
            read_ratings(Path(settings.labels.ratings))

    items = _named_apart(_once_each(_items(ordered, settings)))
    files = [*paths, *filter(None, map(folder_manifest, paths))]
    files += [item for item in given if isinstance(item, Path)]
    files += [Path(settings.labels.ratings)] if settings.labels.ratings else []
    for item in items:
        if isinstance(item, HeldRecording):
            files += item.files
        elif isinstance(item, Recording) and item.on_disk:
            files += files_of(item.path)
    return Inputs(tuple(items), tuple(files))


def _items(given: Sequence[Given], settings: Settings) -> Iterator[Recording | StoredFeatures]:
    for hold_signals, run in groupby(given, _is_path_of_signals):
        if hold_signals:
            paths = [item for item in run if isinstance(item, Path)]
            yield from recordings_at(paths, settings.data, settings.labels)
            continue
        for item in run:
            if isinstance(item, Path | FeatureMatrix):
                yield StoredFeatures(item)
            elif isinstance(item, pd.DataFrame):
                yield from _without_pattern(recordings_in_table(item), settings)
            else:
                pattern = settings.labels.pattern
                yield held_by_pattern(held(item), Pattern.parse(pattern)) if pattern else held(item)


def _without_pattern(listed: list[Recording], settings: Settings) -> list[Recording]:
    if settings.labels.pattern:
        raise SettingError("A pattern takes the place of a manifest. Give one of the two.")
    return listed


def _is_path_of_signals(item: Given) -> bool:
    return isinstance(item, Path) and item.suffix.lower() != ".parquet"


def _is_samples_or_table(item: object) -> bool:
    holds_numbers = getattr(getattr(item, "dtype", None), "kind", "O") in "biufc"
    return holds_numbers or isinstance(item, Mapping | bytes)


def _once_each(items: Iterable[Recording | StoredFeatures]) -> list[Recording | StoredFeatures]:
    kept: dict[object, Recording | StoredFeatures] = {}
    for item in items:
        key: object = id(item)
        if isinstance(item, Recording) and not isinstance(item, HeldRecording):
            key = item.path.resolve(), item.name if item.loader else ""  # one file may hold many
        if kept.setdefault(key, item) is not item and isinstance(item, Recording):
            notify(f"{item.path}: is given more than once, and is used once.")
    return list(kept.values())


def _named_apart(items: list[Recording | StoredFeatures]) -> list[Recording | StoredFeatures]:
    """Recordings of one name get the parent folders that tell them apart, or else a number."""
    recordings = {k: item for k, item in enumerate(items) if isinstance(item, Recording)}
    names = {k: recording.name for k, recording in recordings.items()}
    paths = {k: own.path for k, own in recordings.items() if not isinstance(own, HeldRecording)}
    for depth in range(2, max((len(path.parts) for path in paths.values()), default=0)):
        counts = Counter(names[k] for k in paths)
        names |= {k: "/".join(paths[k].parts[1:][-depth:]) for k in paths if counts[names[k]] > 1}
    named, taken = list(items), set()
    for k, recording in recordings.items():
        numbered = (f"{names[k]} ({number})" for number in count(2))
        name = next(own for own in chain([names[k]], numbered) if own not in taken)
        taken.add(name)
        path = Path(name) if isinstance(recording, HeldRecording) else recording.path
        named[k] = replace(recording, name=name, path=path)
    return named
