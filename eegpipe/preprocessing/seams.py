"""Keeping each step within the pieces of a recording that is joined at seams, as epochs are."""

from collections.abc import Iterator
from contextlib import contextmanager

import mne
import numpy as np

from eegpipe.core.private_apis import samples_of
from eegpipe.core.recording.damage import mask_of
from eegpipe.core.recording.events import bad_stretches
from eegpipe.core.recording.raw import source_name
from eegpipe.core.recording.resampling import resample, resample_pieces, resampled_length
from eegpipe.core.recording.segments import segment_trials
from eegpipe.runtime.errors import InputError, listing

_LARGE_STEP_VOLTS = 5e-4  # half of what is taken for a spike


def piece_edges(raw: mne.io.BaseRaw) -> np.ndarray:
    """Return the first sample of each piece, and the one past the end of the last."""
    return _edges(_seam_times(raw), raw.info["sfreq"], raw.n_times)


def usable_samples(raw: mne.io.BaseRaw) -> np.ndarray:
    """Return which samples are not marked bad. A recording without any is refused."""
    spans = np.array([(e.onset, e.onset + e.duration) for e in bad_stretches(raw)]).reshape(-1, 2)
    usable = ~mask_of(np.rint(spans * raw.info["sfreq"]).astype(int), raw.n_times)
    if not usable.any():
        causes = listing(sorted({event.name for event in bad_stretches(raw)}))
        raise InputError(f"{source_name(raw)}: holds no usable EEG; all of it is {causes}.")
    return usable


def resample_to(raw: mne.io.BaseRaw, sfreq: float | None) -> None:
    """Resample in place, unless the recording has that rate as nearly as FIF can hold it.

    Epochs that are laid end to end are resampled one by one.
    """
    if not sfreq or np.isclose(sfreq, raw.info["sfreq"], rtol=1e-6):
        return
    if segment_trials(raw, None):
        new_edges = _edges(_seam_times(raw), sfreq, resampled_length(raw, sfreq))
        resample_pieces(raw, sfreq, piece_edges(raw), new_edges)
    else:
        resample(raw, sfreq)


@contextmanager
def steps_levelled(raw: mne.io.BaseRaw, picks: np.ndarray) -> Iterator[None]:
    """Take out the large steps at seams for a while, so that they do not pass for spikes."""
    data, edges = samples_of(raw), piece_edges(raw)
    offsets = {}
    for pick in picks:
        with np.errstate(invalid="ignore"):
            steps = data[pick, edges[1:-1]] - data[pick, edges[1:-1] - 1]
        large = np.isfinite(steps) & (np.abs(steps) > _LARGE_STEP_VOLTS)
        if large.any():
            offsets[pick] = np.cumsum([0.0, *np.where(large, steps, 0.0)])
            data[pick] -= offsets[pick].repeat(np.diff(edges))
    try:
        yield
    finally:
        for pick, by_piece in offsets.items():
            data[pick] += by_piece.repeat(np.diff(edges))


def _seam_times(raw: mne.io.BaseRaw) -> list[float]:
    return [event.onset for event in bad_stretches(raw) if not event.duration]


def _edges(seams: list[float], sfreq: float, n_samples: int) -> np.ndarray:
    samples = [round(onset * sfreq) for onset in seams]
    return np.unique(np.clip([0, *samples, n_samples], 0, n_samples))
