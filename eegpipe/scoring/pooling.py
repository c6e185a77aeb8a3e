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
    means = windows[names].groupby(groups).mean().reset_index(drop=True)
    best = np.nan_to_num(means.to_numpy(), nan=-np.inf).argmax(axis=1)
    means.insert(0, "prediction", np.asarray(known)[best])
    return means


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
    probabilities = windows.filter(regex="^probability_").groupby(groups).mean()
    parts = [verdicts[["prediction"]].assign(**counts), probabilities.add_prefix("mean_")]
    return pd.concat([*parts, verdicts.drop(columns="prediction")], axis=1)
