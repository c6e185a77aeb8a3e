"""The score against the amount of labelled data that each test subject gave."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from eegpipe.core.design.design import Design
from eegpipe.core.design.labelled_first import LabelledFirst
from eegpipe.core.design.split import Split
from eegpipe.evaluation.fold_runs import FoldResult, Personalizing
from eegpipe.evaluation.result_tables import predictions_of
from eegpipe.methods.method import Method
from eegpipe.runtime.errors import SettingError, listing
from eegpipe.runtime.notices import collect_notices, notify
from eegpipe.runtime.text import counted

_NO_LATER_TRIALS = "A later trial follows the labelled ones, in another block, and touches none."


def plan_personalizing(method: Method, split: Split, asked: Sequence[int]) -> Personalizing:
    """Choose the labelled and the later trials, before any work.

    An amount is left out if it would cost half of the subjects who allow the smallest.
    """
    design, rated = split.design, method.task.kind == "ratings"
    n_rows = np.bincount(design.subject)
    in_folds = (
        np.bincount(design.subject[fold.test], minlength=len(n_rows)) for fold in split.folds
    )
    if split.tests_known_subjects or any(((n > 0) & (n < n_rows)).any() for n in in_folds):
        raise SettingError(
            "--personalize is for new people, so it needs two subjects or more, and the protocol "
            "cross-subject or subject-holdout."
        )
    parted = {n: LabelledFirst.of(design, n, rated=rated) for n in sorted(set(asked) - {0}) or [1]}
    n_subjects = {n: _n_subjects(design, own.later, split) for n, own in parted.items()}
    possible = [n for n, count in n_subjects.items() if 2 * count > max(n_subjects.values())]
    each = "" if rated else " of each class"
    if not possible:
        raise SettingError(
            f"--personalize: no subject has {counted(min(parted), 'trial')}{each} to label, and "
            f"later trials to score. {_NO_LATER_TRIALS} To use the start of a long recording, cut "
            "it into trials in the manifest."
        )
    if too_many := [n for n in parted if n not in possible]:
        notify(
            f"--personalize leaves out {listing(too_many)}, as most subjects have no later trials "
            f"after so many{each}."
        )
    return Personalizing(method.name, (0, *possible), parted[max(possible)])


def score_personalizing(
    method: Method, results: list[FoldResult], split: Split, plan: Personalizing, *, adapt: bool
) -> pd.DataFrame:
    """Return a row for each amount. All are scored on the same later trials."""
    design, task, rows = split.design, method.task, []
    folds = [
        fold._replace(test=plan.scored_rows(fold.test, design.subject[fold.test]))
        for fold in split.folds
    ]
    later = Split(design, [fold for fold in folds if len(fold.test)])
    n_subjects = _n_subjects(design, plan.trials.later, split)
    seconds = (design.rows["stop"] - design.rows["start"]).to_numpy(float)
    step = design.rows["start"].groupby(design.trial).diff(-1).abs().to_numpy(float)
    seconds = np.fmin(seconds, step)  # windows may overlap
    for n_trials in plan.amounts:
        done = [result.personalized[n_trials] for result in results if result.personalized]
        with collect_notices():  # what they say of the folds has been said
            scores = task.summarise([predictions_of(method, done)], later, within_subjects=adapt)
        own: dict[str, Any] = scores.methods[method.name]
        low, high = own["confidence_interval"] or (np.nan, np.nan)
        labelled = np.isin(np.arange(len(seconds)), split.tested) & (plan.trials.turn <= n_trials)
        rows.append(
            {"trials": n_trials, task.scores[0]: own[task.scores[0]], "low": low, "high": high}
            | ({"mae": own["mae"]} if "mae" in own else {})
            | {"subjects": n_subjects, "seconds": seconds[labelled].sum() / n_subjects}
            | {"too_little": len({name for result in done for name in result.too_little})}
        )
    return pd.DataFrame(rows)


def _n_subjects(design: Design, later: np.ndarray, split: Split) -> int:
    """The tested subjects who have later trials."""
    return len(set(design.subject[split.tested][later[split.tested]]))
