"""A classifier's scores as the papers give them: by task, by setting, and at the best setting."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from sklearn.model_selection import ParameterGrid

from eegpipe.core.design.rows import group_index
from eegpipe.evaluation.fold_runs import FoldResult
from eegpipe.methods.method import Method
from eegpipe.scoring.hit_counts import CASE, F1_HIGH, MEASURES, Tally
from eegpipe.scoring.metrics import hits_of

MEANS = ["method", "setting", "task", "measure", "nested", "sd", "optimistic", "optimistic_sd"]
SWEEPS = ["method", "setting", "subject", "task"]
SWEEP_MEANS = ["method", "setting"]


def setting_text(setting: Mapping[str, object]) -> str:
    """Write a setting as "alpha=0.25, beta=4"."""
    return ", ".join(
        f"{name}={value:g}" if isinstance(value, float) else f"{name}={value}"
        for name, value in setting.items()
    )


def stacked(tables: list[pd.DataFrame], first: list[str]) -> pd.DataFrame:
    """Put tables under each other, with these columns first, also if there are no rows."""
    filled = [table for table in tables if len(table)]
    whole = pd.concat(filled, ignore_index=True) if filled else pd.DataFrame()
    return whole.reindex(columns=[*first, *whole.columns.drop(first, errors="ignore")])


@dataclass
class Breakdown:
    """One method's rows in `scores`, `means`, `sweeps` and `sweep_means`, and in the summary."""

    summary: dict[str, object]
    cases: pd.DataFrame
    means: pd.DataFrame
    sweeps: pd.DataFrame = field(default_factory=pd.DataFrame)
    sweep_means: pd.DataFrame = field(default_factory=pd.DataFrame)


def break_down(
    method: Method,
    table: pd.DataFrame,
    results: list[FoldResult],
    majority: np.ndarray,
    *,
    average: str,
    optimistic: bool,
) -> Breakdown:
    """Score the nested predictions in `table`, and with `optimistic` every setting of the grid."""
    tally = Tally.of(table, average)
    nested, guessed = tally.count(hits_of(table)), tally.count(majority)
    summary: dict[str, object] = {name: float(own[0]) for name, own in tally.means(nested).items()}
    summary["majority"] = float(tally.means(guessed)["accuracy"][0])
    cases = tally.cases.assign(method=method.name)
    cases = cases.assign(**{name: own[0] for name, own in tally.by_case(nested).items()})
    cases["majority"] = tally.by_case(guessed)["accuracy"][0]
    if F1_HIGH in summary:
        high = tally.count(table["label"] == "high")
        summary["high_share"] = float(tally.means(high)["accuracy"][0])
    summary |= dict.fromkeys((f"optimistic_{name}" for name in MEASURES if optimistic), None)

    settings = [method.plainly(setting) for setting in ParameterGrid(method.grid)]
    if len(settings) > 1:
        cases["setting"] = _commonest_choices(method, table, results)
    if len(settings) == 1 or not optimistic:
        means = _means(method, table, average, nested, {})
        return Breakdown(summary, cases, means)

    hits, texts = np.hstack([r.hits for r in results]), np.array([*map(setting_text, settings)])
    best = {name: tally.best(hits, name, for_all=average == "folds") for name in MEASURES}
    best |= {F1_HIGH: best[method.measure]} if F1_HIGH in summary else {}
    at_best = {name: tally.picked(hits, winners) for name, winners in best.items()}
    for name, own in at_best.items():
        summary[f"optimistic_{name}"] = float(tally.means(own)[name][0])
        cases[f"optimistic_{name}"] = tally.by_case(own)[name][0]
    cases["optimistic_setting"] = texts[best[method.measure]]

    each = pd.DataFrame({"method": method.name, "setting": texts}).join(pd.DataFrame(settings))
    scores = {name: own.ravel() for name, own in tally.by_case(hits).items()}
    redundancy = np.mean([result.redundancies for result in results], axis=0)
    return Breakdown(
        summary,
        cases,
        _means(method, table, average, nested, at_best),
        each.merge(tally.cases, how="cross").assign(**scores),
        each.assign(**tally.means(hits), redundancy=redundancy),
    )


def _means(
    method: Method,
    table: pd.DataFrame,
    average: str,
    nested: np.ndarray,
    at_best: Mapping[str, np.ndarray],
) -> pd.DataFrame:
    """Over all the tasks, and over each of several."""
    whole, tasks, rows = Tally.of(table, average), list(table["task"].unique()), []
    for task in ["", *(tasks if len(tasks) > 1 else ())]:
        tally = Tally.of(table[table["task"] == task], average) if task else whole
        own = (whole.trials["task"] == task).to_numpy() | (not task)
        for measure in tally.means(nested[:, own]):
            figures = [
                (np.nan, np.nan) if hits is None else _mean_and_sd(tally, hits[:, own], measure)
                for hits in (nested, at_best.get(measure))
            ]
            rows.append((method.name, "", task, measure, *figures[0], *figures[1]))
    return pd.DataFrame(rows, columns=MEANS)


def _mean_and_sd(tally: Tally, hits: np.ndarray, measure: str) -> tuple[float, float]:
    by_case = pd.Series(tally.by_case(hits)[measure][0])
    return tally.means(hits)[measure][0], by_case.groupby(tally.cases["subject"]).mean().std()


def _commonest_choices(
    method: Method, table: pd.DataFrame, results: list[FoldResult]
) -> np.ndarray:
    """For each case, the setting that the training rows of most of its folds chose."""
    folds = table["fold"].groupby(group_index(table, CASE)).unique()
    chosen = [setting_text(method.plainly(result.setting)) for result in results]
    return np.array([Counter(chosen[k - 1] for k in own).most_common(1)[0][0] for own in folds])
