"""One prediction for a trial, a recording or a subject, from those of its windows."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from eegpipe.core.design.rows import means_by


def pool_scores(windows: pd.DataFrame, groups: np.ndarray, classes: ArrayLike) -> pd.DataFrame:
    """Return each group's mean scores, and as its `prediction` the class with the highest.

    A class has no score in the windows whose model never met it, and is then the least likely.
    """
    known = [label for label in np.asarray(classes).tolist() if f"score_{label}" in windows]
    names = [f"score_{label}" for label in known]
    means = {name: _mean_by(windows[name], groups) for name in names}
    best = np.nan_to_num(list(means.values()), nan=-np.inf).argmax(axis=0)
    return pd.DataFrame({"prediction": np.asarray(known)[best], **means})


def pool_ratings(windows: pd.DataFrame, groups: np.ndarray) -> pd.DataFrame:
    """Return the mean of each group's predicted ratings."""
    means = means_by(windows[["prediction"]].to_numpy(float), groups)
    return pd.DataFrame(means, columns=["prediction"])


def with_votes(verdicts: pd.DataFrame, windows: pd.DataFrame, groups: np.ndarray) -> pd.DataFrame:
    """Add how many `windows` each group has, and as `votes` how many agree with its verdict.

    The means of the windows' probabilities stand beside them.
    """
    agrees = windows["prediction"].to_numpy() == verdicts["prediction"].to_numpy()[groups]
    counts = {"votes": np.bincount(groups, agrees).astype(int), "windows": np.bincount(groups)}
    names = (name for name in windows if str(name).startswith("probability_"))
    means = {f"mean_{name}": _mean_by(windows[name], groups) for name in names}
    others = dict(verdicts.items())
    return pd.DataFrame({"prediction": others.pop("prediction"), **counts, **means, **others})


def _mean_by(column: pd.Series, groups: np.ndarray) -> np.ndarray:
    """As pandas' groupby, which skips NaN too, and whose overhead outlasts a small fold's fit."""
    values, group = column.to_numpy(float), np.unique(groups, return_inverse=True)[1]
    with np.errstate(invalid="ignore"):
        return np.bincount(group, np.nan_to_num(values)) / np.bincount(group, ~np.isnan(values))
