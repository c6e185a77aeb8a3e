"""Finding the times of heartbeats, in an ECG channel or in the EEG itself."""

from itertools import product

import numpy as np
from scipy import ndimage, signal, stats

from eegpipe.core.positions import is_placed
from eegpipe.preprocessing.artifacts.ocular import band_pass
from eegpipe.preprocessing.artifacts.rhythm import Rhythm

_RATE = 125.0  # what the search needs
_QRS_BAND = (10.0, 35.0)
_QRS_SECONDS = 0.06  # to either side of its middle
_SHORTEST_GAP, _LONGEST_GAP = 0.33, 1.7
_LEAST_BEATS = 10
_TINY = np.finfo(float).tiny
_N_SPIKIEST, _N_ROUNDS = 4, 4
_SEARCH_SECONDS = 180.0
_LEAST_FAINT, _LEAST_EVIDENCE = 20.0, 7.0  # seconds, and the logarithm of the odds
# The axes, and the diagonals between them.
_DIRECTIONS = np.array([d for d in product((1, 0, -1), repeat=3) if d > (0, 0, 0)]).T


def beats_in_ecg(ecg: np.ndarray, usable: np.ndarray, sfreq: float) -> np.ndarray | None:
    """Return the seconds of the beats in one ECG channel, or None if it shows no heartbeat."""
    sharp, rate = _sharp_part([np.nan_to_num(ecg, posinf=0.0, neginf=0.0)], usable, sfreq)
    white = _whitened(sharp)
    if not len(white):
        return None
    match = _refined(white, white[0], rate)
    peaks = _peaks(match, rate)
    # An ECG is believed even if its rhythm is irregular, where its beats stand far out.
    clear = _are_enough(peaks, rate) and np.median(match[peaks]) > 10 * np.median(np.abs(match))
    return _beat_times(match, rate) if clear or _is_regular(peaks, rate) else None


