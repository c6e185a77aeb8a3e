"""The independent units of a study, with the mean features of each in each condition."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from eegpipe.core.design.rows import IDS, group_index, means_by
from eegpipe.core.matrix.grouping import design_of
from eegpipe.core.matrix.matrix import FeatureMatrix
from eegpipe.runtime.errors import InputError, listing
from eegpipe.runtime.notices import notify
from eegpipe.scoring.subject_scores import positive_class

_LEAST_RATED = 3


@dataclass(frozen=True)
class Units:
    """Means of windows. Each row of `values` has a label, and belongs to a block.

    Attributes
    ----------
    kind : {"subject", "trial"}
        What the test counts.
    values : ndarray of shape (n_means, n_columns)
        In a paired design, sorted by subject and then by condition.
    labels : ndarray of shape (n_means,)
        The index of a condition, or a rating.
    block : ndarray of shape (n_means,)
        The subject, where labels vary within subjects. Otherwise all are in one block.
    conditions : list
        Empty for ratings. Of two, the second is the one whose rise counts as positive.
    """

    kind: Literal["subject", "trial"]
    values: np.ndarray
    labels: np.ndarray
    block: np.ndarray
    conditions: list[Hashable]

    @property
    def paired(self) -> bool:
        """Whether each subject is compared with itself."""
        return bool(self.block.any())

    @property
    def count(self) -> int:
        """How many subjects or trials there are."""
        return int(self.block.max()) + 1 if self.paired else len(self.values)


def units_of(features: FeatureMatrix, *, rated: bool) -> Units:
    """Return the subjects' means, or the trials' if there is one subject. Never the windows."""
    rows, design = features.rows, design_of(features)
    conditions = [] if rated else _conditions(features.labels)
    labels = (
        rows["label"].to_numpy(float) if rated else pd.Index(conditions).get_indexer(rows["label"])
    )
    if rows["subject"].nunique() == 1:  # trials that overlap count as one
        cell = group_index(rows.assign(stretch=design.stretch), ("stretch", "label"))
        if (n_blocks := design.label_units.max() + 1) < (cell.max() + 1) / 2:
            notify(
                f"The {cell.max() + 1} trials lie in {n_blocks} recordings or blocks of one label "
                "each, so whatever else differs between those passes for an effect. The p-values "
                "are too small. For a safe test, make each recording or block one trial."
            )
        return _checked(Units("trial", *_means(features, labels, cell, 0 * cell), conditions))
    kept, within = _subjects_alike(rows, len(conditions))
    rows, labels = rows[kept], labels[kept]
    subject = group_index(rows, ("subject",))
    cell = group_index(rows, (*IDS, "label") if rated and within else ("subject", "label"))
    means = _means(features[kept], labels, cell, subject if within else 0 * subject)
    return _checked(Units("subject", *means, conditions))


def _conditions(labels: np.ndarray) -> list[Hashable]:
    names = np.unique(labels).tolist()
    return sorted(names, key=lambda n: n == positive_class(names)) if len(names) == 2 else names


def _means(
    features: FeatureMatrix, labels: np.ndarray, cell: np.ndarray, block: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    first = np.unique(cell, return_index=True)[1]
    order = np.lexsort((labels[first], block[first]))
    return means_by(features.values, cell)[order], labels[first][order], block[first][order]


def _subjects_alike(rows: pd.DataFrame, n_conditions: int) -> tuple[np.ndarray, bool]:
    """The rows of the subjects who fit the commoner design, and whether it is within subjects."""
    n_labels = rows.groupby("subject")["label"].nunique()
    if n_conditions:
        complete, lack = n_labels == n_conditions, "lacks a condition"
    else:
        n_trials = rows.drop_duplicates([*IDS, "label"]).groupby("subject").size()
        complete = (n_labels > 1) & (n_trials >= _LEAST_RATED)
        lack = f"has fewer than {_LEAST_RATED} trials, or rates them all alike"
    within = (complete if n_conditions else n_labels > 1).sum() >= (n_labels == 1).sum()
    fits = complete if within else n_labels == 1
    if fits.sum() < 2:
        advice = "Compare fewer conditions" if n_conditions else "Make two classes with --threshold"
        raise InputError(
            f"Subject {listing(fits.index[~fits])} {lack}, so too few are left. {advice}."
        )
    if not fits.all():
        why = lack if within else "has several labels, where the others have one"
        notify(f"Subject {listing(fits.index[~fits])} {why}, and is left out of the tests.")
    return rows["subject"].map(fits).to_numpy(bool), bool(within)


def _checked(units: Units) -> Units:
    if units.conditions:
        counts = np.bincount(units.labels, minlength=len(units.conditions))
        if counts.min() < 2:
            raise InputError(
                f"The condition {units.conditions[counts.argmin()]!r} has {counts.min()} "
                f"{units.kind}(s), and a test needs two. Its windows are not independent, and "
                "cannot stand in."
            )
    elif len(units.values) < _LEAST_RATED:
        raise InputError(f"A correlation needs {_LEAST_RATED} {units.kind}s or more.")
    return units
