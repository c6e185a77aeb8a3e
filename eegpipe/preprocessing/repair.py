"""Marking damaged samples, and bridging them so that the filter does not spread them."""

import mne
import numpy as np

from eegpipe.core.private_apis import samples_of
from eegpipe.core.recording.damage import find_damage, mask_of
from eegpipe.core.recording.raw import annotate, picks_of
from eegpipe.preprocessing.review import Review


def repair(
    raw: mne.io.BaseRaw, references: np.ndarray, others: np.ndarray, review: Review | None
) -> dict[str, str]:
    """Annotate and bridge damage in place. Returns the cause for each channel beyond repair.

    The `references` count as EEG, into which they pass. The channels `others` are bridged too, but
    damage in them costs no window.
    """
    data, sfreq = samples_of(raw), raw.info["sfreq"]
    eeg = np.union1d(picks_of(raw, "eeg"), references)
    marked = np.array([raw.ch_names[pick] in raw.info["bads"] for pick in eeg], dtype=bool)
    damage = find_damage(data, eeg[~marked], sfreq)
    for cause, spans in damage.by_cause().items():
        annotate(raw, spans[:, 0], spans[:, 1], f"BAD_{cause}")
    if review:
        review.damaged = {
            raw.ch_names[pick]: np.concatenate(list(causes.values())) / sfreq
            for pick, causes in damage.spans.items()
            if causes
        }
    rest = find_damage(data, np.union1d(eeg[marked], np.setdiff1d(others, eeg)), sfreq)
    for pick, causes in (damage.spans | rest.spans).items():
        # A clipped stretch joins its neighbours smoothly, and the rail is the best guess there.
        gaps = [found for cause, found in causes.items() if cause != "clipped"]
        if gaps:
            _bridge(data[pick], mask_of(np.concatenate(gaps), data.shape[1]))
    return {raw.ch_names[pick]: cause for pick, cause in damage.hopeless.items()}


def _bridge(x: np.ndarray, damaged: np.ndarray) -> None:
    if damaged.all():
        x[:] = 0.0
    else:
        changes = np.flatnonzero(np.diff(damaged))
        banks = np.unique(changes + damaged[changes])  # the sound samples beside each gap
        x[damaged] = np.interp(np.flatnonzero(damaged), banks, x[banks])
