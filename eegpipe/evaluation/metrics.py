"""Scores from a table of predictions."""

from typing import Any

import numpy as np
import pandas as pd

from eegpipe.core.rows import IDS

MEASURES = ("balanced_accuracy", "accuracy", "f1", "trial_accuracy", "majority")


def balanced_accuracy(labels: np.ndarray, predicted: np.ndarray) -> float:
    """The mean recall of the classes that are present."""
    return float(np.mean([np.mean(predicted[labels == k] == k) for k in pd.unique(labels)]))


def trial_predictions(predictions: pd.DataFrame) -> pd.DataFrame:
    """Each trial's class by the vote of its windows. A tie goes to the higher mean score."""
    keys = ["method", "fold", "task", *IDS, "label"]
    own = [row.get(f"score_{row['prediction']}", 0.0) for row in predictions.to_dict("records")]
    votes = (
        predictions.assign(own=own)
        .groupby([*keys, "prediction"], sort=False)["own"]
        .agg(["size", "mean"])
    )
    votes = votes.reset_index().rename(columns={"size": "votes"})
    votes["windows"] = votes.groupby(keys, sort=False)["votes"].transform("sum")
    winners = votes.sort_values(["votes", "mean"], ascending=False, kind="stable").drop_duplicates(
        keys
    )
    return winners.sort_index().drop(columns="mean").reset_index(drop=True)


def case_scores(
    predictions: pd.DataFrame, trials: pd.DataFrame, majority: dict[int, Any]
) -> pd.DataFrame:
    """A row for each method, subject and task. `majority` is each fold's commonest class."""
    keys = ["method", "subject", "task"]
    by_trial = (
        (trials["label"] == trials["prediction"]).groupby([trials[key] for key in keys]).mean()
    )
    rows = []
    for key, case in predictions.groupby(keys, sort=False):
        labels, predicted = case["label"].to_numpy(), case["prediction"].to_numpy()
        hits = labels == predicted
        f1 = [
            2 * hits[labels == k].sum() / (np.sum(labels == k) + np.sum(predicted == k))
            for k in pd.unique(labels)
        ]
        guessed = np.mean(labels == case["fold"].map(majority).to_numpy())
        scores = (
            balanced_accuracy(labels, predicted),
            hits.mean(),
            np.mean(f1),
            by_trial[key],
            guessed,
        )
        rows.append((*key, *scores, len(case)))
    return pd.DataFrame(rows, columns=[*keys, *MEASURES, "windows"])


def by_subject(scores: pd.DataFrame, measure: str = "balanced_accuracy") -> pd.Series:
    """Each subject's mean over its tasks."""
    return scores.groupby("subject", sort=False)[measure].mean()


def case_accuracies(table: pd.DataFrame, predicted: np.ndarray) -> pd.Series:
    """The balanced accuracy of each (subject, task) in `table`, for these predictions."""
    hits = pd.Series(table["label"].to_numpy() == predicted, table.index)
    recalls = hits.groupby([table[key] for key in ("subject", "task", "label")], sort=False).mean()
    return recalls.groupby(["subject", "task"], sort=False).mean()
