"""A method is what gets a score: a pipeline, and the settings among which tuning chooses."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TypeAlias

import numpy as np
from sklearn.base import BaseEstimator, clone, is_classifier, is_regressor
from sklearn.decomposition import PCA
from sklearn.pipeline import Pipeline
from sklearn.utils.validation import has_fit_parameter

from eegpipe import models, selection
from eegpipe.core.matrix.matrix import FeatureMatrix
from eegpipe.core.settings.ranges import expand_range
from eegpipe.methods.catalog import GRIDS, MODELS, REGRESSORS, SELECTORS
from eegpipe.methods.column_subsets import Part, Selection, listed_in, selection_of
from eegpipe.methods.variants import Variant, Variants
from eegpipe.models.tangent import LOG_EUCLIDEAN
from eegpipe.models.wrapped import WrappedClassifier, WrappedRegressor
from eegpipe.runtime.errors import SettingError, listing, unknown

Params = Mapping[str, Mapping[str, object]]
Grid = dict[str, list[object]]
Step: TypeAlias = str | BaseEstimator | None
"""A model or selector, or its name."""
Choice: TypeAlias = Step | Sequence[Step] | Mapping[str, Step]

DEFAULT_MODELS = (models.MultiView, models.MultiViewRegressor)
LABEL_FREE_STEPS = ("tangent", "scale")

_DEFAULT_SHRINKAGE = 0.02
_INNER = "estimator__"  # leads to the model by whose weights a selector selects
_HOLD_ARRAYS = ("groups",)  # parameters for which several values are one setting


@dataclass
class Method:
    """`grid` maps pipeline parameters to the values to try, and tuning maximises `measure`.

    `size` is the selector's parameter. `bands` and `on` are the part of the features that belongs
    to the method, and `subset` one that is compared with that.
    """

    name: str
    pipeline: Pipeline
    grid: Grid
    size: str | None = None
    bands: tuple[str, ...] = ()
    subset: Selection = field(default_factory=dict)
    subset_name: str = ""
    on: Part = ()
    measure: str = "balanced_accuracy"

    @property
    def regresses(self) -> bool:
        """Whether it predicts numbers."""
        return bool(is_regressor(self.pipeline[-1]))

    def outline(self) -> dict[str, object]:
        """For a methods section: its steps' classes, how many columns it selects, and of which."""
        classes = {}
        for role, step in self.pipeline.steps:
            step = step.estimator if isinstance(step, selection.SelectByModel) else step
            step = step.model if isinstance(step, WrappedClassifier | WrappedRegressor) else step
            classes[role] = type(step).__name__
        size = self.size or "select__n_features"
        sizes = self.grid.get(size) or [self.pipeline.get_params().get(size)]
        return {
            "steps": [name for role, name in classes.items() if role != "tangent"],
            "selector": classes.get("select"),
            "sizes": [own for own in sizes if own],
            "on": [*self.bands, *listed_in(self.on)],
        }

    def inputs(self, features: FeatureMatrix) -> FeatureMatrix:
        """The columns that this method works on."""
        features = features.select(band=self.bands) if self.bands else features
        features = features.select(**selection_of(features, self.on)) if self.on else features
        return features.select(**self.subset) if self.subset else features

    def plainly(self, setting: Mapping[str, object]) -> dict[str, object]:
        """Return a setting of the grid under the names that a user would give."""

        def name(key: str) -> str:
            own = "selector." * key.startswith("select__") + key.rpartition("__")[2]
            return "n_features" if key == self.size else own

        return {name(key): value for key, value in setting.items()}

    def unadapted(self) -> "Method":
        """The same method, but with no step that treats each session on its own."""
        switches = [name for name in self.pipeline.get_params() if name.endswith("per_session")]
        pipeline = clone(self.pipeline).set_params(**dict.fromkeys(switches, False))
        return replace(self, pipeline=pipeline)


