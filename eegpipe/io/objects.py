"""MNE's Raw and Epochs objects, which get what a file with their content gets on being read."""

import copy
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TypeAlias, TypeVar

import mne
import numpy as np

from eegpipe.core.private_apis import samples_of
from eegpipe.core.recording.loading import load, loaded_copy
from eegpipe.core.recording.raw import history, record, rename_channels, source_name
from eegpipe.core.recording.segments import end_to_end, fill_epochs
from eegpipe.core.settings.sections import Reading
from eegpipe.io.source import Source
from eegpipe.io.standardize import standardize
from eegpipe.runtime.errors import listing
from eegpipe.runtime.notices import notify

Instance: TypeAlias = mne.io.BaseRaw | mne.BaseEpochs
T = TypeVar("T", bound=Instance)

# So many epochs show what each channel is.
_EPOCHS_LOOKED_AT = 30
# FIF and arrays state each channel's type. Other formats call any unknown channel EEG.
_STATE_TYPES = (mne.io.Raw, mne.io.RawArray)


def read_object(instance: Instance, options: Reading, name: str | None = None) -> mne.io.BaseRaw:
    """Return a copy with standard names, types, positions and events, and epochs end to end."""
    with mne.use_log_level("ERROR"):
        if isinstance(instance, mne.io.BaseRaw):
            raw = loaded_copy(instance)
        else:
            # Loading drops rejected epochs, which the caller's object must not see.
            raw = end_to_end(instance if instance.preload else instance.copy().load_data())
        return standardize(_source_of(raw), Path(name or name_of(instance)), options)


def read_epochs(epochs: mne.BaseEpochs, options: Reading) -> mne.BaseEpochs:
    """Do what `read_object` does, and return the result as epochs again."""
    with mne.use_log_level("ERROR"):
        epochs = epochs.copy().load_data()
    fill_epochs(epochs, read_object(epochs, options))
    return epochs


@contextmanager
def under_standard_names(raw: mne.io.BaseRaw, name: str, *, shared: bool = False) -> Iterator[None]:
    """Read a recording in place if it has not been, and afterwards give it back its own names.

    With `shared`, its samples are another object's too, and stay as they are.
    """
    own = list(raw.ch_names)
    with mne.use_log_level("ERROR"):
        standardize(replace(_source_of(load(raw)), shared=shared), Path(name), Reading())
    standard = list(raw.ch_names)
    try:
        yield
    finally:
        if changed := {new: old for new, old in zip(standard, own, strict=True) if new != old}:
            rename_channels(raw, changed)
            record(raw, standard_names={old: new for new, old in changed.items()})


def as_read(instance: T) -> T:
    """Return the object with the types, positions and events of its file, under its own names.

    The result shares the samples of `instance`, which is left as it is.
    """
    if "read" in history(instance):
        return instance
    if isinstance(instance, mne.BaseEpochs):
        return _epochs_as_read(instance)
    if instance.preload:
        view = copy.deepcopy(instance, {id(samples_of(instance)): samples_of(instance)})
    else:
        view = loaded_copy(instance)
    with under_standard_names(view, name_of(instance), shared=True):
        return view


def tell_set_aside(given: Instance, read: Instance) -> None:
    """Name the channels that the user made EEG, and that reading took for ears or spare inputs."""
    types = zip(given.ch_names, given.get_channel_types(), read.get_channel_types(), strict=True)
    aside = [name for name, before, after in types if (before, after) == ("eeg", "misc")]
    if aside and isinstance(given, (*_STATE_TYPES, mne.EpochsArray)):
        notify(
            f"{listing(aside)} is not on the scalp by its name or values, and gives no features. "
            f'To keep it, use ep.read(data, types={{"{aside[0]}": "eeg"}}).',
            recording=name_of(given),
        )


def name_of(instance: Instance) -> str:
    """Return the name of the object's file, or else "recording" or "epochs"."""
    if isinstance(instance, mne.BaseEpochs) and "read" not in history(instance):
        return Path(getattr(instance, "filename", None) or "epochs").name
    return source_name(instance)


def _epochs_as_read(epochs: mne.BaseEpochs) -> mne.BaseEpochs:
    with mne.use_log_level("ERROR"):
        view = copy.copy(epochs) if epochs.preload else epochs.copy().load_data()
        if not len(view):
            return view
        some = view.get_data(copy=False)[:: 1 + len(view) // _EPOCHS_LOOKED_AT]
        sample = mne.io.RawArray(np.hstack(list(some)), view.info.copy())
    record(sample, triggers_annotated=True)
    with under_standard_names(sample, name_of(epochs)):
        pass
    view.info = sample.info
    return view


def _source_of(raw: mne.io.BaseRaw) -> Source:
    return Source(raw, gain=1.0, untyped=not isinstance(raw, _STATE_TYPES), in_memory=True)
