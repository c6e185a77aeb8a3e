"""Loading and copying a recording: into memory, or if it is large, onto disk."""

import copy
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

import mne
import numpy as np

from eegpipe.core.private_apis import hold_samples, samples_of, slow_channels
from eegpipe.core.recording.raw import source_name
from eegpipe.runtime.scratch import array_on_disk, is_large

_BLOCK_VALUES = 2**23


def load(raw: mne.io.BaseRaw) -> mne.io.BaseRaw:
    """Load in place."""
    shape = len(raw.ch_names), int(raw.n_times)
    if raw.preload or not is_large(shape):
        return raw.load_data(verbose="ERROR")
    samples, step = array_on_disk(shape, source_name(raw)), max(1, _BLOCK_VALUES // shape[0])
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Loading an EDF with mixed sampling frequencies")
        for start in range(0, shape[1], step):
            block = raw.get_data(start=start, stop=min(start + step, shape[1]), verbose="ERROR")
            samples[:, start : start + step] = block
    for channel in slow_channels(raw):  # resampled in blocks, they would be wrong at each edge
        samples[channel] = raw.get_data([channel], verbose="ERROR")[0]
    hold_samples(raw, samples)
    return raw


def loaded_copy(raw: mne.io.BaseRaw) -> mne.io.BaseRaw:
    """Return a copy that is loaded."""
    if not (raw.preload and is_large(samples_of(raw).shape)):
        return load(raw.copy())
    samples = array_on_disk(samples_of(raw).shape, source_name(raw))
    for ours, theirs in zip(samples, samples_of(raw), strict=True):
        ours[:] = theirs
    return copy.deepcopy(raw, {id(samples_of(raw)): samples})


@contextmanager
def changing_channels(raw: mne.io.BaseRaw) -> Iterator[int]:
    """Let MNE drop channels, and add ones of zeros with the length that this yields.

    It would copy a large recording into memory. So it gets each channel's number in place of its
    samples, and those are then put in the order that the numbers have come to.
    """
    before = samples_of(raw)
    if not is_large(before.shape):
        yield before.shape[1]
        return
    hold_samples(raw, np.arange(1.0, len(before) + 1)[:, None])
    try:
        yield 1
    finally:
        numbers = samples_of(raw)[:, 0].astype(int)
        after = array_on_disk((len(numbers), before.shape[1]), source_name(raw))
        for row in np.flatnonzero(numbers):
            after[row] = before[numbers[row] - 1]
        hold_samples(raw, after)
