"""Shuffling labels as the design gave them out, for a permutation test."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from eegpipe.core.design.rows import IDS, group_index
from eegpipe.core.design.spans import stretch_index

_NESTING = (("subject",), ("subject", "session"), ("subject", "session", "recording"))


def label_units(rows: pd.DataFrame) -> np.ndarray:
    """Return, for each row, the number of the largest group around it that has a single label.

    That is its subject in a study of patients, its recording where each holds one condition, and
    its trial where conditions alternate.
    """
    return _units_and_blocks(rows)[0]


def shuffled_labels(rows: pd.DataFrame, rng: np.random.Generator) -> Iterator[np.ndarray]:
    """Yield the labels, shuffled anew each time among the units that could have had each other's.

    Trials swap labels within their recording, recordings within their session, sessions within
    their subject, and subjects with each other.
    """
    unit, block = _units_and_blocks(rows)
    first = np.unique(unit, return_index=True)[1]
    labels, blocks = rows["label"].to_numpy()[first], block[first]
    by_block = np.argsort(blocks, kind="stable")
    while True:
        shuffled = labels.copy()
        shuffled[by_block] = labels[np.lexsort((rng.random(len(first)), blocks))]
        yield shuffled[unit]


def _units_and_blocks(rows: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """Each row's unit, and the group one level above it."""
    label = pd.Series(group_index(rows, ("label",)))
    levels = [np.zeros(len(rows), dtype=int), *(group_index(rows, key) for key in _NESTING)]
    levels += [stretch_index(rows), group_index(rows), group_index(rows, (*IDS, "label"))]
    # Numbers are made distinct across the levels.
    unit, block = np.full((2, len(rows)), -1)
    for depth in range(1, len(levels)):
        found = (unit < 0) & (label.groupby(levels[depth]).transform("nunique") == 1).to_numpy()
        unit[found] = (depth * len(rows) + levels[depth])[found]
        block[found] = (depth * len(rows) + levels[depth - 1])[found]
    return pd.factorize(unit)[0], block
