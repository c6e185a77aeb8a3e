"""Fitting pipelines on one set of training rows, with the work that their settings share."""

import copy
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np
from sklearn import config_context
from sklearn.base import BaseEstimator, clone, is_regressor
from sklearn.decomposition import PCA
from sklearn.dummy import DummyClassifier
from sklearn.pipeline import Pipeline
from sklearn.utils.validation import has_fit_parameter

from eegpipe.core.design.design import Design, InnerFolds, Level
from eegpipe.core.design.folds import Fold
from eegpipe.core.matrix.grouping import design_of
from eegpipe.core.matrix.matrix import FeatureMatrix
from eegpipe.methods.task import PredictionTask
from eegpipe.methods.transforms import Transforms
from eegpipe.models.linear import LinearClassifier
from eegpipe.models.multiview import MultiView, MultiViewRegressor
from eegpipe.models.on_views import OnViews
from eegpipe.models.own_code import groups_for
from eegpipe.models.wrapped import unwrapped
from eegpipe.selection.selector import Selector

Setting = Mapping[str, object]

LABEL_FREE_STEPS = ("tangent", "scale")
INNER_FOLDS = 3


class TrainingSet:
    """The rows that a method may learn from.

    Settings share the steps that they leave alike, and a selector ranks once for all its sizes.

    Parameters
    ----------
    rows : FeatureMatrix or Transforms
        The labelled rows.
    task : PredictionTask
    unlabelled : Transforms, optional
        The test rows, where a model may adapt to them. Their labels are removed here.
    level : {"subject", "stimulus", "session", "trial"}
        What the outer folds keep whole, and so the inner ones. Several subjects are never parted.
    design : Design, optional
        That of the labelled rows, if some of it is known already.
    """

    def __init__(
        self,
        rows: FeatureMatrix | Transforms,
        task: PredictionTask,
        unlabelled: Transforms | None = None,
        level: Level = "subject",
        design: Design | None = None,
    ) -> None:
        self.rows = Transforms(rows) if isinstance(rows, FeatureMatrix) else rows
        self.features, self.task, self.level = self.rows.features, task, level
        self.design = design or design_of(self.features)
        self._unlabelled = unlabelled and unlabelled.unlabelled()
        self._steps: dict[tuple[object, ...], tuple[BaseEstimator, BaseEstimator]] = {}
        self._last_model: BaseEstimator | None = None
        self._held_out: tuple[BaseEstimator, list[Fold], np.ndarray] | None = None

    @cached_property
    def inner_folds(self) -> InnerFolds | None:
        """The folds for tuning and calibration, or None if nothing can be held out."""
        return self.design.inner_folds(
            INNER_FOLDS, self.level, stratified=self.task.kind == "classes"
        )

    def alone(self, most_rows: int | None = None) -> "TrainingSet":
        """Return the labelled rows without the unlabelled ones.

        With `most_rows`, every trial is thinned evenly, so that about that many remain.
        """
        alone = copy.copy(self)
        plain = self.rows.logarithms and replace(self.rows.logarithms, whitened=None)
        alone.rows = Transforms(self.features, plain)
        alone._unlabelled, alone._steps = None, {}
        if most_rows is None or len(self.features) <= most_rows:
            return alone
        place = self.features.rows.groupby([self.design.trial, self.design.label]).cumcount()
        kept = np.flatnonzero(place % -(-len(self.features) // most_rows) == 0)
        return TrainingSet(
            alone.rows.take(kept), self.task, None, self.level, self.design.take(kept)
        )

    def of_fold(self, fold: Fold, rows: Transforms) -> "TrainingSet":
        """Return an inner fold's training set. `rows` are those of this one at some stage."""
        unlabelled = self._unlabelled and rows.take(fold.test)
        return TrainingSet(rows.take(fold.train), self.task, unlabelled, self.level)

    def fit(
        self,
        template: Pipeline,
        setting: Setting,
        *,
        warm_start: bool = False,
        to_calibrate: bool = False,
    ) -> Pipeline:
        """Return the pipeline, fitted at this setting.

        With `warm_start`, its model starts from the solution of the last fit. `to_calibrate` says
        that `shared_scores` will be asked for the inner folds.
        """
        names = [name for name, _ in template.steps]
        steps = self._fitted_steps(template.steps[:-1], setting)
        model = clone(template[-1]).set_params(**_of_step(names[-1], setting))
        if warm_start:
            _start_from(self._last_model, model)
        if self._shares_sums(template):
            folds = self.inner_folds.folds if to_calibrate and self.inner_folds else []
            self._held_out = model, folds, self._fit_holding_out(model, steps, folds)
        else:
            model = self._fit_model(model, steps)
        self._last_model = model
        return Pipeline(list(zip(names, [*steps, model], strict=True)))

    def shared_scores(self, fitted: Pipeline, folds: list[Fold]) -> np.ndarray | None:
        """Return the scores of the folds' test rows, if the model gets them without refitting."""
        if not self._shares_sums(fitted):
            return None
        if self._held_out and self._held_out[0] is fitted[-1] and self._held_out[1] is folds:
            return self._held_out[2]
        return self._fit_holding_out(clone(fitted[-1]), transformers_of(fitted), folds)

    def scaled(self, fitted: Pipeline) -> FeatureMatrix:
        """Return the rows after a fitted pipeline's steps that see no labels."""
        scaled = self.rows.after([step for name, step in fitted.steps if name in LABEL_FREE_STEPS])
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
        if self.rows.logarithms and not earlier:
            return self.rows.logarithms.fitted(step)
        X, y = self.rows.after(earlier), self.features.labels
        if isinstance(step, Selector):
            y = self.task.as_classes(y)
        if isinstance(step, PCA) and isinstance(step.n_components, int):
            step.set_params(n_components=min(step.n_components, *np.shape(X)))
        one_class = len(set(y)) < 2
        return step.fit(X, np.arange(len(y)) % 2 if one_class else y)

    def _shares_sums(self, pipeline: Pipeline) -> bool:
        """The default model does, unless a step before it sees labels, or there is one class."""
        label_free = all(name in LABEL_FREE_STEPS for name, _ in pipeline.steps[:-1])
        is_default = type(pipeline[-1]) in (MultiView, MultiViewRegressor)
        return is_default and label_free and bool(self.design.label.any())

    def _fit_holding_out(
        self, model: OnViews, earlier: Sequence[BaseEstimator], folds: list[Fold]
    ) -> np.ndarray:
        if not self.rows.logarithms or len(earlier) != 1:
            return model._fit_holding_out(self.rows.after(earlier), self.features.labels, folds)
        # The model centres the logarithms as it gathers them, which spares the fold a copy.
        X, origin = self.rows.logarithms.and_origin(earlier[0])
        with config_context(assume_finite=True):
            return model._fit_holding_out(X, self.features.labels, folds, origin)

    def _fit_model(self, model: BaseEstimator, earlier: Sequence[BaseEstimator]) -> BaseEstimator:
        X, y = self.rows.after(earlier), self.features.labels
        if len(set(y)) < 2 and not is_regressor(model):  # all that such a fold can teach
            return DummyClassifier().fit(X, y)
        more: dict[str, object] = dict(groups_for(unwrapped(model), self.features, y))
        if self._unlabelled and learns_from_unlabelled(model):
            more["X_unlabeled"] = self._unlabelled.after(earlier)
        return model.fit(X, y, **more)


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
