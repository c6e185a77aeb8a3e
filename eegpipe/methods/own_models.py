"""Models and selectors that are not in the catalog: given as objects, or by their import path."""

import inspect
from typing import Any

from sklearn.base import BaseEstimator, clone, is_classifier, is_regressor

from eegpipe.core.matrix.estimator import TypedEstimator
from eegpipe.methods.catalog import REGRESSORS
from eegpipe.methods.task import PredictionTask, task_of
from eegpipe.methods.training_set import learns_from_unlabelled
from eegpipe.models.on_signals import OnSignals
from eegpipe.models.own_code import wants_signals
from eegpipe.models.wrapped import (
    WrappedClassifier,
    WrappedRegressor,
    WrappedSelector,
    with_plain_arrays,
)
from eegpipe.runtime.errors import SettingError, listing
from eegpipe.runtime.importing import imported

_WRAPPERS = {"classes": WrappedClassifier, "ratings": WrappedRegressor}


def estimator_at(path: str, folder: str | None) -> Any:
    """Return the estimator that an import path names, or that its class or function makes."""
    found = imported(path, folder)
    if inspect.isfunction(found) or (isinstance(found, type) and hasattr(found, "fit")):
        try:
            inspect.signature(found).bind()
        except TypeError as error:
            raise SettingError(
                f"{path} cannot be made without arguments ({error}). Write a function that returns "
                "the estimator, and name that."
            ) from None
        found = found()
    if isinstance(found, type) or not hasattr(found, "fit"):
        raise SettingError(
            f"{path} is no estimator. Name a class that has fit, or a function that returns one."
        )
    return found


def as_model(given: Any, task: PredictionTask, seed: int) -> BaseEstimator:
    """Return a copy that can be a method's last step. Any object with `fit` and `predict` does."""
    if isinstance(given, type) or not hasattr(given, "fit"):
        raise SettingError(f"A model is a name or an estimator such as GFIL(), not {given!r}.")
    if not hasattr(given, "predict"):
        raise SettingError(
            f"A model needs the method predict, and {type(given).__name__} has none."
        )
    given = OnSignals(given) if wants_signals(given) else given
    says_nothing = isinstance(given, OnSignals) and not isinstance(given.estimator, BaseEstimator)
    if says_nothing and task.kind == "ratings":
        given = clone(given).set_params(estimator=WrappedRegressor(given.estimator))
    wrapper, is_estimator = _WRAPPERS[task.kind], isinstance(given, BaseEstimator)
    says_its_kind = is_estimator and (is_classifier(given) or is_regressor(given))
    if says_its_kind and task_of(given).kind != task.kind:
        raise wrong_kind(type(given).__name__, task)
    if isinstance(given, OnSignals):
        return _repeatable(given, seed)
    if says_its_kind or (isinstance(given, TypedEstimator) and learns_from_unlabelled(given)):
        return _repeatable(with_plain_arrays(given, wrapper), seed)
    return _repeatable(wrapper(given), seed)


def as_selector(given: Any, seed: int) -> BaseEstimator:
    """Return a copy that can stand before a model."""
    if isinstance(given, type) or not hasattr(given, "fit"):
        raise SettingError(f"A select is a name or an estimator such as GFIL(), not {given!r}.")
    return _repeatable(with_plain_arrays(given, WrappedSelector), seed)


def wrong_kind(name: str, task: PredictionTask) -> SettingError:
    """Return the error for a classifier in a regression, or the other way round."""
    causes = {
        "classes": "predicts numbers. Give --regression, or choose a classifier.",
        "ratings": f"predicts classes, and regression needs a regressor: {listing(REGRESSORS)}.",
    }
    return SettingError(f"{name} {causes[task.kind]}")


def _repeatable(step: BaseEstimator, seed: int) -> BaseEstimator:
    """Return a copy in which what was left to chance follows the study's seed."""
    step = clone(step)
    held = step.get_params()
    seeds = ("random_state", "torch_seed")
    unseeded = [k for k, value in held.items() if value is None and k.rpartition("__")[2] in seeds]
    for part in (step, *held.values()):
        _calm_lightgbm(part)
        if hasattr(part, "split") and getattr(part, "random_state", seed) is None:
            part.random_state = seed if getattr(part, "shuffle", True) else None
    return step.set_params(**dict.fromkeys(unseeded, seed))


def _calm_lightgbm(part: Any) -> None:
    """Left to itself, it takes every core in each of the workers, and prints pages for each fit."""
    if type(part).__module__.partition(".")[0] != "lightgbm":
        return
    given = part.get_params()
    if given["n_jobs"] is None:
        part.set_params(n_jobs=1)
    if not given.keys() & {"verbose", "verbosity"}:
        part.set_params(verbose=-1)
