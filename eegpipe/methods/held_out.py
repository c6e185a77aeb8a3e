"""A fitted pipeline's scores on training rows that it has not seen, for its calibration."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
from sklearn.base import clone
from sklearn.pipeline import Pipeline

from eegpipe.core.design.design import InnerFolds, Level
from eegpipe.core.design.folds import Fold
from eegpipe.methods.model_outputs import class_scores
from eegpipe.methods.training_set import INNER_FOLDS, LABEL_FREE_STEPS, TrainingSet, transformers_of
from eegpipe.methods.transforms import Transforms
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


def held_out_scores(fitted: Pipeline, training: TrainingSet) -> HeldOut:
    """Refit the steps that see labels on inner folds. The others stay as `training` fitted them.

    If no folds leave each class on both sides, as with one trial of each, the scores are those of
    the rows that were fitted.
    """
    classes, units, rows = fitted[-1].classes_, training.design.label_units, training.features.rows
    codes = pd.Index(classes).get_indexer(rows["label"])
    for folds, level in _ever_finer_folds(training):
        scores = training.shared_scores(fitted, folds)
        scores = _scores_by_refitting(fitted, folds, training) if scores is None else scores
        scored = ~np.isnan(scores[:, 0])
        if len(np.unique(codes[scored])) == len(classes):
            n_units = len(np.unique(units[scored]))
            return HeldOut(scores[scored], codes[scored], rows[scored], n_units, level)
    scores = class_scores(fitted[-1], training.rows.after(transformers_of(fitted)))
    return HeldOut(scores, codes, rows, len(set(units)), None)


def _ever_finer_folds(training: TrainingSet) -> Iterator[InnerFolds]:
    """Trials of one block vouch for each other, but less than a row does for itself."""
    if training.inner_folds:
        yield training.inner_folds
    design = training.design
    yield InnerFolds(design.folds_of(design.stretch, INNER_FOLDS, stratified=True), "trial")


def _scores_by_refitting(fitted: Pipeline, folds: list[Fold], training: TrainingSet) -> np.ndarray:
    """NaN for the rows of a fold without which the method cannot be fitted."""
    template = clone(Pipeline([step for step in fitted.steps if step[0] not in LABEL_FREE_STEPS]))
    scaled, labels = Transforms(training.scaled(fitted)), training.features.labels
    scores = np.full((len(labels), len(set(labels))), np.nan)
    for fold in folds:
        if len(set(labels[fold.train])) == scores.shape[1]:
            try:
                inner = training.of_fold(fold, scaled).fit(template, {})
                rows = scaled.take(fold.test).unlabelled()
                scores[fold.test] = class_scores(inner[-1], rows.after(transformers_of(inner)))
            except (ValueError, EegpipeError):  # too few rows, as for the neighbours of k-NN
                continue
    return scores
