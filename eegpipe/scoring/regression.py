"""Scoring a regression. A trial is rated once, so its windows' predictions are averaged."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats
from sklearn.metrics import mean_absolute_error, r2_score

from eegpipe.core.design.rows import IDS, first_rows, group_index, means_by
from eegpipe.core.design.split import Split
from eegpipe.scoring.metrics import TRIAL
from eegpipe.scoring.records import Predictions, Scores, against_chance
from eegpipe.scoring.subject_scores import COLUMNS as SUBJECT_COLUMNS
from eegpipe.scoring.sweeps import MEANS, SWEEP_MEANS, SWEEPS

# What is predicted without the EEG: the mean rating of a fold's training trials.
BASELINE = "baseline_prediction"

_LEVEL = 0.05
_MOST_JACKKNIFE = 200
_TELLING_BASELINE = 0.2


def score_ratings(each: Sequence[Predictions], split: Split, *, within_subjects: bool) -> Scores:
    """Score each method's predictions.

    A model that knows the tested subjects can score by knowing who rates high, and one that centres
    them cannot know that. In both cases, r `within_subjects` decides whether it beats chance.
    """
    of_fold = _mean_ratings_of_training(split)
    windows = [_with_baseline(own.windows, of_fold) for own in each]
    trials = {own.method: _with_baseline(own.trials, of_fold) for own in each}
    first, all_trials = trials[each[0].method], pd.concat(trials.values(), ignore_index=True)
    first_window = first_rows(group_index(windows[0], TRIAL))
    samples = [sample.numbers[first_window] for sample in split.samples]
    cases = case_scores(all_trials)
    summaries = {
        own.method: _summary(trials[own.method], samples, own.null, within_subjects) for own in each
    }

    baseline_r, doubts = correlation(first.assign(prediction=first[BASELINE])), []
    if baseline_r > _TELLING_BASELINE:
        doubts.append(
            f"Knowing only who rates high gives r = {baseline_r:.2f}, so that is the figure to "
            "beat. Read r_within_subjects."
        )
    return Scores(
        summary={
            "regression": True,
            "chance": 0.0,
            "baseline_r": baseline_r,
            "judged_within_subjects": within_subjects,
            "interval_over": split.interval_over,
            "classes": [],
        },
        methods=summaries,
        windows=pd.concat(windows, ignore_index=True),
        trials=all_trials,
        subjects=pd.DataFrame(columns=SUBJECT_COLUMNS),
        cases=cases,
        means=_means_of_ratings(summaries, cases),
        sweeps=pd.DataFrame(columns=SWEEPS),
        sweep_means=pd.DataFrame(columns=SWEEP_MEANS),
        parts={name: -_error_parts(table, samples[0]) for name, table in trials.items()},
        ranked=-cases["mae"],
        of_subject=first.groupby("subject").size(),
        complete=first.groupby("subject").size().nunique() == 1,
        doubts=doubts,
    )


def trial_correlation(
    table: pd.DataFrame, predicted: np.ndarray, *, within_subjects: bool
) -> float:
    """Return r over the trials of a table of windows, for which `predicted` are the ratings."""
    trial = group_index(table, TRIAL)
    means = means_by(predicted.astype(float)[:, None], trial)[:, 0]
    trials = table[["subject", "label"]].iloc[first_rows(trial)].assign(prediction=means)
    return correlation(trials, within_subjects=within_subjects)


def scores_of(trials: pd.DataFrame) -> dict[str, float]:
    """Return the scores over these trials."""
    rated, predicted = trials["label"].to_numpy(float), trials["prediction"].to_numpy(float)
    return {
        "r": _pearson(rated, predicted),
        "r2": float(r2_score(rated, predicted)) if len(trials) > 1 else np.nan,
        "mae": float(mean_absolute_error(rated, predicted)),
        "baseline_mae": float(mean_absolute_error(rated, trials[BASELINE])),
    }


def case_scores(trials: pd.DataFrame) -> pd.DataFrame:
    """Return a row for each method, subject and task."""
    keys = ["method", "subject", "task"]
    return pd.DataFrame(
        dict(zip(keys, key, strict=True)) | scores_of(case) | {"trials": len(case)}
        for key, case in trials.groupby(keys, sort=False)
    )


def correlation(trials: pd.DataFrame, *, within_subjects: bool = False) -> float:
    """Return Pearson's r, if asked after each subject's means have been subtracted."""
    return _pearson(*_pairs(trials, within_subjects).T)


def _mean_ratings_of_training(split: Split) -> np.ndarray:
    """For each fold, with every trial counting the same."""
    rows = split.design.rows
    trial, ratings = group_index(rows, (*IDS, "label")), rows["label"].to_numpy(float)
    weights = 1 / np.bincount(trial)[trial]
    return np.array([np.average(ratings[f.train], weights=weights[f.train]) for f in split.folds])


def _with_baseline(table: pd.DataFrame, of_fold: np.ndarray) -> pd.DataFrame:
    table = table.copy()
    table.insert(table.columns.get_loc("prediction") + 1, BASELINE, of_fold[table["fold"] - 1])
    return table


def _summary(
    trials: pd.DataFrame, samples: list[np.ndarray], null: np.ndarray, within_subjects: bool
) -> dict[str, object]:
    r = correlation(trials, within_subjects=within_subjects)
    judged = _interval(trials, samples, within_subjects=within_subjects)
    varies = (trials.groupby("subject")["label"].nunique() > 1).any()
    return {
        **scores_of(trials),
        "r_within_subjects": correlation(trials, within_subjects=True) if varies else None,
        "confidence_interval": _interval(trials, samples, within_subjects=False),
        **against_chance(r, 0.0, judged, null),
    }


def _means_of_ratings(summaries: dict[str, dict[str, Any]], scores: pd.DataFrame) -> pd.DataFrame:
    rows = []
    for name, own in scores.groupby("method", sort=False):
        of_subject = own.groupby("subject")["mae"].mean()
        rows += [(name, "", "", "r", summaries[name]["r"], np.nan)]
        rows += [(name, "", "", "mae", of_subject.mean(), of_subject.std())]
        if own["task"].nunique() > 1:
            by_task = own.groupby("task", sort=False)["mae"]
            rows += [
                (name, "", task, "mae", errors.mean(), errors.std()) for task, errors in by_task
            ]
    return pd.DataFrame(rows, columns=MEANS[:6]).reindex(columns=MEANS)


def _error_parts(trials: pd.DataFrame, units: np.ndarray) -> pd.Series:
    """Each independent unit's part of the mean absolute error."""
    errors = (trials["label"].astype(float) - trials["prediction"]).abs() / len(trials)
    return errors.groupby(units).sum()


