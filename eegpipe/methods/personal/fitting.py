"""Choosing a person's blend by the evidence, and fitting it."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import optimize, special

from eegpipe.core.design.folds import Fold
from eegpipe.core.design.rows import means_by
from eegpipe.core.matrix.grouping import design_of
from eegpipe.core.matrix.matrix import FeatureMatrix
from eegpipe.methods.calibration import Calibration
from eegpipe.methods.fitted import FittedMethod
from eegpipe.methods.new_rows import NewRows
from eegpipe.methods.personal.account import Personalization
from eegpipe.methods.personal.blends import BLENDS, GENERAL, OFFSET_SHARES, Blends, Place
from eegpipe.methods.personal.person import Person, PersonalPart
from eegpipe.methods.personal.rehearsal import TRIALS_A_SUBJECT, Rehearsal
from eegpipe.runtime.errors import InputError, listing

_LEAST_WINDOWS, _LEAST_RATED_TRIALS, _FOLDS = 3, 3, 4
# The own model has its full weight if it is this far above chance on held-out trials. Before any
# are seen, it is taken to be, as surely as so many trials would show it.
_FULL_SKILL, _TRIALS_OF_TRUST = 0.15, 8
_FEW_TRIALS = 2  # of each class
_MOST_SURE = 0.97


class TooLittleError(InputError):
    """The person's labelled rows are too few, or lack a class."""


class _HeldOut(NamedTuple):
    """The scores of all blends and of the own model, for rows that their fold has not seen."""

    person: Person
    scores: np.ndarray
    own: np.ndarray
    fold: np.ndarray

    @property
    def n_each(self) -> float:
        """The trials of each class."""
        return float(self.person.trial.max() + 1) / self.own.shape[1]

    @property
    def say_of_others(self) -> float:
        """How much the training subjects count. A person with many trials speaks for themselves."""
        return min(1.0, _FEW_TRIALS / self.n_each)

    def evidence(self, blends: Blends, rows: np.ndarray | slice = slice(None)) -> np.ndarray:
        trial = pd.factorize(self.person.trial[rows])[0]
        return blends.evidence(self.scores[:, :, rows], self.person.truth[rows], trial)


def personalized(fitted: FittedMethod, features: FeatureMatrix) -> FittedMethod:
    """Return the method fitted to these labelled rows of one person, with its `account`."""
    general, blends = fitted.general, BLENDS[fitted.task.kind]
    truth, new = _truth(general, features), NewRows(features)
    scores = general.scores_in(general.predict(new))
    logits = general.logits(scores) if fitted.task.kind == "classes" else None
    X = general.label_free(new)
    person = Person(X, logits(scores) if logits else scores, truth, features.trial_index)

    held_out = _held_out(person, blends, _folds(features, rated=logits is None))
    place, on_own_trials = _choose(blends, held_out, fitted.rehearsal)
    rehearsed = _rehearsed(fitted.rehearsal, place)
    if not _promises_gain(blends, held_out, on_own_trials, fitted.rehearsal, rehearsed):
        place = GENERAL
    share, weight = float(OFFSET_SHARES[place[0]]), float(blends.own_weights[place[1]])
    if held_out and logits:
        weight *= _trust_in_own_model(held_out)
    part = PersonalPart(person.own_model(blends), weight, share * person.offset(blends), logits)
    blended = part.scores(blends, scores, X)
    own_part = blended - replace(part, weight=0.0).scores(blends, scores, X)
    spreads = [float(own.std(axis=0).mean()) for own in (own_part, blended - own_part)]
    account = Personalization(
        n_trials=int(person.trial.max() + 1),
        n_windows=len(truth),
        offset_share=share,
        own_share=spreads[0] / (sum(spreads) or 1.0),
        measure=blends.measure,
        held_out=on_own_trials,
        rehearsed=rehearsed,
    )
    if place == GENERAL:
        return replace(general, account=account)
    calibration = _calibration(blended, person, account) if logits else None
    return replace(general, personal=part, personal_calibration=calibration, account=account)


def _truth(general: FittedMethod, features: FeatureMatrix) -> np.ndarray:
    """Each row's rating, or the index of its class. Too little of them is refused."""
    labels, n_trials = features.rows["label"], features.trial_index.max() + 1
    if general.task.kind == "ratings":
        ratings = pd.to_numeric(labels, errors="coerce").to_numpy(float)
        if np.isnan(ratings).any():
            raise InputError(
                f"the pipeline predicts ratings, and the labels are {listing(labels.unique())}."
            )
        if n_trials < _LEAST_RATED_TRIALS or not np.ptp(ratings):
            raise TooLittleError(
                f"personalising needs {_LEAST_RATED_TRIALS} trials or more, with different "
                f"ratings. There are {n_trials}, rated {listing(labels.unique())}."
            )
        return ratings
    classes = [str(label) for label in general.model.classes_]
    codes = pd.Index(classes).get_indexer(labels.astype(str))
    if (codes < 0).any():
        raise InputError(
            f"the label {listing(labels[codes < 0].unique())} is none of the pipeline's classes, "
            f"which are {listing(classes)}."
        )
    counts = np.bincount(codes, minlength=len(classes))
    if counts.min() < _LEAST_WINDOWS:
        found = listing(f"{n} of {label}" for label, n in zip(classes, counts, strict=True))
        why = " With one class, a person's offset cannot be told from that class." * (
            len(set(codes)) == 1
        )
        raise TooLittleError(
            f"personalising needs {_LEAST_WINDOWS} labelled windows or more of each class, and "
            f"there are {found}.{why} Record about a minute of each."
        )
    return codes


