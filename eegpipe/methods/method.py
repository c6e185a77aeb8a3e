"""A method is what gets a score: a pipeline, and the settings among which tuning chooses."""

import numbers
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, clone
from sklearn.model_selection import ParameterGrid
from sklearn.pipeline import Pipeline

from eegpipe.core.design.rows import IDS, LEVELS, group_index, means_by
from eegpipe.core.matrix.by_options import columns_at, columns_of
from eegpipe.core.matrix.matrix import FeatureMatrix
from eegpipe.core.matrix.signal_grid import SIGNAL, signal_columns
from eegpipe.core.settings.provenance import FeatureOptions
from eegpipe.methods.calibration import CERTAIN, calibrations_of
from eegpipe.methods.class_mix import ClassMix
from eegpipe.methods.column_subsets import Part, Selection, listed_in, selection_of
from eegpipe.methods.fitted import FittedMethod
from eegpipe.methods.held_out import HeldOut, held_out_scores
from eegpipe.methods.personal.rehearsal import Rehearsal
from eegpipe.methods.step_names import kind_of
from eegpipe.methods.task import PredictionTask
from eegpipe.methods.training_set import Setting, TrainingSet
from eegpipe.methods.tuning import best_setting
from eegpipe.models.on_signals import on_signals
from eegpipe.models.on_views import OnViews
from eegpipe.models.tangent import LOG_EUCLIDEAN

Grid = dict[str, list[object]]

