"""Where in their recording epochs, and windows that come already cut, lie.

Pieces that overlap must not be split between training and test. MNE's events say where epochs
lie, except in an `EpochsArray`, whose events are often made up. An array says nothing, so there
the samples themselves are searched.
"""

import mne
import numpy as np
import pandas as pd
from scipy.sparse import coo_array
from scipy.sparse.csgraph import breadth_first_order, connected_components

from eegpipe.core.design.spans import SLACK

_HEAD = 6  # the samples by which the beginning of a piece is looked for in the others
_LEAST_SHARED = 12  # samples; fewer can agree by chance
_PROBES = 16  # pieces that are searched before all are


def starts_of_epochs(epochs: mne.BaseEpochs, signal: np.ndarray) -> np.ndarray | None:
    """Return the second at which each epoch begins, or None if that is not known.

    `signal` is one channel, of shape (n_epochs, n_samples).
    """
    sfreq = epochs.info["sfreq"]
    # Events keep counting the recording's samples when epochs are decimated or resampled.
    stated = epochs.events[:, 0] / np.ravel(getattr(epochs, "_raw_sfreq", sfreq))[0] + epochs.tmin
    if isinstance(epochs, mne.Epochs):
        return stated
    order = np.argsort(stated)
    shifts = np.rint(np.diff(stated[order]) * sfreq).astype(int)
    close = np.flatnonzero(shifts < signal.shape[1] - max(SLACK * sfreq, _LEAST_SHARED))
    likeness = [
        _likeness(signal[order[i]], signal[order[i + 1]], shifts[i]) for i in close[:_PROBES]
    ]
    if likeness and np.median(likeness) > 0.9:
        return stated
    found = starts_by_content(signal, sfreq)
    return stated if found is None and not likeness else found


def starts_by_content(signal: np.ndarray, sfreq: float) -> np.ndarray | None:
    """Lay pieces on one clock so that their shared samples coincide; None if they share none.

    `signal` has the shape (n_pieces, n_samples). A piece may have its own offset and scale. Runs of
    pieces that share nothing are laid one after another.
    """
    n_pieces, length = signal.shape
    if n_pieces < 2 or length <= _LEAST_SHARED:
        return None
    probes = np.unique(np.linspace(0, n_pieces - 1, _PROBES).astype(int))
    if _shifts(signal, probes):
        shifts = _shifts(signal, np.arange(n_pieces))
    elif len(_shifts_of_neighbours(signal, probes[:-1])) > len(probes) / 4:
        shifts = _shifts_of_neighbours(signal, np.arange(n_pieces - 1))
    else:
        return None
    links = coo_array((np.ones(len(shifts)), np.transpose(list(shifts))), (n_pieces,) * 2).tocsr()
    run = connected_components(links, directed=False)[1]
    start, end = np.zeros(n_pieces), 0.0
    for first in np.unique(run, return_index=True)[1]:
        members, parents = breadth_first_order(links, first, directed=False)
        for piece, parent in zip(members[1:], parents[members[1:]], strict=True):
            shift = shifts.get((parent, piece)) or -shifts[piece, parent]
            start[piece] = start[parent] + shift
        start[members] += end - start[members].min()
        end = start[members].max() + length
    return start / sfreq


def liveliest(pieces: np.ndarray, picks: np.ndarray) -> np.ndarray:
    """Return, of all pieces, the channel that takes the most distinct values in the first."""
    picks = picks if len(picks) else np.arange(pieces.shape[1])
    distinct = (np.diff(np.sort(pieces[0, picks, :100])) != 0).sum(axis=1)
    return pieces[:, picks[distinct.argmax()]]


def _shifts(signal: np.ndarray, searched: np.ndarray) -> dict[tuple[int, int], int]:
    """For each searched piece and the next piece to begin inside it, the sample where it does."""
    heads = pd.Series(_keys(signal[:, :_HEAD])[:, 0]).drop_duplicates()
    lookup, found = pd.Index(heads), {}
    for block in np.array_split(searched, 1 + len(searched) * signal.shape[1] // 2**20):
        keys = _keys(signal[block, 1 : signal.shape[1] - _LEAST_SHARED + _HEAD])
        hits = lookup.get_indexer(keys.ravel()).reshape(keys.shape)
        for piece, row in zip(block, hits, strict=True):
            for at in np.flatnonzero(row >= 0)[:3]:
                other = heads.index[row[at]]
                if other != piece and _likeness(signal[piece], signal[other], at + 1) > 0.999:
                    found[int(piece), int(other)] = int(at) + 1
    return found


def _shifts_of_neighbours(signal: np.ndarray, firsts: np.ndarray) -> dict[tuple[int, int], int]:
    """The shift of each piece's successor, if the two share a quarter of their samples or more.

    Pieces that were filtered or resampled one by one share their samples only nearly.
    """
    with np.errstate(all="ignore"):
        earlier, later = (np.diff(signal[k].astype(float)) for k in (firsts, firsts + 1))
        length = earlier.shape[1]
        spectra = np.fft.rfft(earlier, 2 * length) * np.fft.rfft(later, 2 * length).conj()
        tail, head = np.cumsum(earlier[:, ::-1] ** 2, axis=1), np.cumsum(later**2, axis=1)
        cosines = np.fft.irfft(spectra)[:, :length] / np.sqrt(tail * head)[:, ::-1]
    cosines = np.nan_to_num(cosines[:, : max(1, length - max(length // 4, 32))])
    # A steady rhythm agrees with itself once in each cycle, which is no overlap.
    n_peaks = (np.diff((cosines > 0.75).astype(int), prepend=0) == 1).sum(axis=1)
    found = (cosines.max(axis=1) > 0.85) & (n_peaks == 1) & (cosines.argmax(axis=1) > 0)
    shifts = cosines.argmax(axis=1)
    return {(int(i), int(i) + 1): int(k) for i, k in zip(firsts[found], shifts[found], strict=True)}


def _keys(x: np.ndarray) -> np.ndarray:
    """A number for each run of `_HEAD` samples, from the ratios of its steps."""
    steps = np.diff(x.astype(float))
    with np.errstate(all="ignore"):
        shares = steps[:, 1:] / (np.abs(steps[:, 1:]) + np.abs(steps[:, :-1]))
    levels = np.rint(997.3 * np.nan_to_num(shares)).astype(np.int64)
    n_keys = x.shape[1] - _HEAD + 1
    return np.sum([levels[:, k : k + n_keys] << (12 * k) for k in range(_HEAD - 2)], axis=0)


def _likeness(earlier: np.ndarray, later: np.ndarray, shift: int) -> float:
    """The cosine between the steps of the samples that two pieces would share."""
    first, second = (
        np.diff(x.astype(float)) for x in (earlier[shift:], later[: len(later) - shift])
    )
    with np.errstate(all="ignore"):
        return float(np.nan_to_num(first @ second / np.sqrt((first @ first) * (second @ second))))
