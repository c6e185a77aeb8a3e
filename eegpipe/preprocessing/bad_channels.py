"""The rules for channels that are dead, noisy, unrelated to all others, or bridged to one."""

import numpy as np
from scipy.sparse.csgraph import connected_components

from eegpipe.runtime.medians import medians

# With fewer channels, their median follows single ones and is no estimate of what they share.
_LEAST_CHANNELS_FOR_COMMON = 6
# Channels that differ by less are wired together, as on a test bench, and are no measure of EEG.
_LEAST_OWN_VOLTS = 1e-6


# A channel's own noise must be so many times that of the median channel, and so many times the EEG
# of the median channel.
_OWN_OVER_OWN, _OWN_OVER_EEG = 3.0, 1.7
# It must also be so large a share of all that the channel holds, or else leave no more than so many
# times that EEG. Tense muscle fails both, as the neighbours share it.
_OWN_SHARE, _REST_OVER_EEG = 0.88, 1.4
# Bridged electrodes differ by less than this share of what nearest neighbours usually do.
_BRIDGED = 0.12


def find_bad_channels(sample: np.ndarray, *, mild: bool = True) -> dict[int, str]:
    """The cause for each bad row of `sample`, which is in volts and not yet re-referenced.

    Blinks and alpha also make a channel loud, but they show in its neighbours too. So loudness
    alone has to be extreme, and moderate loudness counts only in a channel that stands alone.
    With `mild`, a channel is also bad if it is mostly noise that no other shares.
    """
    centred = sample - medians(sample, axis=1)[:, None]
    spread = centred.std(axis=1)
    flat = spread <= 1e-2 * np.median(spread)
    bad = dict.fromkeys(np.flatnonzero(flat).tolist(), "flat")
    alive = np.flatnonzero(~flat)
    if len(alive) < 4:
        return bad
    centred, spread = centred[alive], spread[alive]
    common = medians(centred, axis=0)
    likeness, loudness = _likeness_and_loudness(centred)
    bursts = spread / np.median(spread)
    noisy = (loudness > 8) | ((likeness < 0.5) & ((loudness > 3) | (bursts > 5)))
    noisy |= _noisy_under_common_signal(centred, common, spread)
    if mild and len(alive) >= _LEAST_CHANNELS_FOR_COMMON:
        noisy |= _mostly_own_noise(centred, common)
    unrelated = (likeness < 0.3) & (np.median(likeness) > 0.8) & (loudness > 0.5)
    bad |= dict.fromkeys(alive[unrelated].tolist(), "uncorrelated")
    return bad | dict.fromkeys(alive[noisy].tolist(), "noisy")


def find_bridges(sample: np.ndarray) -> list[list[int]]:
    """Return the groups of rows that carry one signal, as when gel joins their electrodes.

    This goes by the variance of their difference, the electrical distance of Tenke and Kayser
    (2001).
    """
    if len(sample) < 4:
        return []
    some = sample[:, _thinning(sample)]
    covariance = np.cov(_calm(some - medians(some, axis=0)))
    distances = np.add.outer(*[np.diag(covariance)] * 2) - 2 * covariance
    np.fill_diagonal(distances, np.inf)
    usual = np.quantile(distances.min(axis=1), 0.75)
    are_bridged = distances < _BRIDGED**2 * usual
    if usual < (_LEAST_OWN_VOLTS / 10) ** 2 or not are_bridged.any():
        return []
    group = connected_components(are_bridged)[1]
    return [np.flatnonzero(group == k).tolist() for k in np.flatnonzero(np.bincount(group) > 1)]


def _mostly_own_noise(centred: np.ndarray, common: np.ndarray) -> np.ndarray:
    """Which rows hold much that a regression on all the others cannot explain.

    The brain, the eyes and the reference each reach several electrodes. Medians over time keep
    bursts of muscle from counting.
    """
    some = _thinning(centred)
    referenced = _calm(centred[:, some] - common[some])
    amplitude = medians(np.abs(referenced), axis=1)
    if np.median(amplitude) < _LEAST_OWN_VOLTS / 10 or referenced.shape[1] < 10 * len(centred):
        return np.zeros(len(centred), dtype=bool)
    covariance = np.cov(referenced)
    ridge = 1e-4 * np.median(np.diag(covariance)) * np.eye(len(covariance))
    precision = np.linalg.inv(covariance + ridge)
    own = medians(np.abs(precision @ referenced), axis=1) / np.diag(precision)
    least = max(_OWN_OVER_OWN * np.median(own), _OWN_OVER_EEG * np.median(amplitude))
    rest_is_usual = amplitude < np.hypot(own, _REST_OVER_EEG * np.median(amplitude))
    return (own > least) & ((own > _OWN_SHARE * amplitude) | rest_is_usual)


def _thinning(sample: np.ndarray) -> slice:
    """Some thousands of its samples, which are enough for a covariance."""
    return slice(None, None, 1 + sample.shape[1] // max(5000, 40 * len(sample)))


def _calm(referenced: np.ndarray) -> np.ndarray:
    """The samples at which no row is far out, since those would rule a covariance."""
    size = np.abs(referenced)
    usual = medians(size, axis=1)
    is_calm = (size <= np.maximum(8 * usual, 15 * np.median(usual))[:, None]).all(axis=0)
    return referenced[:, is_calm] if is_calm.mean() > 0.25 else referenced


def _likeness_and_loudness(centred: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each row's largest |r| with another, and its robust amplitude over that of the median row."""
    likeness = np.abs(np.corrcoef(centred) - np.eye(len(centred))).max(axis=1)
    amplitude = medians(np.abs(centred), axis=1)
    return likeness, amplitude / max(np.median(amplitude), np.finfo(float).tiny)


def _noisy_under_common_signal(
    centred: np.ndarray, common: np.ndarray, spread: np.ndarray
) -> np.ndarray:
    """Which rows are loud and stand alone, once a signal that dominates all of them is removed.

    Such a signal, as in an unreferenced BioSemi file, makes every channel as loud as the others
    and like them. It is regressed out, so that a channel which has less of it does not seem loud.
    `common` is the median row, and `spread` each row's standard deviation.
    """
    noisy = np.zeros(len(centred), dtype=bool)
    if len(centred) < _LEAST_CHANNELS_FOR_COMMON or not common.any():
        return noisy
    own = centred - np.outer(centred @ common / (common @ common), common)
    own_spread = own.std(axis=1)
    kept = own_spread / spread
    # A row that is the common signal itself, as copies of one channel are, has nothing to judge.
    judged = kept > 1e-6
    if np.median(kept) > 0.5 or judged.sum() <= len(centred) * 0.75:
        return noisy
    if np.median(own_spread) < _LEAST_OWN_VOLTS:
        return noisy
    likeness, loudness = _likeness_and_loudness(own[judged])
    noisy[judged] = (loudness > 4) & (likeness < 0.5)
    return noisy
