"""Resampling a recording a few channels at a time, into memory or, if it is large, onto disk.

The result is that of MNE's `Raw.resample`, which holds it twice over and always in memory.
A channel is transformed whole: cut into stretches, it would get other values.
"""

from itertools import pairwise

import mne
import numpy as np

from eegpipe.core.private_apis import hold_resampled, part_lengths, samples_of
from eegpipe.core.recording.loading import load
from eegpipe.core.recording.raw import picks_of, source_name
from eegpipe.runtime.scratch import new_array

_BLOCK_VALUES = 2**21
# MNE prepares a window for each call, which one long channel would not repay.
_LEAST_CHANNELS = 4


def resample(raw: mne.io.BaseRaw, sfreq: float, *, npad: int | str = "auto") -> None:
    """Resample in place. `npad` is MNE's."""
    _resample(raw, sfreq, *_part_edges(raw, sfreq), npad=npad, pad="auto")


def resample_pieces(
    raw: mne.io.BaseRaw, sfreq: float, edges: np.ndarray, new_edges: np.ndarray
) -> None:
    """Resample in place, each piece on its own as an epoch is, to lie between `new_edges`."""
    _resample(raw, sfreq, edges, new_edges, npad=100, pad="edge")


def resampled_length(raw: mne.io.BaseRaw, sfreq: float) -> int:
    """The number of samples that a recording will have at this rate."""
    return int(_part_edges(raw, sfreq)[1][-1])


def _resample(
    raw: mne.io.BaseRaw,
    sfreq: float,
    edges: np.ndarray,
    new_edges: np.ndarray,
    *,
    npad: int | str,
    pad: str,
) -> None:
    old, old_rate = samples_of(load(raw)), raw.info["sfreq"]
    parts, new_parts = _part_edges(raw, sfreq)
    new = new_array((len(old), int(new_parts[-1])), source_name(raw))
    triggers = picks_of(raw, "stim")
    for piece, place in _paired(edges, new_edges):
        length = place.stop - place.start
        for rows in _runs_of_signals(
            len(old), triggers, max(_LEAST_CHANNELS, _BLOCK_VALUES // length)
        ):
            block = mne.filter.resample(
                old[rows, piece], sfreq, old_rate, npad=npad, pad=pad, verbose="ERROR"
            )
            _fit_into(new[rows, place], block)
            del block  # or it would lie beside the next
    for piece, place in _paired(parts, new_parts):
        for row in triggers:
            new[row, place] = _resampled_codes(old[row, piece], place.stop - place.start)
    hold_resampled(raw, new, sfreq, np.diff(new_parts))


def _part_edges(raw: mne.io.BaseRaw, sfreq: float) -> tuple[np.ndarray, np.ndarray]:
    """Where the files that MNE has joined into one recording meet, now and at the new rate."""
    lengths, ratio = part_lengths(raw), sfreq / raw.info["sfreq"]
    new_lengths = [max(round(ratio * length), 1) for length in lengths]
    return np.cumsum([0, *lengths]), np.cumsum([0, *new_lengths])


def _paired(edges: np.ndarray, new_edges: np.ndarray) -> list[tuple[slice, slice]]:
    spans = zip(pairwise(edges), pairwise(new_edges), strict=True)
    return [(slice(*old), slice(*new)) for old, new in spans]


def _runs_of_signals(n_channels: int, triggers: np.ndarray, most: int) -> list[slice]:
    """The channels between the triggers, as slices, which copy nothing."""
    return [
        slice(start, min(start + most, following))
        for previous, following in pairwise([-1, *triggers, n_channels])
        for start in range(previous + 1, following, most)
    ]


def _fit_into(place: np.ndarray, block: np.ndarray) -> None:
    """Rounding can leave a piece one sample longer or shorter than its place."""
    length = min(place.shape[1], block.shape[1])
    place[:, :length] = block[:, :length]
    place[:, length:] = block[:, -1:]


def _resampled_codes(line: np.ndarray, length: int) -> np.ndarray:
    """Give each new sample the first code among the old ones that it covers, to keep pulses."""
    starts = np.minimum((np.arange(length) / (length / len(line))).astype(int), len(line) - 1)
    stops = np.append(starts[1:], len(line))
    coded = np.append(np.flatnonzero(line), len(line))
    next_coded = coded[np.searchsorted(coded, starts)]
    return line[np.where(next_coded < stops, next_coded, starts)]
