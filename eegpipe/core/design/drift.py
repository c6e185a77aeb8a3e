"""Whether the labels drift within a session, beyond coming in blocks.

One run may hold mostly one class and the next mostly the other, or ratings may fall as a subject
tires. The EEG drifts too, so a model can then score by knowing the time.
"""

import numpy as np

from eegpipe.core.design.rows import means_by

# A trial is held against the next few and the next many, with weights that fall with the distance.
_REACHES = (6, 16)
_LEAST_DEVIATIONS = 2.6


def labels_drift(labels: np.ndarray, session: np.ndarray, block: np.ndarray) -> bool:
    """Whether trials that are near in time, but further apart than a block, have alike labels.

    The trials are given session by session, in order of time. `labels` has a column of ratings,
    or one for each class.
    """
    session = np.unique(session, return_inverse=True)[1]
    centred = labels - means_by(labels, session)[session]
    # Centring makes any two trials of a session slightly unlike.
    sizes = np.bincount(session)
    unlike = np.bincount(session, np.sum(centred**2, axis=1)) / np.maximum(sizes * (sizes - 1), 1)
    block_length = len(block) / len(np.unique(block))
    sums, squares = np.zeros((2, max(_REACHES)))
    for k in range(max(_REACHES)):
        apart = round(block_length) + k
        likeness = np.sum(centred[apart:] * centred[:-apart], axis=1) + unlike[session[apart:]]
        likeness = likeness[session[apart:] == session[:-apart]]
        sums[k], squares[k] = likeness.sum(), likeness @ likeness
    weights = np.subtract.outer(_REACHES, np.arange(max(_REACHES))).clip(0)
    spread = np.sqrt(block_length * weights**2 @ squares)
    return bool((weights @ sums > _LEAST_DEVIATIONS * spread + 1e-9).any())
