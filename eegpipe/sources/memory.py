"""MNE's Raw and Epochs objects as inputs, which are given what a file gets on being read."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import count, groupby
from os import PathLike
from pathlib import Path
from typing import TypeAlias

import mne

from eegpipe.core.recording.raw import history, source_name
from eegpipe.core.settings.sections import Data, Settings
from eegpipe.io.manifests.recording import Recording
from eegpipe.runtime.output import StrPath
from eegpipe.sources.discovery import find_recordings

Input: TypeAlias = StrPath | mne.io.BaseRaw | mne.BaseEpochs


@dataclass(frozen=True, kw_only=True)
class HeldRecording(Recording):
    """A recording that the caller holds in memory. Its `path` only names it in messages."""

    data: mne.io.BaseRaw | mne.BaseEpochs

    @property
    def on_disk(self) -> bool:
        """False, whatever file may bear its name."""
        return False


def flattened(inputs: Iterable[object]) -> Iterator[Path | mne.io.BaseRaw | mne.BaseEpochs]:
    """Yield each path and object, also of those that are given in lists."""
    for item in inputs:
        if isinstance(item, mne.io.BaseRaw | mne.BaseEpochs):
            yield item
        elif isinstance(item, str | PathLike):
            yield Path(item)
        elif isinstance(item, list | tuple):
            yield from flattened(item)
        else:
            raise TypeError(
                f"predict takes paths, Raw and Epochs, not {type(item).__name__}. Wrap an array "
                "in mne.io.RawArray, in volts, and save a FeatureMatrix as a .parquet file."
            )


def recordings_of(inputs: Sequence[Input], settings: Settings) -> list[Recording]:
    """Return the recordings of paths and objects in their order, each under a name of its own."""
    data, labels = settings.data, settings.labels
    paths = [str(item) for item in inputs if isinstance(item, Path)]
    if len(paths) == len(inputs):
        return find_recordings(data, labels)
    if paths != data.input:  # a study file has named the files
        inputs = [*map(Path, data.input), *(i for i in inputs if not isinstance(i, Path))]
    found: list[Recording] = []
    for are_paths, run in groupby(inputs, lambda item: isinstance(item, Path)):
        if are_paths:
            found += find_recordings(data.as_a(Data, input=list(map(str, run))), labels)
        else:
            found += map(_held, run)
    named: dict[str, Recording] = {}
    for recording in found:
        names = (f"{recording.name} ({k})" if k > 1 else recording.name for k in count(1))
        name = next(name for name in names if name not in named)
        named[name] = replace(recording, name=name)
        if isinstance(recording, HeldRecording):
            named[name] = replace(named[name], path=Path(name))
    return list(named.values())


def _held(data: mne.io.BaseRaw | mne.BaseEpochs) -> HeldRecording:
    name = source_name(data)
    if isinstance(data, mne.BaseEpochs) and "read" not in history(data):
        name = Path(getattr(data, "filename", None) or "epochs").name
    return HeldRecording(Path(name), name, data=data)
