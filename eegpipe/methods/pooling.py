"""A row of predictions for each trial or recording, from those of its windows."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from eegpipe.core.design.rows import IDS, group_index
from eegpipe.methods.fitted import ADAPTED, Judge

_GROUPS = {"trial": IDS, "recording": IDS[:3]}


def pooled(
    rows: pd.DataFrame, windows: pd.DataFrame, per: str, classes: ArrayLike, judges: Sequence[Judge]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return what is known of each trial or recording, and what is predicted of it.

    The verdict and the probabilities come from its windows' mean scores.
    `judges` are the pipeline's, and that of its twin which does not adapt.
    """
    group = group_index(rows, _GROUPS[per])
    by_group = rows.groupby(group)
    known = by_group.first().where(by_group.nunique(dropna=False) == 1)
    known["start"], known["stop"] = by_group["start"].min(), by_group["stop"].max()
    known["windows"] = by_group.size()

    scores = windows.filter(regex="^score_").groupby(group).mean()
    if scores.columns.empty:  # a regression
        means = windows[["prediction"]].groupby(group).mean()
        return known.reset_index(drop=True), means.reset_index(drop=True)
    table = scores.copy()
    table.insert(0, "prediction", np.asarray(classes)[scores.to_numpy().argmax(axis=1)])
    adapted = windows.get(ADAPTED, pd.Series(True, windows.index)).groupby(group).all()
    if all(judge.trial for judge in judges):
        each = [judge.trial.probabilities(scores.to_numpy()) for judge in judges if judge.trial]
        names = [name.replace("score_", "probability_", 1) for name in scores]
        table[names] = np.where(adapted.to_numpy()[:, None], each[0], each[-1])
    table = table.assign(**{ADAPTED: adapted}) if ADAPTED in windows else table
    return known.reset_index(drop=True), table.reset_index(drop=True)
