"""Scores from a table of predictions.

Balanced accuracy is the mean over classes of the mean over test subjects of recall. It is thus a
weighted mean of hits, and so are the scores that follow from it here.
"""

from collections.abc import Hashable

import numpy as np
import pandas as pd

from eegpipe.core.design.rows import IDS, group_index

TRIAL = ("method", "fold", "task", *IDS, "label")


def row_weights(table: pd.DataFrame) -> np.ndarray:
    """Return each row's weight in balanced accuracy: equal by class, and in it equal by subject."""
    cell, label = group_index(table, ("label", "subject")), group_index(table, ("label",))
    first_of_cell = np.unique(cell, return_index=True)[1]
    subjects_of_class = np.bincount(label[first_of_cell])
    return 1 / (len(subjects_of_class) * subjects_of_class[label] * np.bincount(cell)[cell])


def balanced_accuracy(table: pd.DataFrame, predicted: np.ndarray) -> float:
    """Return the balanced accuracy of predictions for the rows of `table`."""
    hits = table["label"].to_numpy() == predicted
    return round(float(row_weights(table) @ hits), 12)  # so that a perfect score is 1


def hits_of(table: pd.DataFrame) -> pd.Series:
    """Return whether each row's prediction is right."""
    return pd.Series(table["label"].to_numpy() == table["prediction"].to_numpy(), table.index)


def mean_over_subjects(table: pd.DataFrame, values: pd.Series) -> float:
    """Return the mean over subjects of the mean of each one's values."""
    return float(values.groupby(table["subject"]).mean().mean())


def is_complete(table: pd.DataFrame) -> bool:
    """Whether every subject has every class."""
    return bool((table.groupby("subject")["label"].nunique() == table["label"].nunique()).all())


def macro_f1(table: pd.DataFrame) -> float:
    """Return the mean F1 of the classes: over subjects if each has them all, or else pooled.

    A subject with one class can show no false alarm of it, so only a pool gives the precision.
    Each subject has the same weight in that pool.
    """
    subject = group_index(table, ("subject",))
    if is_complete(table):
        return float(np.mean([_f1(own) for _, own in table.groupby(subject)]))
    return _f1(table, 1 / np.bincount(subject)[subject])


def margins(table: pd.DataFrame, label: Hashable) -> pd.Series:
    """Return by how much each row's score for a class exceeds its mean score for all classes."""
    names = [
        name for c in {*table["label"], *table["prediction"]} if (name := f"score_{c}") in table
    ]
    own = table.get(f"score_{label}", pd.Series(np.nan, table.index))
    return (own - table[names].mean(axis=1)).fillna(-np.inf)  # a class that training lacked


def ranks_within_subjects(table: pd.DataFrame) -> bool:
    """Whether most subjects have several classes, and those subjects have all between them."""
    several = table.groupby("subject")["label"].transform("nunique") > 1
    in_most = table["subject"][several].nunique() > table["subject"].nunique() / 2
    return bool(in_most and table["label"][several].nunique() == table["label"].nunique())


def roc_auc(table: pd.DataFrame) -> float | None:
    """Return the area under the ROC curve of the windows, as a mean over classes against the rest.

    A class's area is its mean over the subjects who have it and another, since a pool would also
    reward knowing who has which. Only where most subjects have one class are all pooled.
    """
    if table["label"].nunique() < 2:
        return None
    within = ranks_within_subjects(table)
    groups = group_index(table, ("subject",)) if within else np.zeros(len(table), int)
    areas = []
    for label in table["label"].unique():
        ranks, is_own = margins(table, label).groupby(groups).rank(), table["label"] == label
        n_own, n_all = np.bincount(groups, is_own), np.bincount(groups)
        above = np.bincount(groups, ranks * is_own) - n_own * (n_own + 1) / 2  # Mann-Whitney U
        n_pairs = n_own * (n_all - n_own)
        areas.append(np.mean(above[n_pairs > 0] / n_pairs[n_pairs > 0]))
    return float(np.mean(areas))


def case_scores(predictions: pd.DataFrame, trials: pd.DataFrame) -> pd.DataFrame:
    """Return a row for each method, subject and task, with the scores that `Tally` lacks."""
    keys = ["method", "subject", "task"]
    by_trial = hits_of(trials).groupby([trials[key] for key in keys]).mean()
    rows = [
        (*key, _f1(case), by_trial[key], len(case), case["label"].nunique())
        for key, case in predictions[[*keys, "label", "prediction"]].groupby(keys, sort=False)
    ]
    return pd.DataFrame(rows, columns=[*keys, "f1", "trial_accuracy", "windows", "n_classes"])


def _f1(table: pd.DataFrame, weights: np.ndarray | None = None) -> float:
    codes, classes = pd.factorize(np.concatenate([table["label"], table["prediction"]]))
    counts = np.zeros((len(classes), len(classes)))
    np.add.at(counts, tuple(codes.reshape(2, -1)), 1 if weights is None else weights)
    true, predicted = counts.sum(axis=1), counts.sum(axis=0)
    return float(np.mean((2 * counts.diagonal() / (true + predicted))[true > 0]))
