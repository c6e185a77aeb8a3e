"""A fitted pipeline's scores on training rows that it has not seen, for its calibration."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
from sklearn.base import clone
from sklearn.pipeline import Pipeline

from eegpipe.core.design.design import InnerFolds, Level
from eegpipe.core.design.folds import Fold
from eegpipe.core.matrix.matrix import FeatureMatrix
from eegpipe.methods.model_outputs import class_scores
from eegpipe.methods.training_set import (
    INNER_FOLDS,
    LABEL_FREE_STEPS,
    TrainingSet,
    Transforms,
    transformers_of,
    without_labels,
)
from eegpipe.runtime.errors import EegpipeError


class HeldOut(NamedTuple):
    """Scores of training rows.

    Attributes
    ----------
    scores : ndarray of shape (n_rows, n_classes)
    codes : ndarray of shape (n_rows,)
        The index of each row's true class.
    rows : pandas.DataFrame
    n_units : int
        How many times these rows were given a label independently.
    level : {"subject", "session", "block", "trial"} or None
        What the folds kept whole. None if these rows were fitted.
    """

    scores: np.ndarray
    codes: np.ndarray
    rows: pd.DataFrame
    n_units: int
    level: Level | None


def held_out_scores(fitted: Pipeline, scaled: FeatureMatrix, training: TrainingSet) -> HeldOut:
    """Refit the steps that see labels on inner folds. `scaled` are the rows after the others.

    If no folds leave each class on both sides, as with one trial of each, the scores are those of
    the rows that were fitted.
    """
    classes, units = fitted[-1].classes_, training.design.label_units
    codes = np.searchsorted(classes, scaled.labels)
    supervised = Pipeline([step for step in fitted.steps if step[0] not in LABEL_FREE_STEPS])
    for folds, level in _ever_finer_folds(training):
        scores = _scores_by_fold(clone(supervised), scaled, folds, training)
        scored = ~np.isnan(scores[:, 0])
        if len(set(codes[scored])) == len(classes):
            n_units = len(set(units[scored]))
            return HeldOut(scores[scored], codes[scored], scaled.rows[scored], n_units, level)
    scores = class_scores(fitted[-1], Transforms(scaled).after(transformers_of(supervised)))
    return HeldOut(scores, codes, scaled.rows, len(set(units)), None)


def _ever_finer_folds(training: TrainingSet) -> Iterator[InnerFolds]:
    """Trials of one block vouch for each other, but less than a row does for itself."""
    if training.inner_folds:
        yield training.inner_folds
    design = training.design
    yield InnerFolds(design.folds_of(design.stretch, INNER_FOLDS, stratified=True), "trial")


def _scores_by_fold(
    template: Pipeline, scaled: FeatureMatrix, folds: list[Fold], training: TrainingSet
) -> np.ndarray:
    """NaN for the rows of a fold without which the method cannot be fitted."""
    labels = scaled.labels
    scores = np.full((len(scaled), len(set(labels))), np.nan)
    for fold in folds:
        if len(set(labels[fold.train])) == scores.shape[1]:
            try:
                fitted = training.of_fold(fold, scaled).fit(template, {})
                rows = Transforms(without_labels(scaled[fold.test]))
                scores[fold.test] = class_scores(fitted[-1], rows.after(transformers_of(fitted)))
            except (ValueError, EegpipeError):  # too few rows, as for the neighbours of k-NN
                continue
    return scores
