"""What a user's estimator shows before it is fitted: whose code it is, and what it takes."""

import inspect
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, is_regressor
from sklearn.pipeline import Pipeline
from sklearn.utils.validation import has_fit_parameter

from eegpipe.core.design.folds import takes_groups
from eegpipe.core.matrix.estimator import Samples, TypedEstimator
from eegpipe.core.matrix.grouping import design_of
from eegpipe.core.matrix.matrix import FeatureMatrix

_ON_SIGNALS = ("braindecode", "mne.decoding.csp", "mne.decoding.xdawn", "pyriemann.estimation")


def groups_for(model: Any, X: Samples, y: ArrayLike) -> dict[str, np.ndarray]:
    """Return the keyword `groups` for a `fit` that takes it, or for a search that splits by it."""
    if isinstance(model, Pipeline):
        name, last = model.steps[-1]
        return {f"{name}__{key}": own for key, own in groups_for(last, X, y).items()}
    splitter = getattr(model, "cv", None)
    by_groups = hasattr(splitter, "split") and takes_groups(splitter)
    if not (isinstance(X, FeatureMatrix) and (by_groups or has_fit_parameter(model, "groups"))):
        return {}
    rated = isinstance(model, BaseEstimator) and is_regressor(model)
    design = design_of(X).with_labels(np.asarray(y))
    n_least = getattr(splitter, "n_splits", 2)
    return {"groups": design.groups_to_hold_out(n_least, stratified=not rated)}


def makes_features(step: object) -> bool:
    """Whether it is a `FeatureExtractor`, which lies in a package that loads MNE."""
    return hasattr(type(step), "_makes_features")


def wants_signals(model: Any) -> bool:
    """Whether it begins with a step that is known to take (windows, channels, samples) alone."""
    if isinstance(model, Pipeline):
        return wants_signals(model.steps[0][1])
    if hasattr(model, "cv") and hasattr(model, "estimator"):
        return wants_signals(model.estimator)
    return makes_features(model) or type(model).__module__.startswith(_ON_SIGNALS)


def is_skorch(part: object) -> bool:
    """Whether it is a network of skorch, or of a library that builds on that, as braindecode."""
    return any(
        (kind.__module__, kind.__name__) == ("skorch.net", "NeuralNet")
        for kind in (part if isinstance(part, type) else type(part)).__mro__
    )


def uses_skorch(step: Any) -> bool:
    """Whether it is such a network, or holds one."""
    return any(map(is_skorch, parts_of(step)))


def parts_of(step: Any) -> list[Any]:
    """The step, and the estimators and functions that it holds."""
    held = step.get_params().values() if isinstance(step, BaseEstimator) else ()
    return [step, *(own for own in held if hasattr(own, "fit") or inspect.isfunction(own))]


def is_library_code(step: Any) -> bool:
    """Whether it and all that it holds are scikit-learn's or ours."""
    return all(map(_from_library, parts_of(step)))


def _from_library(part: object) -> bool:
    return part.__module__.partition(".")[0] in ("sklearn", "eegpipe")


def asks_for_matrix(step: Any) -> bool:
    """Whether it holds an estimator of ours, or code of the user's that names the FeatureMatrix."""
    if any(isinstance(part, TypedEstimator) for part in parts_of(step)):
        return True
    own = [part for part in parts_of(step) if not _from_library(part)]
    kinds = (kind for part in own for kind in type(part).__mro__ if not _from_library(kind))
    methods = (method for kind in kinds for method in vars(kind).values())
    return any(
        FeatureMatrix.__name__ in f"{code.__code__.co_names} {code.__annotations__}"
        for code in map(inspect.unwrap, filter(inspect.isfunction, [*own, *methods]))
    )