def beats_in_eeg(
    channels: list[np.ndarray],
    filters: np.ndarray,
    positions: np.ndarray,
    usable: np.ndarray,
    sfreq: float,
) -> np.ndarray | None:
    """Return the seconds of the beats that show in the EEG, or None.

    The search starts from the spikiest components that `filters` give, and from gradients across
    the head, which is what the field of a far source looks like. Only a regular rhythm is believed.
    """
    sharp, rate = _sharp_part(channels, usable, sfreq, filters)
    white = _whitened(sharp)
    if not len(white):
        return None
    length = min(round(_SEARCH_SECONDS * rate), sharp.shape[1])
    excerpt = slice((sharp.shape[1] - length) // 2, (sharp.shape[1] + length) // 2)
    sharp, searched = sharp[:, excerpt], white[:, excerpt]
    seeds = list(sharp[np.argsort(-np.abs(stats.skew(sharp, axis=1)))[:_N_SPIKIEST]])
    if is_placed(positions).all():
        seeds += list(_gradients(sharp, filters, positions))
    found = (_peaks(_refined(searched, seed, rate), rate) for seed in seeds)
    regular = [peaks for peaks in found if _is_regular(peaks, rate)]
    if not regular:
        return None
    strongest = max(regular, key=lambda peaks: np.sum(_mean_beat(sharp, peaks, rate) ** 2))
    return _beat_times(_match(white, strongest + excerpt.start, rate), rate)


def faint_beats_in_eeg(
    channels: list[np.ndarray],
    filters: np.ndarray,
    positions: np.ndarray,
    usable: np.ndarray,
    sfreq: float,
) -> np.ndarray | None:
    """Return the seconds of beats that show only by their rhythm, or None.

    The evidence is taken from a few fixed guesses at the beat: a gradient across the head, with a
    peak or a swing as its course. A beat that was fitted to the noise would always find itself.
    """
    sharp, rate = _sharp_part(channels, usable, sfreq, filters)
    white = _whitened(sharp)
    if not is_placed(positions).all() or not len(white) or usable.sum() < _LEAST_FAINT * sfreq:
        return None
    courses = _gradients(sharp, filters, positions)
    guesses = np.vstack([courses, signal.hilbert(courses).imag])
    rhythm = Rhythm.likeliest(np.vstack([guesses, -guesses]), rate)
    if rhythm.evidence < _LEAST_EVIDENCE:
        return None
    reach = round(_QRS_SECONDS * rate)
    for _ in range(_N_ROUNDS):
        beats = rhythm.beats()
        beats = beats[(beats >= reach) & (beats < white.shape[1] - reach)]
        rhythm = Rhythm.likeliest((match := _match(white, beats, rate))[None], rate)
    return _between_samples(match, beats) / rate


def follows_events(beats: np.ndarray, onsets: np.ndarray) -> bool:
    """Whether many beats come at one delay after an event, as the response to a stimulus does."""
    before = np.searchsorted(onsets, beats + _QRS_SECONDS) - 1
    delays = np.sort((beats - onsets[before])[before >= 0]) if len(onsets) else onsets
    alike = np.searchsorted(delays, delays + _QRS_SECONDS) - np.arange(len(delays))
    return bool(alike.max(initial=0) > 0.4 * len(beats))


def _gradients(sharp: np.ndarray, filters: np.ndarray, positions: np.ndarray) -> np.ndarray:
    """For each direction, the course of a field that rises along it, with the least noise."""
    maps = filters @ (positions - positions.mean(axis=0)) @ _DIRECTIONS
    return maps.T @ np.linalg.pinv(np.cov(sharp), hermitian=True) @ sharp


def _sharp_part(
    channels: list[np.ndarray], usable: np.ndarray, sfreq: float, filters: np.ndarray | None = None
) -> tuple[np.ndarray, float]:
    """The band of the QRS complex, with bursts turned down to the usual level, and its rate."""
    stride = max(1, int(sfreq // _RATE))
    slower = np.array([ndimage.uniform_filter1d(x, stride)[::stride] for x in channels])
    rate = sfreq / stride
    sharp = band_pass(slower if filters is None else filters @ slower, rate, _QRS_BAND)
    power = ndimage.uniform_filter1d(sharp**2, round(_LONGEST_GAP * rate), axis=1)
    usual = np.median(power[:, usable[::stride]], axis=1, keepdims=True)
    turned_down = usual / np.maximum(power / 1.5, np.maximum(usual, _TINY))
    return sharp * np.sqrt(turned_down) * usable[::stride], rate


def _whitened(sharp: np.ndarray) -> np.ndarray:
    variances, axes = np.linalg.eigh(np.atleast_2d(np.cov(sharp)))
    kept = variances > max(1e-9 * variances[-1], 0)
    return (axes[:, kept] / np.sqrt(variances[kept])).T @ sharp


def _refined(white: np.ndarray, seed: np.ndarray, rate: float) -> np.ndarray:
    """Average a beat around the seed's peaks and look for it again, a few times over."""
    match = seed * np.sign(np.sum(seed**3))
    for _ in range(_N_ROUNDS):
        match = _match(white, _peaks(match, rate), rate)
    return match


def _peaks(match: np.ndarray, rate: float, least: float = 0.5) -> np.ndarray:
    """The peaks that reach the share `least` of those which are surely beats."""
    reach = round(_QRS_SECONDS * rate)
    peaks = signal.find_peaks(match[reach:-reach], distance=_SHORTEST_GAP * rate)[0] + reach
    sure = np.sort(match[peaks])[-int(len(match) / rate / _LONGEST_GAP) :]
    return peaks[match[peaks] > least * np.median(sure)] if len(peaks) else peaks


def _mean_beat(white: np.ndarray, peaks: np.ndarray, rate: float) -> np.ndarray:
    reach = round(_QRS_SECONDS * rate)
    return white[:, peaks[:, None] + np.arange(-reach, reach + 1)].mean(axis=1)


def _match(white: np.ndarray, peaks: np.ndarray, rate: float) -> np.ndarray:
    """How much the signal around each sample is like the mean of that around the peaks."""
    match = np.zeros(white.shape[1])
    if len(peaks):
        maps, sizes, shapes = np.linalg.svd(_mean_beat(white, peaks, rate), full_matrices=False)
        for topography, size, shape in zip(maps.T[:2], sizes, shapes, strict=False):
            match += size * np.correlate(topography @ white, shape, "same")
    return match


def _are_enough(peaks: np.ndarray, rate: float) -> bool:
    return bool(len(peaks) >= _LEAST_BEATS and np.median(np.diff(peaks)) <= _LONGEST_GAP * rate)


def _is_regular(peaks: np.ndarray, rate: float) -> bool:
    """Of the gaps between the peaks of noise, a third are within 15% of the gap before."""
    if not _are_enough(peaks, rate):
        return False
    steady = np.abs(np.diff(np.log(np.diff(peaks)))) < 0.15
    return bool(steady.mean() > max(0.55, 0.35 + 2 / np.sqrt(len(steady))))


def _beat_times(match: np.ndarray, rate: float) -> np.ndarray:
    """The seconds of the best chain of peaks."""
    return _between_samples(match, _best_chain(match, rate)) / rate


def _between_samples(match: np.ndarray, peaks: np.ndarray) -> np.ndarray:
    """Place each peak by a parabola."""
    before, at, after = match[peaks - 1], match[peaks], match[peaks + 1]
    return peaks + np.clip((after - before) / (2 * (2 * at - before - after) + _TINY), -0.5, 0.5)


def _best_chain(match: np.ndarray, rate: float) -> np.ndarray:
    """Take a faint peak where the rhythm expects a beat, and leave one where it does not.

    Each peak earns its height, and each gap costs by how far it is from the usual one. That cost
    is capped, so that a clear beat counts even when it comes early.
    """
    sure = _peaks(match, rate)
    height, gaps = np.median(match[sure]), np.diff(sure)
    reach = round(_QRS_SECONDS * rate)
    peaks = signal.find_peaks(match[reach:-reach], height=0.2 * height, distance=reach)[0] + reach
    usual_gap = np.interp(peaks, sure[1:], ndimage.median_filter(gaps, 21, mode="reflect"))
    score = np.minimum(match[peaks] / height, 1.2) - 0.4
    previous = np.full(len(peaks), -1)
    for i, peak in enumerate(peaks):
        last = np.searchsorted(peaks, peak - _SHORTEST_GAP * rate)
        if earlier := list(range(max(0, last - 30), last)):
            off_beat = np.log((peak - peaks[earlier]) / usual_gap[i]) ** 2
            options = score[earlier] - np.minimum(4 * off_beat, 0.25)
            previous[i] = earlier[options.argmax()]
            score[i] += options.max()
    chain = [int(score.argmax())]
    while previous[chain[-1]] >= 0:
        chain.append(previous[chain[-1]])
    return peaks[chain[::-1]]
