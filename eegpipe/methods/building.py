"""From the names and estimators that a user gives to the methods that are compared."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np
from sklearn.base import BaseEstimator, clone, is_classifier, is_regressor
from sklearn.decomposition import PCA
from sklearn.pipeline import Pipeline

from eegpipe import models, selection
from eegpipe.core.matrix.estimator import TypedEstimator
from eegpipe.core.settings.ranges import expand_range
from eegpipe.core.settings.sections import Model, Settings
from eegpipe.methods.catalog import GRIDS, MODELS, MODELS_FOR, REGRESSORS, SELECTORS
from eegpipe.methods.method import Grid, Method
from eegpipe.methods.task import PredictionTask, task_in, task_of
from eegpipe.methods.training_set import learns_from_unlabelled
from eegpipe.methods.variants import Variant, Variants
from eegpipe.models.tangent import LOG_EUCLIDEAN
from eegpipe.models.wrapped import (
    WrappedClassifier,
    WrappedRegressor,
    WrappedSelector,
    with_plain_arrays,
)
from eegpipe.runtime.errors import SettingError, listing, unknown

Params = Mapping[str, Mapping[str, object]]
Step: TypeAlias = str | BaseEstimator | None
"""A model or selector, or its name."""
Choice: TypeAlias = Step | Sequence[Step] | Mapping[str, Step]

DEFAULT_MODELS = (models.MultiView, models.MultiViewRegressor)

_DEFAULT_SHRINKAGE = 0.02
_WRAPPERS = {"classes": WrappedClassifier, "ratings": WrappedRegressor}
_INNER = "estimator__"  # leads to the model by whose weights a selector selects
_HOLD_ARRAYS = ("groups",)  # parameters for which several values are one setting


def methods_in(settings: Settings) -> list[Method]:
    """Return a method for each model with each selector. Variants that are not listed come last.

    A model's name may carry its own selector and bands, as "grmor+svm" and "grslr:beta/gamma".
    """
    asked = settings.model
    for name in asked.params:
        if name not in (known := MODELS | REGRESSORS | SELECTORS):
            raise unknown("model or selector in params:", name, known)
    builder, listed = _Builder(asked, task_in(settings), settings.seed), _named(asked.name)
    listed += [(name, name) for name in asked.variants if all(name != own for _, own in listed)]
    methods = [
        builder.method("+".join(filter(None, (select_name, model_name))), model, selector)
        for model_name, model in listed
        for select_name, selector in _named(
            None if _has_selector(model, asked.variants) else asked.select
        )
    ]
    if not methods:
        raise SettingError("No model is named. Give one, or a variant.")
    if len({method.name for method in methods}) < len(methods):
        raise SettingError(
            "Give each model once. For two of one class, pass a dict of their names."
        )
    return methods


@dataclass(frozen=True)
class _Builder:
    """Makes the pipeline and the grid of each method."""

    asked: Model
    task: PredictionTask
    seed: int

    @property
    def aligns(self) -> bool:
        return self.asked.adapt and bool(self.asked.align)

    def method(self, name: str, model: Step, selector: Step) -> Method:
        variant = Variant("")
        if isinstance(model, str):
            variant = Variant.named(model, self.asked.variants)
        took = {"select"} if selector is not None and not variant.selector else set()
        selector = variant.selector or selector
        if variant.selector_params and not isinstance(selector, str):
            raise SettingError(
                f"A variant of {variant.model} gives parameters to a selector, and has none. Name "
                f'one in its model, as "grmor+{variant.model}".'
            )
        grid: Grid = {}
        final = self._model(variant.model if isinstance(model, str) else model, variant, grid)
        steps = [("tangent", self._tangent_space(final))]
        if selector is not None or not isinstance(final, (*DEFAULT_MODELS, models.Ensemble)):
            steps.append(("scale", models.Standardize(per_session=self.aligns)))
        if selector is not None:
            own = {k: v for k, v in variant.selector_params.items() if k != "n_features"}
            steps.append(("select", self._step("select", selector, SELECTORS, own, grid)))
        if isinstance(model, str) and isinstance(final, models.HypergraphClassifier):
            steps.append(("reduce", selection.KernelComponents()))
        method = Method(
            name,
            Pipeline([*steps, ("model", final)]),
            grid,
            self.task,
            bands=variant.bands,
            on=variant.on,
            rebalances=self.aligns and self.asked.rebalance and self.task.kind == "classes",
        )
        if isinstance(selector, str):
            by_name = self.asked.params.get(selector.lower(), {})
            took.add(f"params.{selector.lower()}")
            if self._set_sizes(method, by_name, variant.selector_params):
                took.add("n_features")
        if isinstance(model, str):
            took |= {"tune", f"params.{variant.model}"}
        given = {"select": selector, "model": model}
        named = [own for step, own in method.pipeline.steps if isinstance(given.get(step), str)]
        if any(key.endswith("class_weight") for own in named for key in own.get_params()):
            took.add("class_weight")
        return replace(method, took=frozenset(took))

    def _model(self, given: Step, variant: Variant, grid: Grid) -> BaseEstimator:
        named = MODELS_FOR[self.task.kind]
        if not isinstance(given, str):
            given = _as_estimator(given, self.task)
        elif given in (MODELS | REGRESSORS).keys() - named.keys():
            raise _wrong_kind(given, self.task)
        return self._step("model", given, named, variant.params, grid)

    def _tangent_space(self, model: BaseEstimator) -> BaseEstimator:
        step = models.TangentSpace(per_session=self.aligns)
        if isinstance(model, DEFAULT_MODELS):
            metric = "riemann" if self.aligns else LOG_EUCLIDEAN
            step.set_params(shrinkage=_DEFAULT_SHRINKAGE, metric=metric)
        return step

    def _set_sizes(
        self, method: Method, by_name: Mapping[str, object], of_variant: Mapping[str, object]
    ) -> bool:
        """Set how many columns the selector keeps. True if the setting `n_features` says that."""
        parameter = "n_components" if isinstance(method.pipeline["select"], PCA) else "n_features"
        given = of_variant.get("n_features", {**by_name, **of_variant}.get(parameter))
        sizes = np.ravel(
            np.asarray(expand_range(self.asked.n_features if given is None else given))
        )
        method.size = f"select__{parameter}"
        method.grid.pop(method.size, None)
        method.pipeline.set_params(**{method.size: max(sizes.tolist())})
        if len(sizes) > 1:
            method.grid[method.size] = sizes.tolist()
        return given is None

    def _step(
        self,
        step: str,
        given: Step,
        named: Mapping[str, Callable[[], BaseEstimator]],
        of_variant: Mapping[str, object],
        grid: Grid,
    ) -> BaseEstimator:
        """The estimator. Parameters that are given as lists go into `grid`."""
        if not isinstance(given, str):
            if not hasattr(given, "fit") or isinstance(given, type):
                raise SettingError(
                    f"A {step} is a name or an estimator such as GFIL(), not {given!r}."
                )
            return clone(with_plain_arrays(given, WrappedSelector) if step == "select" else given)
        if given.lower() not in named:
            raise unknown("model" if step == "model" else "selector", given, named)
        estimator = named[given.lower()]()
        known = estimator.get_params()
        usual = {
            "random_state": self.seed,
            "per_session": self.aligns,
            **dict.fromkeys(("class_weight", f"{_INNER}class_weight"), self.asked.class_weight),
        }
        chosen: dict[str, object] = {name: value for name, value in usual.items() if name in known}
        if self.asked.tune and step == "model":
            chosen |= GRIDS[given.lower()]
        own = self.asked.params.get(given.lower(), {})
        if given.lower() in MODELS.keys() & SELECTORS.keys():
            # "gfil" names a model and a selector. Its parameters are the model's, but for the size.
            own = {k: v for k, v in own.items() if (k == "n_features") == (step == "select")}
        for name, written in (chosen | dict(own) | dict(of_variant)).items():
            key = _INNER + name if _INNER + name in known else name
            grid.pop(f"{step}__{key}", None)
            if key not in known:
                raise unknown(
                    f"parameter of {given}:", name, (k.removeprefix(_INNER) for k in known)
                )
            value = expand_range(written)
            if isinstance(value, list | tuple | range | np.ndarray) and name not in _HOLD_ARRAYS:
                values = value.tolist() if isinstance(value, np.ndarray) else value
                if not values:
                    raise SettingError(f"The list of values for {name} of {given} is empty.")
                grid[f"{step}__{key}"] = [None if _is_none(v) else v for v in values]
            else:
                estimator.set_params(**{key: None if _is_none(value) else value})
        return estimator


def _has_selector(model: Step, variants: Variants) -> bool:
    return isinstance(model, str) and bool(Variant.named(model, variants).selector)


def _is_none(value: object) -> bool:
    return isinstance(value, str) and value == "none"


def _as_estimator(model: Step, task: PredictionTask) -> Step:
    """Any object with `fit` and `predict` will do."""
    if isinstance(model, type) or not (hasattr(model, "fit") and hasattr(model, "predict")):
        return model
    if isinstance(model, BaseEstimator):
        says_its_kind = is_classifier(model) or is_regressor(model)
        if says_its_kind and task_of(model).kind != task.kind:
            raise _wrong_kind(type(model).__name__, task)
        if says_its_kind or (isinstance(model, TypedEstimator) and learns_from_unlabelled(model)):
            return with_plain_arrays(model, _WRAPPERS[task.kind])
    return _WRAPPERS[task.kind](model)


def _wrong_kind(name: str, task: PredictionTask) -> SettingError:
    causes = {
        "classes": "predicts numbers. Give --regression, or choose a classifier.",
        "ratings": f"predicts classes, and regression needs a regressor: {listing(REGRESSORS)}.",
    }
    return SettingError(f"{name} {causes[task.kind]}")


def _named(given: Choice) -> list[tuple[str, Step]]:
    if isinstance(given, Mapping):
        return list(given.items())
    items = given if isinstance(given, list | tuple) else [given]
    return [
        ("", None)
        if item in (None, "none")
        else (item if isinstance(item, str) else type(item).__name__, item)
        for item in items
    ]
