"""Cleaning MNE Epochs, as one recording whose seams no filter crosses."""

from collections import defaultdict

import mne
import numpy as np

from eegpipe.core.recording.events import bad_stretches
from eegpipe.core.recording.raw import source_name
from eegpipe.core.recording.segments import fill_epochs
from eegpipe.runtime.errors import InputError, listing
from eegpipe.runtime.notices import notify


def put_back(raw: mne.io.BaseRaw, epochs: mne.BaseEpochs, sfreq: float | None) -> None:
    """Give `epochs` the samples and the record of their cleaned `raw`, and then the rate `sfreq`.

    A damaged epoch is dropped, since Epochs cannot mark a stretch as a Raw does.
    """
    n_epochs, length = len(epochs), len(epochs.times)
    damaged = _damaged(raw, n_epochs, length)
    causes = listing(sorted({cause for found in damaged.values() for cause in found}))
    if len(damaged) == n_epochs:
        raise InputError(
            f"{source_name(raw)}: every epoch is damaged ({causes}). Mark the channel at fault "
            "in info['bads'], or clean the recording before it is cut."
        )
    fill_epochs(epochs, raw)
    for index in sorted(damaged, reverse=True):
        epochs.drop([index], reason=min(damaged[index]))
    if damaged:
        notify(
            f"dropped {len(damaged)} of {n_epochs} epochs as damaged "
            f"({causes}): those at index {listing(sorted(damaged))}.",
            recording=source_name(raw),
        )
    if sfreq and not np.isclose(sfreq, epochs.info["sfreq"], rtol=1e-6):
        epochs.resample(sfreq)


def _damaged(raw: mne.io.BaseRaw, n_epochs: int, length: int) -> dict[int, set[str]]:
    """The kinds of damage in each epoch that has any."""
    found, sfreq = defaultdict(set), raw.info["sfreq"]
    for event in bad_stretches(raw):
        if event.duration:
            start, stop = round(event.onset * sfreq), round((event.onset + event.duration) * sfreq)
            for index in range(start // length, min((stop - 1) // length + 1, n_epochs)):
                found[index].add(event.name)
    return found
