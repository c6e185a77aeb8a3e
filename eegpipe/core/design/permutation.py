"""Shuffling labels as the design gave them out, for a permutation test."""

from collections.abc import Iterator

import numpy as np

from eegpipe.core.design.rows import first_rows


def shuffled_within(
    labels: np.ndarray, unit: np.ndarray, stratum: np.ndarray, rng: np.random.Generator
) -> Iterator[np.ndarray]:
    """Yield the rows' labels, swapped anew each time among the units of each stratum."""
    first = first_rows(unit)
    labels, strata = labels[first], stratum[first]
    by_stratum = np.argsort(strata, kind="stable")
    while True:
        shuffled = labels.copy()
        shuffled[by_stratum] = labels[np.lexsort((rng.random(len(first)), strata))]
        yield shuffled[unit]