def _pairs(trials: pd.DataFrame, within_subjects: bool) -> np.ndarray:
    pairs = trials[["label", "prediction"]].astype(float)
    means = pairs.groupby(trials["subject"]).transform("mean") if within_subjects else 0.0
    return (pairs - means).to_numpy()


def _pearson(first: np.ndarray, second: np.ndarray) -> float:
    """What does not vary goes with nothing, so its r is 0."""
    if min(np.ptp(first), np.ptp(second)) < 1e-12:
        return 0.0
    return float(np.corrcoef(first, second)[0, 1])


def _interval(
    trials: pd.DataFrame, samples: list[np.ndarray], *, within_subjects: bool
) -> list[float] | None:
    """The jackknife of Fisher's z over the independent units of each of `samples`.

    Its variance is at least that of independent ratings, and is doubled since the folds share their
    training rows (Nadeau and Bengio 2003).
    """
    pairs, n_trials = _pairs(trials, within_subjects), group_index(trials).max() + 1
    if n_trials < 5 or not all(units.any() for units in samples):
        return None

    def fisher(kept: np.ndarray | slice) -> float:
        return float(np.arctanh(np.clip(_pearson(*pairs[kept].T), -0.999999, 0.999999)))

    # A rating that was given once to a block counts once, however many trials it was cut into.
    n_ratings = min(n_trials, max(len(set(zip(samples[0], trials["label"], strict=True))), 4))
    least, reaches = stats.norm.ppf(1 - _LEVEL / 2) / np.sqrt(n_ratings - 3), []
    for units in (own % _MOST_JACKKNIFE for own in samples):
        n_units = units.max() + 1
        variance = (n_units - 1) * np.var([fisher(units != out) for out in range(n_units)])
        reaches.append(max(stats.t.ppf(1 - _LEVEL / 2, n_units - 1) * np.sqrt(variance), least))
    reach = np.sqrt(2) * np.linalg.norm(reaches)
    return np.tanh(fisher(slice(None)) + reach * np.array([-1, 1])).tolist()
