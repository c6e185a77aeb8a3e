"""The checks that differ between classes and ratings."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import pandas as pd

from eegpipe.core.design.split import Split
from eegpipe.evaluation.audit.adapting import lost_levels, uneven_mixes
from eegpipe.evaluation.audit.findings import Finding
from eegpipe.evaluation.audit.labels import label_findings, no_classes, no_ratings, rating_findings
from eegpipe.evaluation.audit.overview import in_halves
from eegpipe.evaluation.audit.split import (
    drifting_labels,
    missing_classes,
    parted_blocks,
    telling_sessions,
    telling_sessions_of_ratings,
)


class TaskChecks(NamedTuple):
    """The audit's checks for one kind of label.

    Attributes
    ----------
    unusable : callable
        Says why nothing can be fitted to these labels, if that is so.
    typed : callable
        Gives the labels their type.
    as_classes : callable
        Turns a table's labels into classes, given the table of trials, for checks that need them.
    of_labels, of_adapting, of_folds, of_places : callable
        Find what is wrong with the labels, with adapting, with the classes that the folds hold,
        and with the blocks and sessions that they part.
    """

    unusable: Callable[[pd.Series], Finding | None]
    typed: Callable[[pd.Series], pd.Series]
    as_classes: Callable[[pd.DataFrame, pd.DataFrame], pd.DataFrame]
    of_labels: Callable[[pd.DataFrame, pd.DataFrame], Iterable[Finding]]
    of_adapting: Callable[[pd.DataFrame], list[Finding]]
    of_folds: Callable[[Split], Iterable[Finding]]
    of_places: Callable[[Split, pd.DataFrame], Iterable[Finding]]


def _places_of_classes(split: Split, trials: pd.DataFrame) -> list[Finding]:
    return parted_blocks(split) or telling_sessions(split) or drifting_labels(split, rated=False)


def _places_of_ratings(split: Split, trials: pd.DataFrame) -> list[Finding]:
    """A subject's mean rating needs no check, as it stands beside the score as its baseline."""
    ratings = split.design.rows["label"]  # those that drift come in blocks of high and of low ones
    higher = ratings > ratings.groupby(split.design.session).transform("mean")
    return (
        parted_blocks(split)
        or parted_blocks(Split(split.design.with_blocks_as_trials(higher), split.folds))
        or telling_sessions_of_ratings(split)
        or drifting_labels(split, rated=True)
    )


CHECKS = {
    "classes": TaskChecks(
        unusable=no_classes,
        typed=pd.Series.infer_objects,
        as_classes=lambda table, trials: table,
        of_labels=label_findings,
        of_adapting=uneven_mixes,
        of_folds=missing_classes,
        of_places=_places_of_classes,
    ),
    "ratings": TaskChecks(
        unusable=no_ratings,
        typed=lambda labels: pd.to_numeric(labels).astype(float),
        as_classes=in_halves,
        of_labels=lambda rows, trials: rating_findings(trials),
        of_adapting=lost_levels,
        of_folds=lambda split: (),
        of_places=_places_of_ratings,
    ),
}
