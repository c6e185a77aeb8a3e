"""Fitting pipelines on one set of training rows, with the work that their settings share."""

import copy
from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np
from sklearn.base import BaseEstimator, clone, is_regressor
from sklearn.decomposition import PCA
from sklearn.dummy import DummyClassifier
from sklearn.pipeline import Pipeline
from sklearn.utils.validation import has_fit_parameter

from eegpipe.core.design.design import Design, InnerFolds, Level
from eegpipe.core.design.folds import Fold
from eegpipe.core.matrix.estimator import Samples
from eegpipe.core.matrix.grouping import design_of
from eegpipe.core.matrix.matrix import FeatureMatrix
from eegpipe.methods.task import PredictionTask
from eegpipe.models.linear import LinearClassifier
from eegpipe.models.own_code import groups_for
from eegpipe.models.wrapped import unwrapped
from eegpipe.selection.selector import Selector

Setting = Mapping[str, object]

LABEL_FREE_STEPS = ("tangent", "scale")
INNER_FOLDS = 3


class Transforms:
    """Rows, and what fitted steps make of them. Pipelines that begin alike share that work."""

    def __init__(self, features: FeatureMatrix) -> None:
        self.features = features
        # The steps are kept with their result, so that their ids stay theirs.
        self._done: dict[tuple[int, ...], tuple[Sequence[BaseEstimator], Samples]] = {}

    def after(self, steps: Sequence[BaseEstimator]) -> Samples:
        """Return the rows as they leave the last of these steps."""
        if not steps:
            return self.features
        key = tuple(map(id, steps))
        if key not in self._done:
            self._done[key] = steps, steps[-1].transform(self.after(steps[:-1]))
        return self._done[key][1]


class TrainingSet:
    """The rows that a method may learn from.

    Settings share the steps that they leave alike, and a selector ranks once for all its sizes.

    Parameters
    ----------
    features : FeatureMatrix
        The labelled rows.
    task : PredictionTask
    unlabelled : FeatureMatrix, optional
        The test rows, where a model may adapt to them. Their labels are removed here.
    level : {"subject", "stimulus", "session", "trial"}
        What the outer folds keep whole, and so the inner ones. Several subjects are never parted.
    """

    def __init__(
        self,
        features: FeatureMatrix,
        task: PredictionTask,
        unlabelled: FeatureMatrix | None = None,
        level: Level = "subject",
    ) -> None:
        self.features, self.task, self.level = features, task, level
        self._labelled = Transforms(features)
        self._unlabelled = None if unlabelled is None else Transforms(without_labels(unlabelled))
        self._steps: dict[tuple[object, ...], tuple[BaseEstimator, BaseEstimator]] = {}
        self._last_model: BaseEstimator | None = None

    @cached_property
    def design(self) -> Design:
        """Which of the rows belong together."""
        return design_of(self.features)

    @cached_property
    def inner_folds(self) -> InnerFolds | None:
        """The folds for tuning and calibration, or None if nothing can be held out."""
        return self.design.inner_folds(
            INNER_FOLDS, self.level, stratified=self.task.kind == "classes"
        )

    def alone(self) -> "TrainingSet":
        """Return the labelled rows without the unlabelled ones."""
        alone = copy.copy(self)
        alone._labelled, alone._unlabelled, alone._steps = Transforms(self.features), None, {}
        return alone

    def of_fold(self, fold: Fold, features: FeatureMatrix) -> "TrainingSet":
        """Return an inner fold's training set. `features` are these rows at some stage."""
        unlabelled = None if self._unlabelled is None else features[fold.test]
        return TrainingSet(features[fold.train], self.task, unlabelled, self.level)

    def fit(self, template: Pipeline, setting: Setting, *, warm_start: bool = False) -> Pipeline:
        """Return the pipeline, fitted at this setting.

        With `warm_start`, its model starts from the solution of the last fit.
        """
        names = [name for name, _ in template.steps]
        steps = self._fitted_steps(template.steps[:-1], setting)
        model = clone(template[-1]).set_params(**_of_step(names[-1], setting))
        if warm_start:
            _start_from(self._last_model, model)
        self._last_model = self._fit_model(model, steps)
        return Pipeline(list(zip(names, [*steps, self._last_model], strict=True)))

    def scaled(self, template: Pipeline) -> FeatureMatrix:
        """Return the rows after the steps that see no labels."""
        leading = [(name, step) for name, step in template.steps if name in LABEL_FREE_STEPS]
        scaled = self._labelled.after(self._fitted_steps(leading, {}))
        assert isinstance(scaled, FeatureMatrix)
        return scaled

    def _fitted_steps(
        self, templates: Sequence[tuple[str, BaseEstimator]], setting: Setting
    ) -> list[BaseEstimator]:
        fitted: list[BaseEstimator] = []
        for name, template in templates:
            own, size = _of_step(name, setting), None
            if isinstance(template, Selector) and template._ranks_once:
                size = own.pop("n_features", None)
            key = (*map(id, fitted), id(template), str(own))
            if key not in self._steps:
                step = self._fit_step(clone(template).set_params(**own), fitted)
                self._steps[key] = template, step
            if size is not None and (*key, size) not in self._steps:
                step = copy.copy(self._steps[key][1]).set_params(n_features=size)
                self._steps[*key, size] = template, step
            fitted.append(self._steps[key if size is None else (*key, size)][1])
        return fitted

    def _fit_step(self, step: BaseEstimator, earlier: Sequence[BaseEstimator]) -> BaseEstimator:
        X, y = self._labelled.after(earlier), self.features.labels
        if isinstance(step, Selector):
            y = self.task.as_classes(y)
        if isinstance(step, PCA) and isinstance(step.n_components, int):
            step.set_params(n_components=min(step.n_components, *np.shape(X)))
        one_class = len(set(y)) < 2
        return step.fit(X, np.arange(len(y)) % 2 if one_class else y)

    def _fit_model(self, model: BaseEstimator, earlier: Sequence[BaseEstimator]) -> BaseEstimator:
        X, y = self._labelled.after(earlier), self.features.labels
        if len(set(y)) < 2 and not is_regressor(model):  # all that such a fold can teach
            return DummyClassifier().fit(X, y)
        more: dict[str, object] = dict(groups_for(unwrapped(model), self.features, y))
        if self._unlabelled and learns_from_unlabelled(model):
            more["X_unlabeled"] = self._unlabelled.after(earlier)
        return model.fit(X, y, **more)


def without_labels(features: FeatureMatrix) -> FeatureMatrix:
    """Return the rows as a step may see those that it is tested on."""
    unlabelled = features.with_values(features.values)
    unlabelled.rows["label"] = None
    return unlabelled


def learns_from_unlabelled(model: BaseEstimator) -> bool:
    """Whether the model can learn from test rows without their labels."""
    return bool(has_fit_parameter(unwrapped(model), "X_unlabeled"))


def transformers_of(pipeline: Pipeline) -> list[BaseEstimator]:
    """Return the steps before the model."""
    return [step for _, step in pipeline.steps[:-1] if step not in (None, "passthrough")]


def _of_step(name: str, setting: Setting) -> dict[str, object]:
    prefix = f"{name}__"
    return {k.removeprefix(prefix): value for k, value in setting.items() if k.startswith(prefix)}


def _start_from(earlier: BaseEstimator | None, model: BaseEstimator) -> None:
    """Only our convex models, whose optimum does not depend on where they start."""
    if isinstance(model, LinearClassifier) and "warm_start" in model.get_params():
        model.set_params(warm_start=True)
        model._weights = getattr(earlier, "_weights", None)