def _folds(features: FeatureMatrix, *, rated: bool) -> list[Fold]:
    """Whole sessions, or else blocks or trials, so that each fold has every class to learn from."""
    design = design_of(features)
    inner = design.inner_folds(_FOLDS, "session", stratified=not rated)
    folds, n_classes = inner.folds if inner else [], 1 if rated else design.label.max() + 1
    return folds if all(len(set(design.label[f.train])) >= n_classes for f in folds) else []


def _held_out(person: Person, blends: Blends, folds: list[Fold]) -> _HeldOut | None:
    scores, own = [], []
    for fold in folds:
        known, tested = person.take(fold.train), person.take(fold.test)
        own.append(known.own_model(blends).scores(tested.X))
        scores.append(blends.each(tested.general, known.offset(blends), own[-1]))
    if not folds:
        return None
    rows = np.concatenate([fold.test for fold in folds])
    numbers = np.repeat(np.arange(len(folds)), [len(fold.test) for fold in folds])
    return _HeldOut(person.take(rows), np.concatenate(scores, axis=2), np.vstack(own), numbers)


def _choose(
    blends: Blends, held_out: _HeldOut | None, rehearsal: Rehearsal | None
) -> tuple[Place, tuple[float, float] | None]:
    """The blend, and the general and the personalised score on the held-out trials.

    For that score, each fold gets the blend that the other folds would have chosen.
    """
    of_others = np.array(rehearsal.evidence) if rehearsal else 0.0
    if held_out is None:
        return blends.chosen(of_others), None
    of_others = held_out.say_of_others * of_others
    nested = np.empty_like(held_out.own)
    for own in (held_out.fold == number for number in np.unique(held_out.fold)):
        nested[own] = held_out.scores[blends.chosen(of_others + held_out.evidence(blends, ~own))][
            own
        ]
    person = held_out.person
    before, after = (
        float(blends.score(own, person.truth, person.trial)) for own in (person.general, nested)
    )
    return blends.chosen(of_others + held_out.evidence(blends)), (before, after)


def _rehearsed(rehearsal: Rehearsal | None, place: Place) -> tuple[float, float] | None:
    if rehearsal is None:
        return None
    accuracy = np.array(rehearsal.accuracy)
    return float(accuracy[GENERAL]), float(accuracy[place])


def _promises_gain(
    blends: Blends,
    held_out: _HeldOut | None,
    on_own_trials: tuple[float, float] | None,
    rehearsal: Rehearsal | None,
    rehearsed: tuple[float, float] | None,
) -> bool:
    """Unless what was measured shows a loss."""
    gain = 0.0
    if rehearsal and rehearsed:
        gain = TRIALS_A_SUBJECT * rehearsal.n_subjects * (rehearsed[1] - rehearsed[0])
    if held_out and on_own_trials:
        own_gain = held_out.n_each * (on_own_trials[1] - on_own_trials[0])
        gain = own_gain + held_out.say_of_others * gain
    return gain <= 0 if blends.measure == "mae" else gain >= 0


def _trust_in_own_model(held_out: _HeldOut) -> float:
    """From 1 down to 0, as many held-out trials show that it does no better than chance."""
    person, chance = held_out.person, 1 / held_out.own.shape[1]
    skill = BLENDS["classes"].score(held_out.own, person.truth, person.trial) - chance
    n_trials = person.trial.max() + 1
    shown = (n_trials * skill / _FULL_SKILL + _TRIALS_OF_TRUST) / (n_trials + _TRIALS_OF_TRUST)
    return float(np.clip(shown, 0, 1))


def _calibration(blended: np.ndarray, person: Person, account: Personalization) -> Calibration:
    """Probabilities that are on average as sure as the blend is expected to be right.

    Where that was not measured, they are as sure as the general model's.
    """

    def sureness(logits: np.ndarray) -> float:
        return float(
            means_by(special.softmax(logits, axis=1).max(axis=1)[:, None], person.truth).mean()
        )

    n_classes, spread = blended.shape[1], float(blended.std()) or 1.0
    measured = [scores[1] for scores in (account.held_out, account.rehearsed) if scores]
    expected = np.mean(measured) if measured else sureness(person.general)
    wanted = float(np.clip(expected, 1 / n_classes + 0.02, _MOST_SURE))
    found = optimize.minimize_scalar(
        lambda power: (sureness(np.exp(power) * blended / spread) - wanted) ** 2, bounds=(-4, 3)
    )
    return Calibration(float(np.exp(found.x) / spread), [0.0] * n_classes)
