"""Fitting a pipeline on labelled rows, and reading its predictions."""

from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone
from sklearn.pipeline import Pipeline

from eegpipe.core.errors import InputError, notify
from eegpipe.core.matrix import FeatureMatrix


def labelled(features: FeatureMatrix) -> FeatureMatrix:
    """The rows that have a label. Fewer than two classes are refused."""
    known = features.rows["label"].notna().to_numpy()
    if not known.any():
        raise InputError(
            "No row has a label. List the recordings in a manifest with the columns path, "
            "subject and label, or map events to labels in a study file."
        )
    if not known.all():
        notify(f"{(~known).sum()} of {len(known)} rows have no label, and were left out.")
        features = features[known]
    labels = features.rows["label"].infer_objects()
    if labels.nunique() < 2:
        raise InputError(f"Every row has the label {labels.iloc[0]!r}; two classes are needed.")
    if labels.dtype.kind == "f" and (labels % 1 != 0).any():
        raise InputError("The labels are ratings, not classes. Threshold them first.")
    features = features.with_values(features.values)
    features.rows["label"] = labels
    return features


def fit(pipeline: Pipeline, train: FeatureMatrix) -> Pipeline:
    """A fitted copy of the pipeline."""
    return clone(pipeline).fit(train, train.labels)


def predict(pipeline: Pipeline, features: FeatureMatrix) -> pd.DataFrame:
    """A `prediction` for each row, and a `score_<class>` for each class that the model knows."""
    model = pipeline[-1]
    X = pipeline[:-1].transform(features) if len(pipeline) > 1 else features
    table = pd.DataFrame(_class_scores(model, X), columns=[f"score_{c}" for c in model.classes_])
    table.insert(0, "prediction", model.predict(X))
    return table


def _class_scores(model: Any, X: Any) -> np.ndarray:
    for method in ("predict_proba", "class_scores"):
        if hasattr(model, method):
            return getattr(model, method)(X)
    if hasattr(model, "decision_function"):
        scores = model.decision_function(X)
        return np.column_stack([-scores, scores]) if scores.ndim == 1 else scores
    return (model.predict(X)[:, None] == model.classes_).astype(float)
