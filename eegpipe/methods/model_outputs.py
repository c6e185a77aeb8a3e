"""Reading a fitted model."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, is_regressor

from eegpipe.core.matrix.estimator import Samples


def beside_rows(rows: pd.DataFrame, results: pd.DataFrame, *also: str) -> pd.DataFrame:
    """Put results beside their rows, whose fields of the same names, or `also`, get "_given"."""
    taken = rows.columns.intersection([*results.columns, *also])
    return pd.concat([rows.rename(columns={n: f"{n}_given" for n in taken}), results], axis=1)


def predictions_of(model: BaseEstimator, X: Samples) -> pd.DataFrame:
    """A `prediction` for each row, and a `score_<class>` for each class that the model knows."""
    if is_regressor(model):
        return pd.DataFrame({"prediction": np.ravel(model.predict(X)).astype(float)})
    table = pd.DataFrame(class_scores(model, X), columns=[f"score_{c}" for c in model.classes_])
    table.insert(0, "prediction", model.predict(X))
    return table


@contextmanager
def watch_for(category: type[Warning]) -> Iterator[list[Warning | str]]:
    """Collect the warnings of one kind, which a worker process would otherwise print unseen."""
    caught: list[Warning | str] = []
    with warnings.catch_warnings():
        show = warnings.showwarning
        warnings.simplefilter("always", category)
        warnings.showwarning = lambda message, kind, *rest: (
            caught.append(message) if issubclass(kind, category) else show(message, kind, *rest)
        )
        yield caught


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
