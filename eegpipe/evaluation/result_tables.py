"""From the results of one method's folds to its rows in the tables of an evaluation."""

from dataclasses import replace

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
from eegpipe.scoring.records import GridScores, Predictions

IMPORTANCE = ["method", "by", "name", "label", "importance", "leading", "warning"]
BY_COLUMN = ["method", "subject", "task", "name", "feature", "band", "channel", "importance"]
NOT_ABOVE_CHANCE = "The model has not beaten chance, so its weights may be noise."

_LEADING_ERRORS = 2.0  # the standard errors by which a leader's loss is above 0
_LEADING_FOLDS = 0.75  # the share of folds in which a leader stands above an equal share


def predictions_of(method: Method, results: list[FoldResult]) -> Predictions:
    """Gather the folds' predictions, and what became of the method's grid."""
    grid = GridScores(
        [method.plainly(setting) for setting in method.settings],
        [method.plainly(result.setting) for result in results],
    )
    if results[0].hits:
        hits = np.hstack([np.array(result.hits) for result in results])
        redundancy = np.mean([result.redundancies for result in results], axis=0)
        grid = replace(grid, hits=hits, redundancy=redundancy)
    windows = over_folds(method.name, [result.table for result in results])
    trials = over_folds(method.name, [result.trials for result in results])
    return Predictions(method.name, windows, trials, grid)


def over_folds(method: str, tables: list[pd.DataFrame]) -> pd.DataFrame:
    """Stack the folds' tables, under the columns `method` and `fold`."""
    table = pd.concat(tables, ignore_index=True)
    # A fold that never met a class gives it no chance.
    probabilities = table.columns[table.columns.astype(str).str.match("(mean_)?probability_")]
    table[probabilities] = table[probabilities].fillna(0.0)
    fold = np.repeat(np.arange(1, len(tables) + 1), [len(own) for own in tables])
    return pd.concat([pd.DataFrame({"method": method, "fold": fold}), table], axis=1)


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
    method: Method,
    table: pd.DataFrame,
    results: list[FoldResult],
    units: np.ndarray,
    *,
    beats_chance: bool,
) -> list[tuple[object, ...]]:
    """Return the shares by band, channel and feature, each with the score that its loss costs."""
    weights, rows = method.task.loss_weights(table), []
    warning = None if beats_chance else NOT_ABOVE_CHANCE
    losses = {key: np.concatenate([r.losses[key] for r in results]) for key in results[0].losses}
    for by in dict.fromkeys(by for by, _ in losses):
        each = pd.DataFrame({name: weights * own for (f, name), own in losses.items() if f == by})
        parts, drops = each.groupby(units).sum(), each.sum()
        shares = shares_of_drops(drops)
        steady = drops > _LEADING_ERRORS * parts.std() * np.sqrt(len(parts))
        leading = clearly_above_equal(shares) & steady[shares.index] & beats_chance
        rows += [
            (method.name, by, n, None, shares[n], leading[n], warning, drops[n])
            for n in shares.index
        ]
    return list(rows)


def selection_table(method: Method, table: pd.DataFrame, results: list[FoldResult]) -> pd.DataFrame:
    """Return the test score at each size, with the other settings as each fold chose them."""
    rows, parameter = [], method.size or ""
    for size in method.grid.get(parameter, []):
        found = [
            next(t for t in result.tried if t.setting == {**result.setting, parameter: size})
            for result in results
        ]
        scores = method.task.brief_scores(table, np.concatenate([t.predicted for t in found]))
        redundancy = np.mean([tried.redundancy for tried in found])
        rows.append({"method": method.name, "n_features": size, "redundancy": redundancy} | scores)
    return pd.DataFrame(rows)


def _steady(columns: pd.DataFrame, weights: np.ndarray, by: str) -> pd.Series:
    """Whether each group stands above an equal share in most folds."""
    each_fold = share_table(columns, weights, by)
    return (each_fold > 1 / len(each_fold)).mean(axis=1) >= _LEADING_FOLDS
