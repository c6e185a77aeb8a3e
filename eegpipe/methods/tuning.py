"""Choosing a method's settings inside the training rows."""

import copy
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy.stats import rankdata
from sklearn.base import BaseEstimator, clone, is_regressor
from sklearn.decomposition import PCA
from sklearn.dummy import DummyClassifier
from sklearn.model_selection import ParameterGrid
from sklearn.pipeline import Pipeline
from sklearn.utils.validation import has_fit_parameter

from eegpipe.core.design.folds import inner_folds
from eegpipe.core.matrix.estimator import Samples
from eegpipe.core.matrix.matrix import FeatureMatrix
from eegpipe.methods.method import LABEL_FREE_STEPS, Method
from eegpipe.models.linear import LinearClassifier
from eegpipe.selection.selector import Selector

Setting = dict[str, object]

INNER_FOLDS = 3
# In a grid of more than these, neighbouring settings are close enough for a warm start to pay.
_MANY_SETTINGS = 50


class Fit(NamedTuple):
    """A fitted pipeline, with the test rows as its last step takes them.

    `scaled` are the training rows after the steps that see no labels.
    """

    pipeline: Pipeline
    test: Samples
    scaled: FeatureMatrix


def best_setting(
    method: Method, train: FeatureMatrix, *, adapt: bool, group: str | None
) -> Setting:
    """The setting with the best `measure`, or squared error, over folds of `group`s."""
    settings = list(ParameterGrid(method.grid))
    if len(settings) == 1:
        return settings[0]
    folds = inner_folds(train.rows, INNER_FOLDS, group)
    if not folds.any():  # a single trial, of which nothing can be held out
        return settings[0]
    predicted = np.empty((len(settings), len(train)), dtype=object)
    for fold in np.unique(folds):
        held_out = folds == fold
        fits = fit_each(method, settings, train[~held_out], train[held_out], adapt)
        for of_setting, fit in zip(predicted, fits, strict=True):
            of_setting[held_out] = fit.pipeline[-1].predict(fit.test)
    if method.regresses:
        errors = np.mean((predicted.astype(float) - train.labels.astype(float)) ** 2, axis=1)
        return settings[int(np.argmin(errors))]
    # The score is that of all the training rows together.
    _, label, counts = np.unique(train.labels, return_inverse=True, return_counts=True)
    weights = np.ones(len(train)) if method.measure == "accuracy" else 1 / counts[label]
    scores = (predicted == train.labels) @ weights
    return settings[int(np.argmax(scores.round(12)))]


def fit_each(
    method: Method,
    settings: Sequence[Setting],
    train: FeatureMatrix,
    test: FeatureMatrix | None,
    adapt: bool,
) -> Iterator[Fit]:
    """Yield the fit of each setting.

    Settings share the steps that they leave alike, and a selector ranks once for all its sizes.
    `test` comes without labels to every step, and to a fit only with `adapt`.
    """
    y, shared, earlier = train.labels, {}, None
    if test is not None:
        test = test.with_values(test.values)
        test.rows["label"] = None
    for setting in settings:
        X, scaled, unseen, steps, key = train, train, test, [], ""
        for name, template in method.pipeline.steps:
            own = {k.split("__", 1)[1]: v for k, v in setting.items() if k.startswith(f"{name}__")}
            size = (
                {"n_features": own.pop("n_features")}
                if isinstance(template, Selector) and template._ranks_once and "n_features" in own
                else {}
            )
            key += f"{name}{own}"
            if name == "model":
                step = clone(template).set_params(**own)
                if len(settings) > _MANY_SETTINGS:
                    _start_from(earlier, step)
                earlier = step = _fit_model(step, X, y, unseen if adapt else None)
            else:
                if key not in shared:
                    shared[key] = _fit_step(
                        clone(template).set_params(**own), X, y, method.regresses
                    )
                step, key = copy.copy(shared[key]).set_params(**size), key + f"{size}>"
                if key not in shared:
                    shared[key] = [
                        None if part is None else step.transform(part) for part in (X, unseen)
                    ]
                X, unseen = shared[key]
                scaled = X if name in LABEL_FREE_STEPS else scaled
            steps.append((name, step))
        yield Fit(Pipeline(steps), train[:0] if unseen is None else unseen, scaled)


def uses_unlabelled_rows(method: Method) -> bool:
    """Whether the method's model can learn from test rows without their labels."""
    return bool(has_fit_parameter(method.pipeline[-1], "X_unlabeled"))


def _start_from(earlier: BaseEstimator | None, model: BaseEstimator) -> None:
    """Only our convex models, whose optimum does not depend on where they start."""
    if isinstance(model, LinearClassifier) and "warm_start" in model.get_params():
        model.set_params(warm_start=True)
        model._weights = getattr(earlier, "_weights", None)


def _fit_step(step: BaseEstimator, X: Samples, y: np.ndarray, rated: bool) -> BaseEstimator:
    if rated and isinstance(step, Selector):  # ours want classes: low, middle and high
        y = np.minimum(3 * (rankdata(y) - 0.5) // len(y), 2).astype(int)
    if isinstance(step, PCA) and isinstance(step.n_components, int):
        step.set_params(n_components=min(step.n_components, *np.shape(X)))
    one_class = len(set(y)) < 2
    return step.fit(X, np.arange(len(y)) % 2 if one_class else y)


def _fit_model(
    model: BaseEstimator, X: Samples, y: np.ndarray, unlabelled: Samples | None
) -> BaseEstimator:
    if len(set(y)) < 2 and not is_regressor(model):  # all that such a fold can teach
        return DummyClassifier().fit(X, y)
    if unlabelled is not None and has_fit_parameter(model, "X_unlabeled"):
        return model.fit(X, y, X_unlabeled=unlabelled)
    return model.fit(X, y)
