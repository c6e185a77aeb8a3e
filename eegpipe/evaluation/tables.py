"""From the results of the folds to the tables of an evaluation."""

from collections import Counter
from typing import Any

import numpy as np
import pandas as pd

from eegpipe.evaluation.importance import total_by
from eegpipe.evaluation.methods import Method
from eegpipe.evaluation.metrics import MEASURES, by_subject, case_accuracies
from eegpipe.evaluation.runs import FoldResult
from eegpipe.evaluation.statistics import confidence_interval

IMPORTANCE = ["method", "by", "name", "label", "importance"]
SELECTION = ["method", "n_features", "balanced_accuracy", "redundancy"]


def prediction_table(method: Method, results: list[FoldResult]) -> pd.DataFrame:
    """Every tested window."""
    table = pd.concat([r.table.assign(fold=k) for k, r in enumerate(results, 1)], ignore_index=True)
    table.insert(0, "fold", table.pop("fold"))
    return pd.concat([pd.Series(method.name, table.index, name="method"), table], axis=1)


def overall(table: pd.DataFrame, predicted: np.ndarray) -> float:
    """The balanced accuracy of these predictions, as a mean over subjects."""
    return float(case_accuracies(table, predicted).groupby("subject").mean().mean())


def method_summary(
    scores: pd.DataFrame, table: pd.DataFrame, results: list[FoldResult], optimistic: bool
) -> dict[str, Any]:
    """One method's figures."""
    summary: dict[str, Any] = {m: float(by_subject(scores, m).mean()) for m in MEASURES}
    summary["confidence_interval"] = confidence_interval(by_subject(scores))
    summary["chosen"] = dict(Counter(str(r.setting) for r in results if r.setting).most_common())
    summary["objective"] = results[0].objective
    if optimistic:
        each = [case_accuracies(table, _tried(results, i)) for i in range(len(results[0].tried))]
        best = pd.concat(each, axis=1).max(axis=1).groupby("subject").mean().mean()
        summary["optimistic_balanced_accuracy"] = float(best) if len(each) > 1 else None
    return summary


def importance_rows(
    method: Method, columns: pd.DataFrame, results: list[FoldResult]
) -> list[tuple[Any, ...]]:
    """Shares by band, channel and feature, as means over the folds."""
    rows = []
    for label in dict.fromkeys(label for result in results for label in result.weights):
        weights = np.mean([r.weights[label] for r in results if label in r.weights], axis=0)
        for by in ("band", "channel", "feature"):
            shares = total_by(columns, weights, by) if columns[by].notna().any() else {}
            rows += [(method.name, by, name, label, share) for name, share in shares.items()]
    return rows


def selection_rows(
    method: Method, table: pd.DataFrame, results: list[FoldResult]
) -> list[tuple[Any, ...]]:
    """The test score at each size, with the other settings as each fold chose them."""
    rows = []
    for size in method.grid.get(method.size or "", []):
        wanted = [r.setting | {method.size or "": size} for r in results]
        found = [
            next(t for t in r.tried if t[0] == s) for r, s in zip(results, wanted, strict=True)
        ]
        predicted = np.concatenate([predictions for _, predictions, _ in found])
        rows.append((method.name, size, overall(table, predicted), np.mean([r for *_, r in found])))
    return rows


def _tried(results: list[FoldResult], index: int) -> np.ndarray:
    return np.concatenate([result.tried[index][1] for result in results])
