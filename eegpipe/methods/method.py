"""A method is what gets a score: a pipeline, and the settings among which tuning chooses."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

from sklearn.base import clone
from sklearn.model_selection import ParameterGrid
from sklearn.pipeline import Pipeline

from eegpipe import selection
from eegpipe.core.design.rows import LEVELS
from eegpipe.core.matrix.matrix import FeatureMatrix
from eegpipe.methods.calibration import CERTAIN, calibrations_of
from eegpipe.methods.class_mix import ClassMix
from eegpipe.methods.column_subsets import Part, Selection, listed_in, selection_of
from eegpipe.methods.fitted import FittedMethod
from eegpipe.methods.held_out import HeldOut, held_out_scores
from eegpipe.methods.task import PredictionTask
from eegpipe.methods.training_set import Setting, TrainingSet
from eegpipe.methods.tuning import best_setting
from eegpipe.models.wrapped import WrappedClassifier, WrappedRegressor

Grid = dict[str, list[object]]


@dataclass
class Method:
    """A pipeline that is still to be fitted.

    Attributes
    ----------
    name : str
    pipeline : sklearn.pipeline.Pipeline
    grid : dict of str to list
        The values that tuning tries, by the pipeline's parameters.
    task : PredictionTask
    size : str or None
        The parameter that says how many columns its selector keeps.
    bands, on
        The part of the features that belongs to the method.
    subset, subset_name
        A part of those, which is compared with all of them.
    rebalances : bool
        Whether it centres each session, and allows for the session's mix of classes.
    """

    name: str
    pipeline: Pipeline
    grid: Grid
    task: PredictionTask
    size: str | None = None
    bands: tuple[str, ...] = ()
    on: Part = ()
    subset: Selection = field(default_factory=dict)
    subset_name: str = ""
    rebalances: bool = False

    @cached_property
    def settings(self) -> list[Setting]:
        """Every setting of the grid. Without a grid there is one, which is empty."""
        return list(ParameterGrid(self.grid))

    def fit(self, training: TrainingSet, *, calibrate: bool = True) -> FittedMethod:
        """Tune, fit and calibrate the method. A fold of `evaluate` and `train` both do this."""
        chosen = best_setting(self.pipeline, self.settings, training)
        fitted = self.fit_at(chosen or self.settings[0], training, calibrate=calibrate)
        return replace(fitted, tuned=chosen is not None)

    def fit_at(
        self, setting: Setting, training: TrainingSet, *, calibrate: bool, warm_start: bool = False
    ) -> FittedMethod:
        """Fit the method at one setting of its grid."""
        pipeline = training.fit(self.pipeline, setting, warm_start=warm_start)
        fitted = FittedMethod(_for_new_rows(pipeline), setting=setting)
        if self.task.kind != "classes" or not (calibrate or self.rebalances):
            return fitted
        if len(pipeline[-1].classes_) < 2:
            return replace(fitted, calibration=dict.fromkeys(("window", "trial"), CERTAIN))
        held_out = held_out_scores(pipeline, training.scaled(self.pipeline), training)
        if self.rebalances:
            fitted = self._with_twin(fitted, held_out, training)
        return replace(fitted, calibration=calibrations_of(held_out), held_out=held_out.level)

    def _with_twin(
        self, fitted: FittedMethod, held_out: HeldOut, training: TrainingSet
    ) -> FittedMethod:
        """Add the twin that does not adapt, and shift `held_out` as new sessions will be."""
        switches = [name for name in self.pipeline.get_params() if name.endswith("per_session")]
        template = clone(self.pipeline).set_params(**dict.fromkeys(switches, False))
        alone = training.alone()
        twin = alone.fit(template, fitted.setting)
        of_twin = held_out_scores(twin, alone.scaled(template), alone)
        mix = ClassMix.fit(held_out, of_twin)
        if held_out.rows.index.equals(of_twin.rows.index):
            scores, rows = held_out.scores, held_out.rows
            for members, (offset, _) in mix.in_each_session(scores, of_twin.scores, rows):
                scores[members] -= 0.0 if offset is None else offset
        sessions = training.features.rows[list(LEVELS["session"])].to_numpy()
        return replace(
            fitted,
            class_mix=mix,
            unadapted=FittedMethod(twin, calibrations_of(of_twin)),
            seen=frozenset(map(tuple, sessions)),
        )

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
            if key == self.size:
                return "n_features"
            own = key.rpartition("__")[2]
            return f"selector.{own}" if key.startswith("select__") else own

        return {name(key): value for key, value in setting.items()}


def _for_new_rows(pipeline: Pipeline) -> Pipeline:
    """A step that was trained on precomputed values has a counterpart for the features."""
    return Pipeline([(name, getattr(step, "for_new_rows", step)) for name, step in pipeline.steps])
