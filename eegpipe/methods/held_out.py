"""A fitted method's scores on training rows that it has not seen."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from sklearn.base import clone
from sklearn.pipeline import Pipeline

from eegpipe.core.design.folds import inner_folds
from eegpipe.core.design.rows import LEVELS
from eegpipe.core.matrix.matrix import FeatureMatrix
from eegpipe.methods.method import LABEL_FREE_STEPS, Method
from eegpipe.methods.model_outputs import class_scores
from eegpipe.methods.tuning import INNER_FOLDS, Fit, fit_each
from eegpipe.runtime.errors import EegpipeError


class HeldOut(NamedTuple):
    """`scores` is (rows, classes), and `codes` has the index of each row's true class.

    `level` is what the folds kept whole, or None if these rows were fitted.
    """

    scores: np.ndarray
    codes: np.ndarray
    rows: pd.DataFrame
    level: str | None


def held_out_scores(fit: Fit, *, adapt: bool, group: str | None) -> HeldOut:
    """Refit the steps that see labels on inner folds of whole subjects, sessions or trials.

    The first of these, from `group` on, is used that leaves each class on both sides. If none
    does, as with one trial of each class, the scores are those of the rows that were fitted.
    """
    train, classes = fit.scaled, fit.pipeline[-1].classes_
    codes = np.searchsorted(classes, train.labels)
    steps = [(n, clone(step)) for n, step in fit.pipeline.steps if n not in LABEL_FREE_STEPS]
    method, levels = Method("", Pipeline(steps), {}), list(LEVELS)
    for level in levels[levels.index(group or "subject") :]:
        scores = _scores_by_fold(method, train, inner_folds(train.rows, INNER_FOLDS, level), adapt)
        scored = ~np.isnan(scores[:, 0])
        if len(set(codes[scored])) == len(classes):
            return HeldOut(scores[scored], codes[scored], train.rows[scored], level)
    X = train
    for name, step in fit.pipeline.steps[:-1]:
        X = X if name in LABEL_FREE_STEPS else step.transform(X)
    return HeldOut(class_scores(fit.pipeline[-1], X), codes, train.rows, None)


def _scores_by_fold(
    method: Method, train: FeatureMatrix, folds: np.ndarray, adapt: bool
) -> np.ndarray:
    """NaN for the rows of a fold without which the method cannot be fitted."""
    labels = train.labels
    scores = np.full((len(train), len(set(labels))), np.nan)
    for held_out in (folds == fold for fold in np.unique(folds)):
        if len(set(labels[~held_out])) == scores.shape[1]:
            try:
                fit = next(fit_each(method, [{}], train[~held_out], train[held_out], adapt))
                scores[held_out] = class_scores(fit.pipeline[-1], fit.test)
            except (ValueError, EegpipeError):  # too few rows, as for the neighbours of k-NN
                continue
    return scores
