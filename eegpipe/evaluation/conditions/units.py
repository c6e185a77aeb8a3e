"""The independent units of a study, with the mean features of each in each condition."""

from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from eegpipe.core.design.design import Design, Level
from eegpipe.core.design.rows import IDS, group_index, means_by
from eegpipe.core.matrix.grouping import design_of
from eegpipe.core.matrix.matrix import FeatureMatrix
from eegpipe.evaluation.audit.split import DRIFT
from eegpipe.runtime.errors import InputError, listing
from eegpipe.runtime.notices import notify
from eegpipe.scoring.subject_scores import positive_class

_LEAST_RATED = 3


@dataclass(frozen=True)
class Units:
    """Means of windows. Each row of `values` has a label, and belongs to a stratum.

    Attributes
    ----------
    kind : {"subject", "block", "trial"}
        What the test counts.
    values : ndarray of shape (n_means, n_columns)
        In a paired design, sorted by subject and then by condition.
    labels : ndarray of shape (n_means,)
        The index of a condition, or a rating.
    stratum : ndarray of shape (n_means,)
        What labels are compared within: the subject, or one subject's session. Where labels do not
        vary within those, all are in one stratum.
    conditions : list
        Empty for ratings. Of two, the second is the one whose rise counts as positive.
    """

    kind: Level
    values: np.ndarray
    labels: np.ndarray
    stratum: np.ndarray
    conditions: list[Hashable]

    @property
    def paired(self) -> bool:
        """Whether each subject is compared with itself."""
        return self.kind == "subject" and bool(self.stratum.any())

    @property
    def count(self) -> int:
        """How many subjects, blocks or trials there are."""
        return int(self.stratum.max()) + 1 if self.paired else len(self.values)


def units_of(features: FeatureMatrix, *, rated: bool) -> Units:
    """Return the subjects' means, or one subject's blocks' or trials'. Never the windows."""
    rows, design = features.rows, design_of(features)
    conditions = [] if rated else _conditions(features.labels)
    labels = (
        rows["label"].to_numpy(float) if rated else pd.Index(conditions).get_indexer(rows["label"])
    )
    if not design.subject.any():
        return _checked(_of_one_subject(features, design, labels, conditions))
    kept, within = _subjects_alike(rows, len(conditions))
    rows, labels = rows[kept], labels[kept]
    subject = group_index(rows, ("subject",))
    cell = group_index(rows, (*IDS, "label") if rated and within else ("subject", "label"))
    means = _means(features[kept], labels, cell, subject if within else 0 * subject)
    return _checked(Units("subject", *means, conditions))


def _of_one_subject(
    features: FeatureMatrix, design: Design, labels: np.ndarray, conditions: list[Hashable]
) -> Units:
    """Conditions are compared within sessions, unless too few sessions hold several."""
    units, kind = design.independent_units()
    enough = (
        design.groups_of_each_class(units).min() > 1
        if conditions
        else units.max() >= _LEAST_RATED - 1
    )
    if kind == "block" and not enough:
        notify(
            f"The {design.stretch.max() + 1} trials lie in {units.max() + 1} recordings or blocks "
            "of one label each, so whatever else differs between those passes for an effect. The "
            "p-values are too small. A safe test needs several blocks of each condition."
        )
        units, kind = design.stretch, "trial"
    elif design.drifts(rated=not conditions):
        notify(f"{DRIFT} The p-values are too small.")
    mixed = ~design.has_one_label(design.session)
    by_session = design.session.any() and len(set(labels[mixed])) >= max(len(conditions), 2)
    kept = mixed if by_session else np.ones(len(labels), dtype=bool)
    cell = pd.factorize((units * (design.label.max() + 1) + design.label)[kept])[0]
    stratum = pd.factorize(design.session[kept])[0] if by_session else 0 * cell
    return Units(kind, *_means(features[kept], labels[kept], cell, stratum), conditions)


def _conditions(labels: np.ndarray) -> list[Hashable]:
    names = np.unique(labels).tolist()
    return sorted(names, key=lambda n: n == positive_class(names)) if len(names) == 2 else names


def _means(
    features: FeatureMatrix, labels: np.ndarray, cell: np.ndarray, stratum: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    first = np.unique(cell, return_index=True)[1]
    order = np.lexsort((labels[first], stratum[first]))
    return means_by(features.values, cell)[order], labels[first][order], stratum[first][order]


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
