"""Finding channels that are dead, wildly noisy, or unrelated to all the others."""

import numpy as np


def find_bad_channels(sample: np.ndarray) -> dict[int, str]:
    """The cause for each bad row of `sample`, which is filtered but not yet re-referenced.

    Blinks and alpha also make a channel loud, but they show in its neighbours too. So loudness
    alone has to be extreme, and moderate loudness counts only in a channel that stands alone.
    """
    centred = sample - np.median(sample, axis=1, keepdims=True)
    spread, robust = centred.std(axis=1), np.median(np.abs(centred), axis=1)
    flat = spread <= 1e-2 * np.median(spread)
    bad = dict.fromkeys(np.flatnonzero(flat).tolist(), "flat")
    alive = np.flatnonzero(~flat)
    if len(alive) < 4:
        return bad
    likeness = np.abs(np.corrcoef(centred[alive]) - np.eye(len(alive))).max(axis=1)
    loudness = robust[alive] / max(np.median(robust[alive]), np.finfo(float).tiny)
    bursts = spread[alive] / np.median(spread[alive])
    noisy = (loudness > 8) | ((likeness < 0.5) & ((loudness > 3) | (bursts > 5)))
    unrelated = (likeness < 0.3) & (np.median(likeness) > 0.8) & (loudness > 0.5)
    bad |= dict.fromkeys(alive[unrelated].tolist(), "uncorrelated")
    return bad | dict.fromkeys(alive[noisy].tolist(), "noisy")
