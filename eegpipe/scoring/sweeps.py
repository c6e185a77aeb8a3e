"""A classifier's scores as the papers give them: by task, by setting, and at the best setting."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from eegpipe.core.design.rows import group_index
from eegpipe.scoring.hit_counts import CASE, F1_HIGH, MEASURES, Tally
from eegpipe.scoring.metrics import hits_of
from eegpipe.scoring.records import Predictions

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
    predictions: Predictions, majority: np.ndarray, *, measure: str, average: str
) -> Breakdown:
    """Score the nested predictions, and every setting of the grid if each was tested."""
    name, table, grid = predictions.method, predictions.windows, predictions.grid
    tally = Tally.of(table, average)
    nested, guessed = tally.count(hits_of(table)), tally.count(majority)
    summary: dict[str, object] = {key: float(own[0]) for key, own in tally.means(nested).items()}
    summary["majority"] = float(tally.means(guessed)["accuracy"][0])
    cases = tally.cases.assign(method=name)
    cases = cases.assign(**{key: own[0] for key, own in tally.by_case(nested).items()})
    cases["majority"] = tally.by_case(guessed)["accuracy"][0]
    if F1_HIGH in summary:
        high = tally.count(table["label"] == "high")
        summary["high_share"] = float(tally.means(high)["accuracy"][0])
    if grid.hits is not None:
        summary |= dict.fromkeys(f"optimistic_{key}" for key in MEASURES)

    if len(grid.settings) > 1:
        cases["setting"] = _commonest_choices(table, grid.chosen)
    if len(grid.settings) == 1 or grid.hits is None:
        return Breakdown(summary, cases, _means(name, table, average, nested, {}))

    hits, texts = grid.hits, np.array([*map(setting_text, grid.settings)])
    best = {key: tally.best(hits, key, for_all=average == "folds") for key in MEASURES}
    if F1_HIGH in summary:
        best[F1_HIGH] = best[measure]
    at_best = {key: tally.picked(hits, winners) for key, winners in best.items()}
    for key, own in at_best.items():
        summary[f"optimistic_{key}"] = float(tally.means(own)[key][0])
        cases[f"optimistic_{key}"] = tally.by_case(own)[key][0]
    cases["optimistic_setting"] = texts[best[measure]]

    each = pd.DataFrame({"method": name, "setting": texts}).join(pd.DataFrame(grid.settings))
    scores = {key: own.ravel() for key, own in tally.by_case(hits).items()}
    return Breakdown(
        summary,
        cases,
        _means(name, table, average, nested, at_best),
        each.merge(tally.cases, how="cross").assign(**scores),
        each.assign(**tally.means(hits), redundancy=grid.redundancy),
    )


def _means(
    method: str,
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
            rows.append((method, "", task, measure, *figures[0], *figures[1]))
    return pd.DataFrame(rows, columns=MEANS)


def _mean_and_sd(tally: Tally, hits: np.ndarray, measure: str) -> tuple[float, float]:
    by_case = pd.Series(tally.by_case(hits)[measure][0])
    return tally.means(hits)[measure][0], by_case.groupby(tally.cases["subject"]).mean().std()


def _commonest_choices(table: pd.DataFrame, chosen: list[dict[str, object]]) -> np.ndarray:
    """For each case, the setting that the training rows of most of its folds chose."""
    folds = table["fold"].groupby(group_index(table, CASE)).unique()
    texts = [setting_text(setting) for setting in chosen]
    return np.array([Counter(texts[k - 1] for k in own).most_common(1)[0][0] for own in folds])
