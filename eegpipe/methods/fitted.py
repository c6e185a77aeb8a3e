"""A fitted method. A fold of `evaluate` and a saved pipeline both predict through it."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from itertools import takewhile
from typing import Any, Self, TypeVar

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator
from sklearn.pipeline import Pipeline

from eegpipe.core.design.design import Level
from eegpipe.core.design.rows import LEVELS
from eegpipe.core.matrix.estimator import Samples
from eegpipe.methods.calibration import Calibration
from eegpipe.methods.class_mix import ClassMix
from eegpipe.methods.new_rows import NewRows
from eegpipe.methods.personal.account import Personalization
from eegpipe.methods.personal.blends import BLENDS
from eegpipe.methods.personal.person import Logits, PersonalPart
from eegpipe.methods.personal.rehearsal import Rehearsal
from eegpipe.methods.task import PredictionTask, task_of
from eegpipe.methods.training_set import LABEL_FREE_STEPS, Setting, transformers_of
from eegpipe.models.on_signals import OnSignals
from eegpipe.models.own_code import parts_of
from eegpipe.runtime.errors import listing

ADAPTED, ONE_CLASS = "adapted", "chance_of_one_class"

_AGREEING = 0.95

T = TypeVar("T")


@dataclass(frozen=True)
class FittedMethod:
    """Fitted steps, with what was learnt from training rows that were held out of them.

    Attributes
    ----------
    pipeline : sklearn.pipeline.Pipeline
    calibration : mapping of str to Calibration
        For the scores of a "window", and for the mean scores of a "trial". Without it there are no
        probabilities.
    class_mix : ClassMix or None
        For a pipeline that centres each session, and allows for its mix of classes.
    unadapted : FittedMethod or None
        Its twin that centres nothing, which predicts the sessions that seem to hold one class.
    setting : mapping
        The setting of the grid that was fitted.
    tuned : bool
        False if there was a grid, and nothing could be held out to choose from it.
    held_out : {"subject", "session", "block", "trial"} or None
        What the calibration held out.
    seen : frozenset of tuple
        The (subject, session) of the training rows, which are not centred anew.
    completes_bad_channels : bool
        Whether covariances are completed for the channels that cleaning interpolated. A saved
        pipeline of version 1 does that only for those which a recording lacks.
    rehearsal : Rehearsal or None
        What personalising did for the training subjects.
    personal, personal_calibration : PersonalPart or None, Calibration or None
        What is added for one person, and the calibration of the scores that result.
    account : Personalization or None
        What personalising did for that person, also if it has added nothing.
    """

    pipeline: Pipeline
    calibration: Mapping[str, Calibration] = field(default_factory=dict)
    class_mix: ClassMix | None = None
    unadapted: "FittedMethod | None" = None
    setting: Setting = field(default_factory=dict)
    tuned: bool = True
    held_out: Level | None = None
    seen: frozenset[tuple[str, str]] = frozenset()
    completes_bad_channels: bool = True
    rehearsal: Rehearsal | None = None
    personal: PersonalPart | None = None
    personal_calibration: Calibration | None = None
    account: Personalization | None = None

    @property
    def general(self) -> Self:
        """The method as it was trained, before it was fitted to any person."""
        return replace(self, personal=None, personal_calibration=None, account=None)

    @property
    def model(self) -> BaseEstimator:
        """The last step."""
        return self.pipeline[-1]

    @property
    def task(self) -> PredictionTask:
        """Whether it predicts classes or ratings."""
        return task_of(self.model)

    @property
    def adapts(self) -> bool:
        """Whether a step standardises each session on its own."""
        steps = [step for _, step in self.pipeline.steps]
        held = (part for part in parts_of(self.model) if isinstance(part, OnSignals))
        return any(getattr(step, "per_session", False) for step in (*steps, *held))

    def predict(self, new: NewRows) -> pd.DataFrame:
        """Return each row's `prediction`, and its score and probability for each class.

        A session of one class gets the predictions of the twin, as the column `adapted` says.
        """
        if self.personal:
            return self._for_the_person(self.general.predict(new), new)
        table = self.task.outputs(self.model, self._model_input(new))
        if not (self.class_mix and self.unadapted):
            return self._with_probabilities(table, "window")
        twin = self.unadapted.predict(new)
        table, adapted, one_class = self._for_each_mix(table, twin, new.features.rows)
        table = self._with_probabilities(table, "window").where(pd.Series(adapted), twin, axis=0)
        return table.assign(**{ADAPTED: adapted, ONE_CLASS: one_class})

    def decide(self, new: NewRows) -> np.ndarray:
        """Return the column `prediction` of `predict` alone, which in a large grid is quicker."""
        if self.class_mix or self.personal:
            return self.predict(new)["prediction"].to_numpy()
        return self.model.predict(self._model_input(new))

    def pool(self, windows: pd.DataFrame, groups: np.ndarray) -> pd.DataFrame:
        """Return a row for each group of what `predict` gave, from the mean of its scores."""
        pooled = self.task.pool(windows, groups, self.model)
        table = self._with_probabilities(pooled, "trial")
        if not self.unadapted:
            return table
        adapted = windows[ADAPTED].groupby(groups).all().reset_index(drop=True)
        of_twin = table if self.personal else self.unadapted._with_probabilities(pooled, "trial")
        return table.where(adapted, of_twin, axis=0).assign(**{ADAPTED: adapted})

    def scores_in(self, table: pd.DataFrame) -> np.ndarray:
        """Return the scores in what `predict` gave, or its ratings as one column."""
        n_classes = len(getattr(self.model, "classes_", ()))
        return (table.iloc[:, 1 : 1 + n_classes] if n_classes else table).to_numpy(float)

    def logits(self, scores: np.ndarray) -> Logits:
        """Return what turns scores such as these into calibrated logits."""
        calibration = self.calibration.get("window")
        return Logits.for_scores(
            scores,
            calibration.slope if calibration else None,
            probabilities=hasattr(self.model, "predict_proba"),
        )

    def label_free(self, new: NewRows) -> Samples:
        """Return the rows after the first steps, which see no labels."""
        leading = takewhile(lambda step: step[0] in LABEL_FREE_STEPS, self.pipeline.steps[:-1])
        return new.after([step for _, step in leading], by_cleaning=self.completes_bad_channels)

    def stored_parts(self) -> tuple[dict[str, Pipeline], list[dict[str, object]]]:
        """Return the fitted steps by their role, and for JSON what was learnt.

        That has an entry for the method itself, and one for any twin.
        """
        parts = {
            **self.calibration,
            "mix": self.class_mix,
            "rehearsal": self.rehearsal,
            "personal_calibration": self.personal_calibration,
            "account": self.account,
        }
        learnt: dict[str, object] = {name: asdict(part) for name, part in parts.items() if part}
        pipelines = {"steps": self.pipeline}
        if self.personal:
            learnt["personal"] = self.personal.to_dict()
            pipelines["personal"] = Pipeline([("model", self.personal.own.model)])
        if not self.unadapted:
            return pipelines, [learnt]
        pipelines["unadapted"] = self.unadapted.pipeline
        return pipelines, [learnt, *self.unadapted.stored_parts()[1]]

    @classmethod
    def from_stored(
        cls, pipelines: Mapping[str, Pipeline], learnt: Sequence[Mapping[str, Any]], **fields: Any
    ) -> Self:
        """Rebuild what `stored_parts` gave. To a saved pipeline, every session is new."""
        own, twin, personal = learnt[0], pipelines.get("unadapted"), pipelines.get("personal")

        def part(name: str, kind: type[T]) -> T | None:
            return kind(**own[name]) if name in own else None

        return cls(
            pipelines["steps"],
            {unit: Calibration(**own[unit]) for unit in ("window", "trial") if unit in own},
            part("mix", ClassMix),
            cls.from_stored({"steps": twin}, learnt[1:], **fields) if twin else None,
            rehearsal=part("rehearsal", Rehearsal),
            personal=PersonalPart.from_dict(own["personal"], personal[-1]) if personal else None,
            personal_calibration=part("personal_calibration", Calibration),
            account=part("account", Personalization),
            **fields,
        )

    def _for_the_person(self, general: pd.DataFrame, new: NewRows) -> pd.DataFrame:
        assert self.personal is not None
        blends = BLENDS[self.task.kind]
        scores = self.personal.scores(blends, self.scores_in(general), self.label_free(new))
        if not self.personal.logits:
            return general.assign(prediction=scores[:, 0])
        table = pd.DataFrame(scores, columns=general.columns[1 : 1 + scores.shape[1]])
        table.insert(0, "prediction", self.model.classes_[scores.argmax(axis=1)])
        of_adapting = general.filter([ADAPTED, ONE_CLASS])
        return pd.concat([self._with_probabilities(table, "window"), of_adapting], axis=1)

    def _model_input(self, new: NewRows) -> Samples:
        return new.after(transformers_of(self.pipeline), by_cleaning=self.completes_bad_channels)

    def _with_probabilities(self, table: pd.DataFrame, unit: str) -> pd.DataFrame:
        if not (calibration := self.personal_calibration or self.calibration.get(unit)):
            return table
        probabilities = calibration.probabilities(table.iloc[:, 1:].to_numpy(float))
        names = [f"probability_{label}" for label in self.model.classes_]
        return pd.concat([table, pd.DataFrame(probabilities, columns=names)], axis=1)

    def _for_each_mix(
        self, table: pd.DataFrame, twin: pd.DataFrame, rows: pd.DataFrame
    ) -> tuple[pd.DataFrame, np.ndarray, np.ndarray]:
        """Undo the shift that each new session's mix of classes caused.

        Also returns whether each row is adapted to, and how likely its session holds one class.
        """
        assert self.class_mix is not None
        classes, names = self.model.classes_, table.columns[1:]
        scores, predicted = (
            table[names].to_numpy(float, copy=True),
            table["prediction"].to_numpy(copy=True),
        )
        # A model with a rule of its own, such as a threshold, keeps to it.
        by_scores = np.mean(predicted == classes[scores.argmax(axis=1)]) > _AGREEING
        adapted, one_class = np.ones(len(rows), dtype=bool), np.zeros(len(rows))
        sessions = rows[list(LEVELS["session"])].to_numpy()
        inferred = self.class_mix.in_each_session(scores, twin[names].to_numpy(float), rows)
        for members, (offset, doubt) in inferred:
            if tuple(sessions[members[0]]) in self.seen:
                continue
            adapted[members], one_class[members] = offset is not None, doubt
            if offset is not None and by_scores:
                scores[members] -= offset
                predicted[members] = classes[scores[members].argmax(axis=1)]
        shifted = pd.DataFrame({"prediction": predicted} | dict(zip(names, scores.T, strict=True)))
        return shifted, adapted, one_class


def one_class_notices(rows: pd.DataFrame) -> list[str]:
    """Say that these rows were predicted without adapting.

    Where a session's labels show a mix, the model was only cautious, and the column says enough.
    """
    sessions = rows["label"].groupby([rows[field] for field in LEVELS["session"]])
    if (rows := rows[sessions.transform("nunique").to_numpy() < 2]).empty:
        return []
    named = (rows["recording"] != "").all()
    names = rows["recording"] if named else "subject " + rows["subject"]
    return [
        f"Adapting needs a mix of classes, and {listing(names.unique(), limit=4)} may hold only "
        "one. Such a session is predicted without adapting."
    ]
