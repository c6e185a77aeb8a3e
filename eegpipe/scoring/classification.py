"""Scoring a classification: accuracy with its interval, chance, and the tables by subject."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from eegpipe.core.design.split import Split
from eegpipe.scoring import metrics, subject_scores
from eegpipe.scoring.chance import chance_level, majority_hits
from eegpipe.scoring.hit_counts import Tally
from eegpipe.scoring.intervals import Sample, confidence_interval
from eegpipe.scoring.method_tests import accuracy_parts
from eegpipe.scoring.records import Predictions, Scores, against_chance
from eegpipe.scoring.reliability import calibration_error
from eegpipe.scoring.sweeps import MEANS, SWEEP_MEANS, SWEEPS, break_down, stacked

_NEARLY_ALL = 0.9
# A model has given up the other classes if it predicts them this much less often than they occur.
_TOO_RARELY = 5
_CASE_COLUMNS = [
    *("method", "subject", "task", "balanced_accuracy", "accuracy", "f1", "trial_accuracy"),
    *("majority", "windows", "n_classes"),
]


def score_classes(
    each: Sequence[Predictions], split: Split, *, measure: str, average: str
) -> Scores:
    """Score each method's predictions. `measure` and `average` are the settings of those names."""
    rows, first = split.design.rows, each[0].windows
    classes = np.unique(rows["label"].to_numpy()).tolist()
    samples, chance = Sample.each_of(split), chance_level(split)
    windows = pd.concat([own.windows for own in each], ignore_index=True)
    trials = pd.concat([own.trials for own in each], ignore_index=True)

    majority = majority_hits(rows, split.folds)
    broken_down = [break_down(own, majority, measure=measure, average=average) for own in each]
    cases = metrics.case_scores(windows, trials).merge(
        stacked([own.cases for own in broken_down], []), on=_CASE_COLUMNS[:3], how="left"
    )
    cases = cases[[*_CASE_COLUMNS, *cases.columns.drop(_CASE_COLUMNS)]]
    subjects = pd.DataFrame(columns=subject_scores.COLUMNS)
    if split.design.has_one_label(split.design.subject).all():
        subjects = subject_scores.subject_verdicts(windows, classes)

    summaries = {}
    for own, breakdown in zip(each, broken_down, strict=True):
        summaries[own.method] = breakdown.summary | _summary(own, classes, samples, chance)
        if len(verdicts := subjects[subjects["method"] == own.method]):
            summaries[own.method]["per_subject"] = subject_scores.verdict_summary(verdicts)
    return Scores(
        summary={"chance": chance, "interval_over": split.interval_over, "classes": classes},
        methods=summaries,
        windows=windows,
        trials=trials,
        subjects=subjects,
        cases=cases,
        means=stacked([own.means for own in broken_down], MEANS),
        sweeps=stacked([own.sweeps for own in broken_down], SWEEPS),
        sweep_means=stacked([own.sweep_means for own in broken_down], SWEEP_MEANS),
        parts={own.method: accuracy_parts(own.windows, split.units.numbers) for own in each},
        ranked=cases[measure],
        of_subject=pd.Series(metrics.row_weights(first)).groupby(first["subject"]).sum(),
        complete=metrics.is_complete(first) and split.units.level == "subject",
        doubts=[doubt for own in each for doubt in _always_one_class(own)],
    )


def plain_accuracy(table: pd.DataFrame, predicted: np.ndarray, average: str) -> float:
    """Return the plain accuracy of these predictions."""
    tally = Tally.of(table, average)
    return float(tally.means(tally.count(table["label"].to_numpy() == predicted))["accuracy"][0])


def _always_one_class(own: Predictions) -> list[str]:
    shares = own.windows["prediction"].value_counts(normalize=True)
    label, share = shares.index[0], shares.iloc[0]
    of_others = (own.windows["label"] != label).mean()
    if share < _NEARLY_ALL or _TOO_RARELY * (1 - share) >= of_others:
        return []
    return [
        f"{own.method} predicts one class, {label}, for {share:.0%} of the windows, so it has "
        "learnt next to nothing of the others. Its plain accuracy is little more than that "
        "class's share."
    ]


def _summary(
    own: Predictions, classes: list[Any], samples: list[Sample], chance: float
) -> dict[str, object]:
    hits = metrics.hits_of(own.windows).to_numpy()
    interval = confidence_interval(samples, hits)
    return {
        "f1": metrics.macro_f1(own.windows),
        "trial_accuracy": metrics.mean_over_subjects(own.trials, metrics.hits_of(own.trials)),
        **_of_probabilities(own.windows, classes),
        "confidence_interval": interval,
        **against_chance(samples[0].weight @ hits, chance, interval, own.null),
    }


def _of_probabilities(table: pd.DataFrame, classes: list[Any]) -> dict[str, object]:
    """A fold that never met a class gives it the probability 0."""
    probabilities = table.reindex(columns=[f"probability_{c}" for c in classes]).fillna(0.0)
    probabilities = probabilities.to_numpy()
    codes = pd.Index(classes).get_indexer(table["label"])
    return {
        "roc_auc": metrics.roc_auc(table),
        "roc_auc_within_subjects": metrics.ranks_within_subjects(table)
        and table["subject"].nunique() > 1,
        "calibration_error": calibration_error(probabilities, codes)
        if probabilities.any()
        else None,
    }