# The windows of a trial repeat each other, so in a large study the default's twin needs only some.
_MOST_FOR_TWIN = 2500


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
    features : dict or None
        Its own features with their options, among those of a study. None is all.
    bands, on
        The part of those that belongs to the method.
    subset, subset_name
        A part of those, which is compared with all of them.
    rebalances : bool
        Whether it centres each session, and allows for the session's mix of classes.
    took : frozenset of str
        Which of the settings "select", "n_features", "tune" and "params.<name>" went into it.
    beside_signals : bool
        Whether the study has a model on signals, for which alone the feature `signal` then is.
    """

    name: str
    pipeline: Pipeline
    grid: Grid
    task: PredictionTask
    size: str | None = None
    features: FeatureOptions | None = None
    bands: tuple[str, ...] = ()
    on: Part = ()
    subset: Selection = field(default_factory=dict)
    subset_name: str = ""
    rebalances: bool = False
    took: frozenset[str] = frozenset()
    beside_signals: bool = False

    @cached_property
    def takes_signals(self) -> bool:
        """Whether its model works on the windows' own samples, and so on no other feature."""
        return on_signals(self.pipeline[-1])

    @cached_property
    def unadapted(self) -> Pipeline:
        """The pipeline as it would be without adapting."""
        switches = [name for name in self.pipeline.get_params() if name.endswith("per_session")]
        pipeline = clone(self.pipeline).set_params(**dict.fromkeys(switches, False))
        if isinstance(pipeline[-1], OnViews):
            pipeline.set_params(tangent__metric=LOG_EUCLIDEAN)
        return pipeline

    @cached_property
    def settings(self) -> list[Setting]:
        """Every setting of the grid. Without a grid there is one, which is empty."""
        return list(ParameterGrid(self.grid))

    def fit(
        self, training: TrainingSet, *, calibrate: bool = True, rehearse: bool = False
    ) -> FittedMethod:
        """Tune, fit and calibrate the method. A fold of `evaluate` and `train` both do this.

        With `rehearse`, it also learns what it will need to be fitted to a new person.
        """
        chosen = best_setting(self.pipeline, self.settings, training)
        fitted = self.fit_at(
            chosen or self.settings[0], training, calibrate=calibrate or rehearse, rehearse=rehearse
        )
        return replace(fitted, tuned=chosen is not None)

    def fit_at(
        self,
        setting: Setting,
        training: TrainingSet,
        *,
        calibrate: bool,
        rehearse: bool = False,
        warm_start: bool = False,
    ) -> FittedMethod:
        """Fit the method at one setting of its grid."""
        holds_out = self.task.kind == "classes" and (calibrate or self.rebalances)
        pipeline = training.fit(
            self.pipeline, setting, warm_start=warm_start, to_calibrate=holds_out
        )
        fitted = FittedMethod(_for_new_rows(pipeline), setting=setting)
        if not holds_out:
            return fitted
        if len(pipeline[-1].classes_) < 2:
            return replace(fitted, calibration=dict.fromkeys(("window", "trial"), CERTAIN))
        held_out = held_out_scores(pipeline, training)
        if self.rebalances:
            fitted = self._with_twin(fitted, held_out, training)
        fitted = replace(fitted, calibration=calibrations_of(held_out), held_out=held_out.level)
        if not rehearse:
            return fitted
        scaled, logits = training.scaled(pipeline), fitted.logits(held_out.scores)
        return replace(fitted, rehearsal=Rehearsal.of(scaled, training.design, held_out, logits))

    def _with_twin(
        self, fitted: FittedMethod, held_out: HeldOut, training: TrainingSet
    ) -> FittedMethod:
        """Add the twin that does not adapt, and shift `held_out` as new sessions will be."""
        alone = training.alone(_MOST_FOR_TWIN if isinstance(fitted.model, OnViews) else None)
        twin = alone.fit(self.unadapted, fitted.setting, to_calibrate=True)
        of_twin = held_out_scores(twin, alone)
        mix = ClassMix.fit(held_out, of_twin)
        if (beside := _twin_scores_beside(held_out, of_twin)) is not None:
            scores, rows = held_out.scores, held_out.rows
            for members, (offset, _) in mix.in_each_session(scores, beside, rows):
                scores[members] -= 0.0 if offset is None else offset
        sessions = training.features.rows[list(LEVELS["session"])].to_numpy()
        return replace(
            fitted,
            class_mix=mix,
            unadapted=FittedMethod(_for_new_rows(twin), calibrations_of(of_twin)),
            seen=frozenset(map(tuple, sessions)),
        )

    def outline(self, features: FeatureMatrix) -> dict[str, object]:
        """For a methods section: its steps' classes, how many columns it selects, and of which."""
        classes = {role: kind_of(step) for role, step in self.pipeline.steps}
        own = self.inputs(features[:1]).columns
        sizes = sorted({min(size, len(own)) for size in self.sizes})
        if sizes == [len(own)] and classes["select"] != "PCA":  # it kept every column
            del classes["select"]
        part = [*self.bands, *listed_in(self.on)]
        if (self.features or self.beside_signals) and set(own["feature"]) != set(
            features.columns["feature"]
        ):
            part = [*own["feature"].unique(), *part]
        return {
            "steps": [name for role, name in classes.items() if role != "tangent"],
            "selector": classes.get("select"),
            "sizes": sizes,
            "on": part,
        }

    @property
    def sizes(self) -> list[int]:
        """The numbers of columns that its selector is to keep, if it has one that says."""
        size = self.size or "select__n_features"
        sizes = self.grid.get(size) or [self.pipeline.get_params().get(size)]
        return [int(own) for own in sizes if isinstance(own, numbers.Integral)]

    def own_features(self, features: FeatureMatrix) -> FeatureMatrix:
        """Return the columns that the method would have if it were scored alone."""
        if self.takes_signals:
            return columns_at(features, signal_columns(features.columns))
        if self.features:
            return columns_of(features, self.features)
        others = np.flatnonzero(features.columns["feature"] != SIGNAL)
        return columns_at(features, others) if self.beside_signals and len(others) else features

    def inputs(self, features: FeatureMatrix) -> FeatureMatrix:
        """The columns that this method works on."""
        features = self.own_features(features)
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


def _twin_scores_beside(held_out: HeldOut, of_twin: HeldOut) -> np.ndarray | None:
    """For each held-out row, the twin's mean score in its trial. None unless it has them all."""
    trial = group_index(pd.concat([own.rows[list(IDS)] for own in (of_twin, held_out)]))
    known, wanted = np.split(trial, [len(of_twin.rows)])
    if not np.array_equal(np.unique(known), np.unique(wanted)):
        return None
    return means_by(of_twin.scores, known)[wanted]


def _for_new_rows(pipeline: Pipeline) -> Pipeline:
    """A step around a user's own is only a stand-in for training."""
    steps: list[tuple[str, BaseEstimator]] = []
    for name, step in pipeline.steps:
        is_stand_in = hasattr(step, "steps_for_new_rows")
        steps += step.steps_for_new_rows(name) if is_stand_in else [(name, step)]
    return Pipeline(steps)
