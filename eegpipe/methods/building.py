"""From the names and estimators that a user gives to the methods that are compared."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias, TypeGuard

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.decomposition import PCA
from sklearn.pipeline import Pipeline

from eegpipe import models, selection
from eegpipe.core.settings.ranges import expand_range
from eegpipe.core.settings.sections import Model, Settings
from eegpipe.methods.catalog import GRIDS, MODELS, MODELS_FOR, REGRESSORS, SELECTORS
from eegpipe.methods.method import Grid, Method
from eegpipe.methods.own_models import as_model, as_selector, estimator_at, wrong_kind
from eegpipe.methods.parameters import INNER, set_parameters
from eegpipe.methods.task import PredictionTask, task_in
from eegpipe.methods.variants import Variant, Variants, is_import_path
from eegpipe.models.on_signals import on_signals
from eegpipe.models.tangent import LOG_EUCLIDEAN
from eegpipe.runtime.errors import SettingError, unknown

Params = Mapping[str, Mapping[str, object]]
Step: TypeAlias = str | BaseEstimator | None
"""A model or selector, or its name."""
Choice: TypeAlias = Step | Sequence[Step] | Mapping[str, Step]

DEFAULT_MODELS = (models.MultiView, models.MultiViewRegressor)

_DEFAULT_SHRINKAGE = 0.02


def methods_in(settings: Settings) -> list[Method]:
    """Return a method for each model with each selector. Variants that are not listed come last.

    A model's name may carry its own selector and bands, as "grmor+svm" and "grslr:beta/gamma".
    """
    asked = settings.model
    builder, listed = _Builder(asked, task_in(settings), settings.seed), _named(asked.name)
    listed += [(name, name) for name in asked.variants if all(name != own for _, own in listed)]
    methods = [
        builder.method(model_name, model, select_name, selector)
        for model_name, model in listed
        for select_name, selector in _named(
            None if _has_selector(model, asked.variants) else asked.select
        )
    ]
    taken = (key for method in methods for key in method.took if key.startswith("params."))
    known = [*(key.removeprefix("params.") for key in taken), *MODELS | REGRESSORS | SELECTORS]
    # The class or path of a model that is not in this run is only idle, as one of our names is.
    for name in (own for own in asked.params.keys() - known if own.islower() and "." not in own):
        raise unknown("model or selector in params:", name, dict.fromkeys(known))
    if not methods:
        raise SettingError("No model is named. Give one, or a variant.")
    if len({method.name for method in methods}) < len(methods):
        raise SettingError(
            "Give each model once. For two of one class, pass a dict of their names."
        )
    beside_signals = any(method.takes_signals for method in methods)
    return [replace(method, beside_signals=beside_signals) for method in methods]


@dataclass(frozen=True)
class _Builder:
    """Makes the pipeline and the grid of each method."""

    asked: Model
    task: PredictionTask
    seed: int

    @property
    def aligns(self) -> bool:
        return self.asked.adapt and bool(self.asked.align)

    def method(self, model_name: str, model: Step, select_name: str, selector: Step) -> Method:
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
        model = variant.model if isinstance(model, str) else model
        final = self._step("model", model_name, model, variant.params, grid)
        steps = self._steps_before(final, selects=selector is not None)
        if selector is not None:
            own = {k: v for k, v in variant.selector_params.items() if k != "n_features"}
            steps.append(("select", self._step("select", select_name, selector, own, grid)))
            took.add(f"params.{self._params_key(select_name, selector)}")
        took.add(f"params.{self._params_key(model_name, model)}")
        if _is_in_catalog(model) and isinstance(final, models.HypergraphClassifier):
            steps.append(("reduce", selection.KernelComponents()))
        method = Method(
            "+".join(filter(None, (select_name, model_name))),
            Pipeline([*steps, ("model", final)]),
            grid,
            self.task,
            bands=variant.bands,
            on=variant.on,
            rebalances=self.aligns and self.asked.rebalance and self.task.kind == "classes",
        )
        if _is_in_catalog(selector):
            by_name = self.asked.params.get(selector.lower(), {})
            if self._set_sizes(method, by_name, variant.selector_params):
                took.add("n_features")
        if _is_in_catalog(model):
            took.add("tune")
        given = {"select": selector, "model": model}
        named = [own for step, own in method.pipeline.steps if _is_in_catalog(given.get(step))]
        if any(key.endswith("class_weight") for own in named for key in own.get_params()):
            took.add("class_weight")
        return replace(method, took=frozenset(took))

    def _steps_before(
        self, final: BaseEstimator, *, selects: bool
    ) -> list[tuple[str, BaseEstimator]]:
        """The steps that see no labels."""
        if on_signals(final):
            if selects:
                raise SettingError(
                    "A selector cannot stand before a model on signals, which needs whole windows. "
                    'Give it to the other models alone, as "grmor+svm".'
                )
            return []
        steps = [("tangent", self._tangent_space(final))]
        if selects or not isinstance(final, (*DEFAULT_MODELS, models.Ensemble)):
            steps.append(("scale", models.Standardize(per_session=self.aligns)))
        return steps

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
        self, step: str, name: str, given: Step, of_variant: Mapping[str, object], grid: Grid
    ) -> BaseEstimator:
        """The estimator. Parameters that are given as lists go into `grid`."""
        if _is_in_catalog(given):
            estimator, usual = self._from_catalog(step, given.lower())
        else:
            own = estimator_at(given, self.asked.folder) if isinstance(given, str) else given
            is_model = step == "model"
            estimator = (
                as_model(own, self.task, self.seed) if is_model else as_selector(own, self.seed)
            )
            switches = _alignments_in(estimator) if self.aligns else []
            usual = dict.fromkeys(switches, True)
        written = self.asked.params.get(self._params_key(name, given), {})
        if _is_in_catalog(given) and given.lower() in MODELS.keys() & SELECTORS.keys():
            # "gfil" names a model and a selector. Its parameters are the model's, but for the size.
            written = {
                k: v for k, v in written.items() if (k == "n_features") == (step == "select")
            }
        called = given if isinstance(given, str) else name
        lists = set_parameters(estimator, usual | dict(written) | dict(of_variant), called)
        grid |= {f"{step}__{key}": values for key, values in lists.items()}
        return estimator

    def _from_catalog(self, step: str, name: str) -> tuple[BaseEstimator, dict[str, object]]:
        """The estimator of this name, and the parameters that the study's settings give it."""
        named = MODELS_FOR[self.task.kind] if step == "model" else SELECTORS
        if name not in named:
            if step == "model" and name in MODELS | REGRESSORS:
                raise wrong_kind(name, self.task)
            raise unknown("model" if step == "model" else "selector", name, named)
        estimator = named[name]()
        known = {key.removeprefix(INNER) for key in estimator.get_params()}
        usual: dict[str, object] = {
            "random_state": self.seed,
            "per_session": self.aligns,
            "class_weight": self.asked.class_weight,
        }
        usual = {key: value for key, value in usual.items() if key in known}
        return estimator, usual | dict(GRIDS[name] if self.asked.tune and step == "model" else {})

    def _params_key(self, name: str, given: Step) -> str:
        """The entry of `params` for a step: its import path or class, or the name of its method."""
        if _is_in_catalog(given):
            is_own_name = name not in MODELS | REGRESSORS | SELECTORS | self.asked.variants
            return name if is_own_name and name in self.asked.params else given.lower()
        path = given if isinstance(given, str) else type(given).__name__
        names = (name, path, path.replace(":", ".").rpartition(".")[2])
        return next((own for own in names if own in self.asked.params), path)


def _alignments_in(model: BaseEstimator) -> list[str]:
    """The parameter `per_session` of each `OnSignals` that a model is or holds."""
    parts = {"": model} | {f"{key}__": part for key, part in model.get_params().items()}
    return [
        f"{key}per_session" for key, part in parts.items() if isinstance(part, models.OnSignals)
    ]


def _is_in_catalog(given: Step) -> TypeGuard[str]:
    return isinstance(given, str) and not is_import_path(given)


def _has_selector(model: Step, variants: Variants) -> bool:
    return isinstance(model, str) and bool(Variant.named(model, variants).selector)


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
