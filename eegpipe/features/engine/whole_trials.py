"""Shortening windows that are whole trials: past their damage, and to one length.

A span is a row of (piece, start, stop) in samples. `unusable` holds rows of (start, stop), counted
along the pieces laid end to end.
"""

from collections.abc import Iterator

import numpy as np

from eegpipe.core.recording.damage import mask_of

# Damage is at a trial's edge if less than this share of the trial is sound between the two.
_EDGE_SHARE = 0.05
# Trials count as rare and short if they fall this far below all but the shortest twentieth.
_RARE_QUANTILE, _RARE_FACTOR = 0.05, 0.8


def keep_longest_stretch(spans: np.ndarray, unusable: np.ndarray, piece_length: int) -> None:
    """Shorten each span in place to its longest stretch between damage, if that is half of it."""
    for span, length, damage in _damaged(spans, unusable, piece_length):
        starts = np.maximum.accumulate(np.append(0, damage[:, 1]))
        stops = np.append(damage[:, 0], length)
        longest = np.argmax(stops - starts)
        if 2 * (stops - starts)[longest] >= length:
            span[1:] = span[1] + starts[longest], span[1] + stops[longest]


def cut_damaged_edges(
    spans: np.ndarray, unusable: np.ndarray, piece_length: int, least: int
) -> None:
    """Move each span's ends past damage in place, if half of it and `least` samples remain."""
    for span, length, damage in _damaged(spans, unusable, piece_length):
        sound_before = np.append(0, np.cumsum(~mask_of(damage, length)))
        begins, ends = damage.T
        start = ends[sound_before[ends] < _EDGE_SHARE * length].max(initial=0)
        sound_after = sound_before[-1] - sound_before[begins]
        stop = begins[sound_after < _EDGE_SHARE * length].min(initial=length)
        if stop - start >= max(length / 2, least):
            span[1:] = span[1] + start, span[1] + stop


def shared_length(lengths: np.ndarray) -> float:
    """Return the shortest length. A rare and much shorter trial does not set it for all others."""
    usual = np.quantile(lengths, _RARE_QUANTILE, method="lower")
    return float(lengths[lengths >= _RARE_FACTOR * usual].min())


def _damaged(
    spans: np.ndarray, unusable: np.ndarray, piece_length: int
) -> Iterator[tuple[np.ndarray, int, np.ndarray]]:
    """Each span that holds damage, its length, and that damage in order, counted from its start."""
    for span in spans:
        length, damage = span[2] - span[1], unusable - span[0] * piece_length - span[1]
        damage = damage[(damage[:, 0] < length) & (damage[:, 1] > 0)].clip(0, length)
        if len(damage):
            yield span, length, damage[np.argsort(damage[:, 0], kind="stable")]
