"""From the results of one method's folds to its rows in the tables of an evaluation."""

import numpy as np
import pandas as pd

from eegpipe.evaluation.fold_runs import FoldResult
from eegpipe.methods.importance import (
    clearly_above_equal,
    share_table,
    shares_of_drops,
    total_by,
)
from eegpipe.methods.method import Method
from eegpipe.scoring import regression as ratings
from eegpipe.scoring.hit_counts import Tally
from eegpipe.scoring.method_tests import paired_units
from eegpipe.scoring.metrics import balanced_accuracy, loss_weights

IMPORTANCE = ["method", "by", "name", "label", "importance", "leading", "warning"]
BY_COLUMN = ["method", "subject", "task", "name", "feature", "band", "channel", "importance"]
SELECTION = ["method", "n_features", "balanced_accuracy", "redundancy", "accuracy"]
NOT_ABOVE_CHANCE = "The model has not beaten chance, so its weights may be noise."

_LEADING_ERRORS = 2.0  # the standard errors by which a leader's loss is above 0
_LEADING_FOLDS = 0.75  # the share of folds in which a leader stands above an equal share


def prediction_table(method: Method, results: list[FoldResult]) -> pd.DataFrame:
    """Return every tested window."""
    table = pd.concat([r.table.assign(fold=k) for k, r in enumerate(results, 1)], ignore_index=True)
    # A fold that never met a class gives it no chance.
    probabilities = table.columns[table.columns.astype(str).str.startswith("probability_")]
    table[probabilities] = table[probabilities].fillna(0.0)
    table.insert(0, "fold", table.pop("fold"))
    return pd.concat([pd.Series(method.name, table.index, name="method"), table], axis=1)


def score_of(
    method: Method, table: pd.DataFrame, predicted: np.ndarray, *, within_subjects: bool = False
) -> float:
    """Return the balanced accuracy of these predictions, or in a regression their r."""
    if not method.regresses:
        return balanced_accuracy(table, predicted)
    trials = ratings.trial_means(table.assign(prediction=predicted))
    return ratings.correlation(trials, within_subjects=within_subjects)


def accuracy_of(table: pd.DataFrame, predicted: np.ndarray, average: str) -> float:
    """Return the plain accuracy of these predictions."""
    tally = Tally.of(table, average)
    return float(tally.means(tally.count(table["label"].to_numpy() == predicted))["accuracy"][0])


def column_rows(method: Method, columns: pd.DataFrame, results: list[FoldResult]) -> pd.DataFrame:
    """Return each column's share for each subject and task: its mean over the folds testing it."""
    of_case: dict[tuple[str, str], list[np.ndarray]] = {}
    for result in (result for result in results if None in result.weights):
        for subject in result.table["subject"].unique():
            case = subject, result.table["task"].iloc[0]
            of_case.setdefault(case, []).append(result.weights[None])
    cases = pd.DataFrame([(method.name, *case) for case in of_case], columns=BY_COLUMN[:3])
    shares = np.ravel([np.mean(weights, axis=0) for weights in of_case.values()])
    return cases.merge(columns[BY_COLUMN[3:-1]], how="cross").assign(importance=shares)


def importance_rows(
    method: Method, columns: pd.DataFrame, results: list[FoldResult], *, beats_chance: bool
) -> list[tuple[object, ...]]:
    """Return the shares by band, channel and feature, as means over the folds."""
    rows: list[tuple[object, ...]] = []
    warning = None if beats_chance else NOT_ABOVE_CHANCE
    for label in dict.fromkeys(label for result in results for label in result.weights):
        weights = np.array([r.weights[label] for r in results if label in r.weights])
        for by in (by for by in ("band", "channel", "feature") if columns[by].notna().any()):
            shares = total_by(columns, weights.mean(axis=0), by)
            leading = clearly_above_equal(shares) & beats_chance
            if leading.any():
                leading &= _steady(columns, weights, by)[shares.index]
            rows += [
                (method.name, by, n, label, shares[n], leading[n], warning) for n in shares.index
            ]
    return rows


def permutation_rows(
    method: Method, table: pd.DataFrame, results: list[FoldResult], *, beats_chance: bool
) -> list[tuple[object, ...]]:
    """Return the shares by band, channel and feature, each with the score that its loss costs."""
    weights, rows = loss_weights(table, regression=method.regresses), []
    warning = None if beats_chance else NOT_ABOVE_CHANCE
    losses = {key: np.concatenate([r.losses[key] for r in results]) for key in results[0].losses}
    for by in dict.fromkeys(by for by, _ in losses):
        each = pd.DataFrame({name: weights * own for (f, name), own in losses.items() if f == by})
        parts, drops = each.groupby(paired_units(table)).sum(), each.sum()
        shares = shares_of_drops(drops)
        steady = drops > _LEADING_ERRORS * parts.std() * np.sqrt(len(parts))
        leading = clearly_above_equal(shares) & steady[shares.index] & beats_chance
        rows += [
            (method.name, by, n, None, shares[n], leading[n], warning, drops[n])
            for n in shares.index
        ]
    return list(rows)


def selection_rows(
    method: Method, table: pd.DataFrame, results: list[FoldResult], average: str
) -> list[tuple[object, ...]]:
    """Return the test score at each size, with the other settings as each fold chose them."""
    rows: list[tuple[object, ...]] = []
    parameter = method.size or ""
    for size in method.grid.get(parameter, []):
        found = [
            next(t for t in result.tried if t.setting == result.setting | {parameter: size})
            for result in results
        ]
        predicted = np.concatenate([tried.predicted for tried in found])
        score, redundancy = score_of(method, table, predicted), [t.redundancy for t in found]
        accuracy = np.nan if method.regresses else accuracy_of(table, predicted, average)
        rows.append((method.name, size, score, np.mean(redundancy), accuracy))
    return rows


def _steady(columns: pd.DataFrame, weights: np.ndarray, by: str) -> pd.Series:
    """Whether each group stands above an equal share in most folds."""
    each_fold = share_table(columns, weights, by)
    return (each_fold > 1 / len(each_fold)).mean(axis=1) >= _LEADING_FOLDS
