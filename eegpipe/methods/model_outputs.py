"""Reading a fitted model's scores, and putting its predictions beside their rows."""

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator

from eegpipe.core.matrix.estimator import Samples


def beside_rows(rows: pd.DataFrame, results: pd.DataFrame, *also: str) -> pd.DataFrame:
    """Put results beside their rows, whose fields of the same names, or `also`, get "_given"."""
    taken = rows.columns.intersection([*results.columns, *also])
    return pd.concat([rows.rename(columns={n: f"{n}_given" for n in taken}), results], axis=1)


def class_scores(model: BaseEstimator, X: Samples) -> np.ndarray:
    """A score for each row and class, from whatever the model offers."""
    for method in ("predict_proba", "class_scores"):
        if hasattr(model, method):
            return getattr(model, method)(X)
    by_pair = any(getattr(step, "decision_function_shape", "") == "ovo" for step in _inner(model))
    if hasattr(model, "decision_function") and not (by_pair and len(model.classes_) > 2):
        scores = model.decision_function(X)
        return np.column_stack([-scores, scores]) if scores.ndim == 1 else scores
    return (model.predict(X)[:, None] == model.classes_).astype(float)


def _inner(model: BaseEstimator) -> list[BaseEstimator]:
    model = getattr(model, "best_estimator_", model)
    return [step for _, step in getattr(model, "steps", [("", model)])]
