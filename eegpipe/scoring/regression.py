"""Scoring a regression. A trial is rated once, so its windows' predictions are averaged."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy import stats
from sklearn.metrics import mean_absolute_error, r2_score

from eegpipe.core.design.folds import Fold
from eegpipe.core.design.rows import IDS, group_index
from eegpipe.scoring import method_tests
from eegpipe.scoring.metrics import TRIAL

# What is predicted without the EEG: the mean rating of a fold's training trials.
BASELINE = "baseline_prediction"

_LEVEL = 0.05
_MOST_JACKKNIFE = 200


def baselines(rows: pd.DataFrame, folds: Sequence[Fold]) -> np.ndarray:
    """Return the baseline's prediction for each tested row."""
    trial, ratings = group_index(rows, (*IDS, "label")), rows["label"].to_numpy(float)
    weights = 1 / np.bincount(trial)[trial]
    means = [np.average(ratings[fold.train], weights=weights[fold.train]) for fold in folds]
    return np.repeat(means, [len(fold.test) for fold in folds])


def trial_means(predictions: pd.DataFrame) -> pd.DataFrame:
    """Return a row for each tested trial."""
    trials = predictions.groupby(list(TRIAL), sort=False)
    means = trials[predictions.columns.intersection(["prediction", BASELINE])].mean()
    return means.assign(windows=trials.size()).reset_index()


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


def against_chance(trials: pd.DataFrame, null: np.ndarray, *, known: bool) -> dict[str, object]:
    """Return the interval of r, and whether r is above 0.

    Where the tested subjects are `known` to the model, it can score by knowing who rates high, so
    r within subjects decides; so it does where they are centred, and that cannot be predicted.
    `null` has that r for shuffled ratings.
    """
    r = correlation(trials, within_subjects=known)
    judged = _interval(trials, within_subjects=known)
    beats_chance = judged is not None and judged[0] > 0
    varies = (trials.groupby("subject")["label"].nunique() > 1).any()
    found: dict[str, object] = {
        "r_within_subjects": correlation(trials, within_subjects=True) if varies else None,
        "confidence_interval": _interval(trials, within_subjects=False),
    }
    if len(null):
        found["permutation_p"] = p = float(1 + np.sum(null >= r - 1e-9)) / (1 + len(null))
        if 1 / (1 + len(null)) <= _LEVEL:
            beats_chance = p <= _LEVEL and r > 0
    return found | {"beats_chance": bool(beats_chance)}


def error_parts(trials: pd.DataFrame) -> pd.Series:
    """Return each subject's part of the mean absolute error, or each trial's if there is one."""
    errors = (trials["label"].astype(float) - trials["prediction"]).abs() / len(trials)
    return errors.groupby(method_tests.paired_units(trials)).sum()


def _pairs(trials: pd.DataFrame, within_subjects: bool) -> np.ndarray:
    pairs = trials[["label", "prediction"]].astype(float)
    means = pairs.groupby(trials["subject"]).transform("mean") if within_subjects else 0.0
    return (pairs - means).to_numpy()


def _pearson(first: np.ndarray, second: np.ndarray) -> float:
    """What does not vary goes with nothing, so its r is 0."""
    if min(np.ptp(first), np.ptp(second)) < 1e-12:
        return 0.0
    return float(np.corrcoef(first, second)[0, 1])


def _interval(trials: pd.DataFrame, *, within_subjects: bool) -> list[float] | None:
    """The jackknife of Fisher's z over subjects, or over trials if there is one subject.

    Its variance is at least that of independent trials, and is doubled since the folds share their
    training rows (Nadeau and Bengio 2003).
    """
    unit = method_tests.paired_units(trials) % _MOST_JACKKNIFE
    n_units, n_trials = unit.max() + 1, group_index(trials).max() + 1
    pairs = _pairs(trials, within_subjects)
    if n_units < 2 or n_trials < 5:
        return None

    def fisher(kept: np.ndarray) -> float:
        return float(np.arctanh(np.clip(_pearson(*pairs[kept].T), -0.999999, 0.999999)))

    variance = (n_units - 1) * np.var([fisher(unit != left_out) for left_out in range(n_units)])
    reach = np.sqrt(2) * max(
        stats.t.ppf(1 - _LEVEL / 2, n_units - 1) * np.sqrt(variance),
        stats.norm.ppf(1 - _LEVEL / 2) / np.sqrt(n_trials - 3),
    )
    return np.tanh(fisher(unit >= 0) + reach * np.array([-1, 1])).tolist()
