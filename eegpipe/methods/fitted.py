"""What lies between a model's scores and its predictions: probabilities, and a session's mix."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, is_regressor

from eegpipe.core.design.rows import LEVELS, group_index, group_members, means_by
from eegpipe.core.matrix.estimator import Samples
from eegpipe.methods.calibration import Calibration
from eegpipe.methods.class_mix import ClassMix, Inferred
from eegpipe.methods.held_out import HeldOut, held_out_scores
from eegpipe.methods.model_outputs import predictions_of
from eegpipe.methods.tuning import Fit
from eegpipe.runtime.errors import listing

ADAPTED, ONE_CLASS = "adapted", "chance_of_one_class"

_AGREEING = 0.95


@dataclass(frozen=True)
class Judge:
    """What was learnt from held-out training rows. A pipeline of version 1 has none of it.

    Attributes
    ----------
    window, trial : Calibration or None
        For a window's scores, and for the mean scores of a trial.
    mix : ClassMix or None
        For a pipeline that centres each session, and allows for its mix of classes.
    held_out : {"subject", "session", "trial"} or None
        What was held out. None if nothing could be.
    seen : set of tuple
        The (subject, session) of the training rows, which are not centred anew.
    """

    window: Calibration | None = None
    trial: Calibration | None = None
    mix: ClassMix | None = None
    held_out: str | None = None
    seen: frozenset[tuple[str, str]] = field(default=frozenset())

    @classmethod
    def each_of(cls, fits: Sequence[Fit], *, adapt: bool, group: str | None) -> list[Self]:
        """Return the judge of a fit, and of its twin that does not adapt, if that follows it."""
        if is_regressor(fits[0].pipeline[-1]):
            return [cls()]
        if len(fits[0].pipeline[-1].classes_) < 2:
            return [cls(Calibration(0.0, [0.0]), Calibration(0.0, [0.0]))] * len(fits)
        own = held_out_scores(fits[0], adapt=adapt, group=group)
        if len(fits) == 1:
            return [cls._calibrated_on(own)]
        twin = held_out_scores(fits[1], adapt=False, group=group)
        mix = ClassMix.fit(own, twin)
        if own.rows.index.equals(twin.rows.index):
            for members, (offset, _) in _offsets(mix, own.scores, twin.scores, own.rows):
                own.scores[members] -= 0.0 if offset is None else offset
        seen = frozenset(map(tuple, fits[0].scaled.rows[list(LEVELS["session"])].to_numpy()))
        return [replace(cls._calibrated_on(own), mix=mix, seen=seen), cls._calibrated_on(twin)]

    @classmethod
    def _calibrated_on(cls, held_out: HeldOut) -> Self:
        scores, codes, rows, level = held_out
        trial = group_index(rows)
        first = np.unique(trial, return_index=True)[1]
        return cls(
            Calibration.fit(scores, codes, len(first)),
            Calibration.fit(means_by(scores, trial), codes[first], len(first)),
            held_out=level,
        )

    def predictions(
        self, model: BaseEstimator, X: Samples, rows: pd.DataFrame, twin: pd.DataFrame | None
    ) -> pd.DataFrame:
        """Return each row's `prediction`, and its score and probability for each class.

        A session of one class gets the predictions of the `twin`, as the column `adapted` says.
        """
        table, classes = predictions_of(model, X), getattr(model, "classes_", np.empty(0))
        names, adapted = table.columns[1:], np.ones(len(rows), dtype=bool)
        scores, one_class = table[names].to_numpy(float, copy=True), np.zeros(len(rows))
        if self.mix and twin is not None:
            predicted, of_twin = (
                table["prediction"].to_numpy(copy=True),
                twin[names].to_numpy(float),
            )
            # A model with a rule of its own, such as a threshold, keeps to it.
            by_scores = np.mean(predicted == classes[scores.argmax(axis=1)]) > _AGREEING
            for members, (offset, doubt) in _offsets(self.mix, scores, of_twin, rows, self.seen):
                adapted[members], one_class[members] = offset is not None, doubt
                if offset is not None and by_scores:
                    scores[members] -= offset
                    predicted[members] = classes[scores[members].argmax(axis=1)]
            table = pd.DataFrame(
                {"prediction": predicted} | dict(zip(names, scores.T, strict=True))
            )
        if self.window:
            table[[f"probability_{c}" for c in classes]] = self.window.probabilities(scores)
        if twin is None:
            return table
        return table.where(pd.Series(adapted), twin, axis=0).assign(
            **{ADAPTED: adapted, ONE_CLASS: one_class}
        )

    def to_dict(self) -> dict[str, object]:
        """Return it for JSON, less `seen`: to a saved pipeline, every session is new."""
        parts = {"window": self.window, "trial": self.trial, "mix": self.mix}
        return {name: vars(part) for name, part in parts.items() if part}

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> Self:
        """Rebuild what `to_dict` gave."""
        kinds = {"window": Calibration, "trial": Calibration, "mix": ClassMix}
        return cls(**{name: kinds[name](**part) for name, part in stored.items()})


def judged(
    steps: Sequence[tuple[Judge, BaseEstimator, Samples]], rows: pd.DataFrame
) -> pd.DataFrame:
    """Return the predictions of a (judge, model, input), helped by any twin after it."""
    (judge, model, X), *twin = steps
    return judge.predictions(model, X, rows, judged(twin, rows) if twin else None)


def one_class_notice(rows: pd.DataFrame) -> str:
    """Say that these rows were predicted without adapting."""
    named = (rows["recording"] != "").all()
    names = rows["recording"] if named else "subject " + rows["subject"]
    return (
        f"Adapting needs a mix of classes, and {listing(names.unique(), limit=4)} may hold only "
        "one. Such a session is predicted without adapting."
    )


def _offsets(
    mix: ClassMix,
    scores: np.ndarray,
    twin: np.ndarray,
    rows: pd.DataFrame,
    seen: frozenset[tuple[str, str]] = frozenset(),
) -> Iterator[tuple[np.ndarray, Inferred]]:
    """The row numbers of each new session, with what is inferred of it."""
    ids, trials = rows[list(LEVELS["session"])].to_numpy(), group_index(rows)
    for members in group_members(rows, LEVELS["session"]):
        if tuple(ids[members[0]]) not in seen:
            trial = np.unique(trials[members], return_inverse=True)[1]
            yield members, mix.infer(scores[members], twin[members], trial)
