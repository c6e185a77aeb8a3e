"""Shuffling labels as the design gave them out, for a permutation test."""

from collections.abc import Iterator

import numpy as np

from eegpipe.core.design.rows import first_rows


def shuffled_within(
    labels: np.ndarray,
    unit: np.ndarray,
    stratum: np.ndarray,
    rng: np.random.Generator,
    alike: np.ndarray | None = None,
) -> Iterator[np.ndarray]:
    """Yield the rows' labels, swapped anew each time among the units of each stratum.

    Units with the same number in `alike`, as the trials of one stimulus, move alike in all strata.
    """
    first = first_rows(unit)
    labels, strata = labels[first], stratum[first]
    kinds = np.arange(len(first)) if alike is None else alike[first]
    by_stratum = np.lexsort((kinds, strata))
    while True:
        shuffled = labels.copy()
        shuffled[by_stratum] = labels[np.lexsort((rng.random(kinds.max() + 1)[kinds], strata))]
        yield shuffled[unit]


def with_levels_swapped(
    ratings: np.ndarray, subject: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """Return the ratings with each subject's mean exchanged for that of a random other."""
    means = np.bincount(subject, ratings) / np.bincount(subject)
    return ratings + (rng.permutation(means) - means)[subject]
