"""A recording's place in a study: its file, its name, and what is known of its trials."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Protocol

import mne

from eegpipe.core.matrix.matrix import FeatureMatrix
from eegpipe.core.recording.trials import Trial
from eegpipe.core.settings.sections import Labels, Reading, Trials

# Signals with their trials, or the features that a data set ships in their place.
Loaded = tuple[mne.io.BaseRaw, list[Trial]] | FeatureMatrix


class Loader(Protocol):
    """The reader of a data set's own format, as `functools.partial` makes it."""

    @property
    def func(self) -> Callable[..., Loaded]: ...

    @property
    def keywords(self) -> Mapping[str, object]: ...

    def __call__(self, path: Path, options: Reading, /) -> Loaded: ...


@dataclass(frozen=True)
class Recording:
    """One task of a batch run. It holds a path and no samples, so it is cheap to send.

    Attributes
    ----------
    name
        Unique within the study; the `recording` of each feature row.
    listed
        What the manifest says of each trial. Unless `timed`, their times come from the events in
        the file, and a single entry stands for all of them.
    options
        What the reader is told of this file, over what the study tells it.
    rule, labels
        A data set's own way to find trials, and to turn ratings into labels.
    loader
        For a data set's own format, in place of the usual readers.
    logged
        When each listed trial began, on any clock. It shows which ones have lost their event.
    """

    path: Path
    name: str
    listed: tuple[Trial, ...] = (Trial(),)
    timed: bool = False
    options: Reading = field(default_factory=Reading)
    rule: Trials | None = None
    labels: Labels = field(default_factory=Labels)
    loader: Loader | None = None
    logged: tuple[float, ...] = ()

    @property
    def on_disk(self) -> bool:
        """Whether its file is there."""
        return self.path.exists()
