"""Choosing a method's settings by cross-validation inside the training rows."""

from collections.abc import Sequence

import numpy as np
from sklearn.pipeline import Pipeline

from eegpipe.core.design.folds import tested_rows
from eegpipe.methods.training_set import (
    Setting,
    TrainingSet,
    transformers_of,
)
from eegpipe.runtime.errors import listing

# In a grid of more than these, neighbouring settings are close enough for a warm start to pay.
MANY_SETTINGS = 50


def best_setting(
    template: Pipeline, settings: Sequence[Setting], training: TrainingSet
) -> Setting | None:
    """Return the setting that predicts held-out rows best, or None if none can be held out."""
    if len(settings) == 1:
        return settings[0]
    if training.inner_folds is None:
        return None
    features, folds = training.features, training.inner_folds.folds
    predicted = np.empty((len(settings), len(features)), dtype=object)
    for fold in folds:
        inner, rows = (
            training.of_fold(fold, training.rows),
            training.rows.take(fold.test).unlabelled(),
        )
        for of_setting, setting in zip(predicted, settings, strict=True):
            fitted = inner.fit(template, setting, warm_start=len(settings) > MANY_SETTINGS)
            of_setting[fold.test] = fitted[-1].predict(rows.after(transformers_of(fitted)))
    # The score is that of all the held-out rows together.
    tested = np.sort(tested_rows(folds))
    scores = [training.task.tuning_score(features.labels[tested], own[tested]) for own in predicted]
    return settings[int(np.argmax(scores))]


def not_tuned(methods: Sequence[str], where: str = "") -> str:
    """Say that the grids of these methods were not searched."""
    return (
        f"{listing(methods, limit=3)} could not be tuned{where}, as the training rows have too few "
        "independent trials of each class to hold any out. The first value of each list was used."
    )
