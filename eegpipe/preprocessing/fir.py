"""MNE's FIR band-pass, with stop bands for the mains, applied in blocks on several threads.

`Raw.filter` gives the same band-pass, but works in parallel only by copying the whole recording.
"""

import functools
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise

import mne
import numpy as np
from scipy import signal

from eegpipe.core.private_apis import samples_of
from eegpipe.core.recording.raw import narrow_pass_band, source_name
from eegpipe.core.settings.provenance import end_of_low_pass
from eegpipe.core.settings.sections import MAINS
from eegpipe.preprocessing.seams import piece_edges
from eegpipe.runtime.notices import notify
from eegpipe.runtime.threads import count_jobs

# The length of MNE's notch filter, with its transition bands of 0.5 Hz.
_NOTCH_SECONDS = 6.6
# The least and the most, in Hz, of the default stop bands: their half widths, and their slopes.
_HALF_WIDTHS, _SLOPES = (0.5, 2.0), (1.0, 2.5)
_CLEAR_OF_EDGE = 2.0  # Hz above the low-pass, which the search for muscle still looks at
_HAMMING_CYCLES = 3.3  # a filter's seconds, times the Hz of its slope
_HUM_SECONDS = 0.5
_BLOCK_VALUES = 2**19
_MOST_THREADS = 4


def notch(raw: mne.io.BaseRaw, picks: np.ndarray, mains: float, *, only_filter: bool) -> None:
    """Remove the mains frequency and its harmonics in place.

    `only_filter` says that no low-pass follows which would remove what a short piece keeps of them.
    """
    sfreq = raw.info["sfreq"]
    frequencies = np.arange(mains, sfreq / 2 - 1, mains)
    if len(frequencies):
        raw.notch_filter(frequencies, picks=picks)
        if only_filter and len(piece_edges(raw)) > 2:
            _tell_if_short(raw, round(_NOTCH_SECONDS * sfreq), "notch")


