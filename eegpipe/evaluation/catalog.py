"""Models by name, and the pipeline around them."""

from collections.abc import Callable
from typing import Any

from sklearn.base import clone
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import Pipeline

from eegpipe import models
from eegpipe.core.errors import unknown

MODELS: dict[str, Callable[[], Any]] = {
    "default": lambda: LogisticRegression(C=0.01, class_weight="balanced", max_iter=1000),
    "gfil": lambda: models.GFIL(class_weight="balanced"),
}


def build_pipeline(model: Any) -> Pipeline:
    """Scaling, then the model: a name from `MODELS`, or any scikit-learn classifier."""
    if isinstance(model, str) and model not in MODELS:
        raise unknown("model", model, MODELS)
    steps = [("center", models.CenterBands())] if model == "default" else []
    final = MODELS[model]() if isinstance(model, str) else clone(model)
    return Pipeline([*steps, ("scale", models.Standardize()), ("model", final)])
