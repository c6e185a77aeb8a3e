"""Finding channels that are dead, wildly noisy, or unrelated to all the others."""

import numpy as np

from eegpipe.runtime.medians import medians

# With fewer channels, their median follows single ones and is no estimate of what they share.
_LEAST_CHANNELS_FOR_COMMON = 6
# Channels that differ by less are wired together, as on a test bench, and are no measure of EEG.
_LEAST_OWN_VOLTS = 1e-6


def find_bad_channels(sample: np.ndarray) -> dict[int, str]:
    """The cause for each bad row of `sample`, which is in volts and not yet re-referenced.

    Blinks and alpha also make a channel loud, but they show in its neighbours too. So loudness
    alone has to be extreme, and moderate loudness counts only in a channel that stands alone.
    """
    centred = sample - medians(sample, axis=1)[:, None]
    spread = centred.std(axis=1)
    flat = spread <= 1e-2 * np.median(spread)
    bad = dict.fromkeys(np.flatnonzero(flat).tolist(), "flat")
    alive = np.flatnonzero(~flat)
    if len(alive) < 4:
        return bad
    likeness, loudness = _likeness_and_loudness(centred[alive])
    bursts = spread[alive] / np.median(spread[alive])
    noisy = (loudness > 8) | ((likeness < 0.5) & ((loudness > 3) | (bursts > 5)))
    noisy |= _noisy_under_common_signal(centred[alive])
    unrelated = (likeness < 0.3) & (np.median(likeness) > 0.8) & (loudness > 0.5)
    bad |= dict.fromkeys(alive[unrelated].tolist(), "uncorrelated")
    return bad | dict.fromkeys(alive[noisy].tolist(), "noisy")


def _likeness_and_loudness(centred: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each row's largest |r| with another, and its robust amplitude over that of the median row."""
    likeness = np.abs(np.corrcoef(centred) - np.eye(len(centred))).max(axis=1)
    amplitude = medians(np.abs(centred), axis=1)
    return likeness, amplitude / max(np.median(amplitude), np.finfo(float).tiny)


def _noisy_under_common_signal(centred: np.ndarray) -> np.ndarray:
    """Which rows are loud and stand alone, once a signal that dominates all of them is removed.

    Such a signal, as in an unreferenced BioSemi file, makes every channel as loud as the others
    and like them. It is regressed out, so that a channel which has less of it does not seem loud.
    """
    noisy = np.zeros(len(centred), dtype=bool)
    common = medians(centred, axis=0)
    if len(centred) < _LEAST_CHANNELS_FOR_COMMON or not common.any():
        return noisy
    own = centred - np.outer(centred @ common / (common @ common), common)
    kept = own.std(axis=1) / centred.std(axis=1)
    # A row that is the common signal itself, as copies of one channel are, has nothing to judge.
    judged = kept > 1e-6
    if np.median(kept) > 0.5 or judged.sum() <= len(centred) * 0.75:
        return noisy
    if np.median(own.std(axis=1)) < _LEAST_OWN_VOLTS:
        return noisy
    likeness, loudness = _likeness_and_loudness(own[judged])
    noisy[judged] = (loudness > 4) & (likeness < 0.5)
    return noisy