def band_pass(
    raw: mne.io.BaseRaw,
    picks: np.ndarray,
    low: float | None,
    high: float | None,
    n_jobs: int | None,
    *,
    stop_hum: bool,
) -> None:
    """Filter in place, with zero phase. Pieces that are joined at a seam are filtered apart."""
    sfreq, data = raw.info["sfreq"], samples_of(raw)
    taps = _taps(sfreq, low, high, stop_hum)
    edges, hum_at = piece_edges(raw), sfreq if stop_hum else None
    _tell_if_short(raw, len(taps), "high-pass" if low else "low-pass")

    def filter_channels(some: np.ndarray) -> None:
        for start, stop in pairwise(edges):
            _filter_piece(data[:, start:stop], some, taps, hum_at, centre=bool(low))

    groups = np.array_split(picks, min(len(picks), 1 + len(picks) * raw.n_times // _BLOCK_VALUES))
    with ThreadPoolExecutor(min(count_jobs(n_jobs), _MOST_THREADS)) as pool:
        list(pool.map(filter_channels, groups))
    narrow_pass_band(raw, low, high)


@functools.lru_cache(maxsize=8)
def _taps(sfreq: float, low: float | None, high: float | None, stop_hum: bool) -> np.ndarray:
    """What the band-pass lets through of the hum is subtracted, so the filter gets no longer."""
    parts = [mne.filter.create_filter(None, sfreq, low, high)]
    if stop_hum:
        low_pass = mne.filter.create_filter(None, sfreq, None, high) if high else np.ones(1)
        reach = min(sfreq / 2, end_of_low_pass(high)) if high else sfreq / 2
        lines = {line for mains in MAINS for line in np.arange(mains, reach + 0.01, mains)}
        parts += [
            -signal.convolve(low_pass, _line_pass(sfreq, line, high))
            for line in sorted(lines)
            if line > (low or 0)
        ]
    length = max(map(len, parts))
    return np.sum([np.pad(part, (length - len(part)) // 2) for part in parts], axis=0)


def _line_pass(sfreq: float, line: float, high: float | None) -> np.ndarray:
    """The taps that pass one line of the hum. Above the low-pass, their slopes can be gentler."""
    width = float(np.clip(line / 400, *_HALF_WIDTHS))  # harmonics wander further
    slope = float(np.clip(line - width - (high or line) - _CLEAR_OF_EDGE, *_SLOPES))
    n_taps = 2 * round(_HAMMING_CYCLES / slope * sfreq / 2) + 1
    edges = [line - width - slope / 2, line + width + slope / 2]
    edges = [edge for edge in edges if edge < sfreq / 2]
    return signal.firwin(n_taps, edges, pass_zero=False, scale=False, fs=sfreq)


def _filter_piece(
    piece: np.ndarray, picks: np.ndarray, taps: np.ndarray, hum_at: float | None, *, centre: bool
) -> None:
    """The filter passes a trace of any offset, and BioSemi's dwarf the EEG. So it can `centre`.

    `hum_at` is the sampling rate, if the taps stop the hum.
    """
    x, half = piece[picks] if len(picks) > 1 else piece[picks[0], np.newaxis], len(taps) // 2
    padded = np.pad(x, ((0, 0), (half, half)), mode="reflect", reflect_type="odd")
    if hum_at and x.shape[1] > (seen := round(_HUM_SECONDS * hum_at)):
        fit, mend = _hum_beyond_edge(hum_at, seen, min(half, x.shape[1] - 1))
        for outward in (padded[:, ::-1], padded):
            end = outward.shape[1] - half
            outward[:, end : end + mend.shape[1]] += outward[:, end - seen : end] @ fit @ mend
    if centre:
        padded -= padded[:, half:-half].mean(axis=1, keepdims=True)
    for start in range(0, piece.shape[1], _BLOCK_VALUES):
        block = padded[:, start : start + _BLOCK_VALUES + 2 * half]
        filtered = signal.oaconvolve(block, taps[np.newaxis], mode="valid", axes=1)
        piece[picks, start : start + _BLOCK_VALUES] = filtered


@functools.lru_cache(maxsize=8)
def _hum_beyond_edge(sfreq: float, seen: int, length: int) -> tuple[np.ndarray, np.ndarray]:
    """Mirrored at an edge, the hum would jump in phase and level, and so get through the filter.

    The first matrix finds its lines in the last `seen` samples. The second gives what must be
    added to their mirror image, so that they run on for `length` samples.
    """
    lines = np.array([k * mains for mains in MAINS for k in (1, 2, 3) if k * mains < sfreq / 2 - 2])

    def waves(samples: np.ndarray) -> np.ndarray:
        phases = 2 * np.pi * np.outer(lines, samples) / sfreq
        return np.vstack([np.cos(phases), np.sin(phases)])

    before, beyond = np.arange(1 - seen, 1), np.arange(1, length + 1)
    fit = np.linalg.pinv(np.vstack([waves(before), np.ones(seen), before / seen]))[:, :-2]
    return fit, waves(beyond) - (2 * waves(np.zeros(1)) - waves(-beyond))


def _tell_if_short(raw: mne.io.BaseRaw, n_taps: int, kind: str) -> None:
    """Warn if a good part of the recording lies in pieces that are shorter than the filter."""
    lengths, sfreq = np.diff(piece_edges(raw)), raw.info["sfreq"]
    short = lengths[lengths < n_taps]
    if short.sum() <= raw.n_times / 4:
        return
    if len(lengths) == 1:
        notify(f"is shorter than the {kind} filter, which distorts it.", recording=source_name(raw))
        return
    notify(
        f"its epochs of {np.median(short) / sfreq:.2g} s are shorter than the "
        f"{kind} filter of {n_taps / sfreq:.2g} s, which distorts them. Clean the recording "
        "before it is cut, or cut longer epochs.",
        recording=source_name(raw),
    )