def build_methods(
    model: Choice = "default",
    select: Choice = None,
    *,
    n_features: int | Sequence[int] = 30,
    params: Params | None = None,
    variants: Variants | None = None,
    class_weight: str | None = "balanced",
    measure: str = "balanced_accuracy",
    tune: bool = False,
    align: bool = False,
    regression: bool = False,
    random_state: int = 0,
) -> list[Method]:
    """A method for each model with each selector. Variants that `model` does not list come last.

    A model's name may carry its own selector and bands, as "grmor+svm" and "grslr:beta/gamma".
    """
    params, variants = params or {}, variants or {}
    for name in params:
        if name not in (known := MODELS | REGRESSORS | SELECTORS):
            raise unknown("model or selector in params:", name, known)
    usual = {
        "random_state": random_state,
        "per_session": align,
        **dict.fromkeys(("class_weight", f"{_INNER}class_weight"), class_weight),
    }
    builder, listed = _Builder(params, n_features, usual, tune, align, regression), _named(model)
    listed += [(name, name) for name in variants if all(name != own for _, own in listed)]
    methods = [
        replace(
            builder.method(one_model, selector, variants),
            name="+".join(filter(None, (select_name, model_name))),
            measure=measure,
        )
        for model_name, one_model in listed
        for select_name, selector in _named(None if _has_selector(one_model, variants) else select)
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
    """Makes pipelines. A step that is chosen by name gets those of the `usual` that it takes."""

    params: Params
    n_features: int | Sequence[int]
    usual: Mapping[str, object]
    tune: bool
    align: bool
    regression: bool

    def method(self, model: Step, selector: Step, variants: Variants) -> Method:
        by_name = isinstance(model, str)
        variant = Variant.named(model, variants) if isinstance(model, str) else Variant("")
        model = variant.model if by_name else _as_estimator(model, self.regression)
        selector = variant.selector or selector
        if variant.selector_params and not isinstance(selector, str):
            raise SettingError(
                f"A variant of {model} gives parameters to a selector, and has none. Name one in "
                f'its model, as "grmor+{model}".'
            )
        named = REGRESSORS if self.regression else MODELS
        if by_name and model in (MODELS | REGRESSORS).keys() - named.keys():
            raise _wrong_kind(variant.model, self.regression)

        grid: Grid = {}
        final = self._step("model", model, named, variant.params, grid)
        tangent = models.TangentSpace(per_session=self.align)
        if isinstance(final, DEFAULT_MODELS):
            metric = "riemann" if self.align else LOG_EUCLIDEAN
            tangent.set_params(shrinkage=_DEFAULT_SHRINKAGE, metric=metric)
        steps = [("tangent", tangent)]
        if selector is not None or not isinstance(final, (*DEFAULT_MODELS, models.Ensemble)):
            steps.append(("scale", models.Standardize(per_session=self.align)))
        if selector is not None:
            own = {k: v for k, v in variant.selector_params.items() if k != "n_features"}
            steps.append(("select", self._step("select", selector, SELECTORS, own, grid)))
        if by_name and isinstance(final, models.HypergraphClassifier):
            steps.append(("reduce", selection.KernelComponents()))
        pipeline = Pipeline([*steps, ("model", final)])
        method = Method("", pipeline, grid, bands=variant.bands, on=variant.on)
        if isinstance(selector, str):
            self._set_sizes(method, self.params.get(selector.lower(), {}), variant.selector_params)
        return method

    def _set_sizes(
        self, method: Method, by_name: Mapping[str, object], of_variant: Mapping[str, object]
    ) -> None:
        parameter = "n_components" if isinstance(method.pipeline["select"], PCA) else "n_features"
        given = of_variant.get("n_features", {**by_name, **of_variant}.get(parameter))
        sizes = np.ravel(np.asarray(expand_range(self.n_features if given is None else given)))
        method.size = f"select__{parameter}"
        method.grid.pop(method.size, None)
        method.pipeline.set_params(**{method.size: max(sizes.tolist())})
        method.grid |= {method.size: sizes.tolist()} if len(sizes) > 1 else {}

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
            return clone(given)
        if given.lower() not in named:
            raise unknown("model" if step == "model" else "selector", given, named)
        estimator = named[given.lower()]()
        known = estimator.get_params()
        chosen = {name: value for name, value in self.usual.items() if name in known}
        chosen |= GRIDS[given.lower()] if self.tune and step == "model" else {}
        own = self.params.get(given.lower(), {})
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


def _as_estimator(model: Step, regression: bool) -> Step:
    """Any object with `fit` and `predict` will do."""
    if isinstance(model, type) or not (hasattr(model, "fit") and hasattr(model, "predict")):
        return model
    if isinstance(model, BaseEstimator):
        if is_classifier(model) if regression else is_regressor(model):
            raise _wrong_kind(type(model).__name__, regression)
        if is_classifier(model) or is_regressor(model) or has_fit_parameter(model, "X_unlabeled"):
            return model
    return WrappedRegressor(model) if regression else WrappedClassifier(model)


def _wrong_kind(name: str, regression: bool) -> SettingError:
    if regression:
        return SettingError(
            f"{name} predicts classes, and regression needs a regressor: {listing(REGRESSORS)}."
        )
    return SettingError(f"{name} predicts numbers. Give --regression, or choose a classifier.")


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
