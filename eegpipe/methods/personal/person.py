"""A person's labelled rows, their own model, and what is added to a general method for them."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, is_regressor

from eegpipe.core.matrix.estimator import Samples
from eegpipe.core.matrix.matrix import FeatureMatrix
from eegpipe.methods.personal.blends import Blends

# Probabilities below this say no more than that a class is unlikely.
_LEAST_PROBABILITY = 0.01


@dataclass(frozen=True)
class OwnModel:
    """A model of the person's own, on rows that are centred on theirs."""

    model: BaseEstimator
    centre: np.ndarray

    def scores(self, X: Samples) -> np.ndarray:
        """Return a score for each row and class, or a column of ratings."""
        centred = _centred(X, self.centre)
        if is_regressor(self.model):
            return self.model.predict(centred)[:, None]
        return self.model.class_scores(centred)


@dataclass(frozen=True)
class Person:
    """Labelled rows of one person.

    Attributes
    ----------
    X : FeatureMatrix or ndarray
        The rows after the general pipeline's steps that see no labels.
    general : ndarray
        The general model's scores, as `Blends` takes them.
    truth, trial : ndarray
        As `Blends` takes them.
    """

    X: Samples
    general: np.ndarray
    truth: np.ndarray
    trial: np.ndarray

    def take(self, rows: np.ndarray) -> Self:
        """Return some of the rows."""
        X = self.X[rows] if isinstance(self.X, FeatureMatrix) else np.asarray(self.X)[rows]
        return type(self)(
            X, self.general[rows], self.truth[rows], pd.factorize(self.trial[rows])[0]
        )

    def offset(self, blends: Blends) -> np.ndarray:
        """Return by how much the general model's scores are off."""
        return blends.offset(self.general, self.truth, self.trial)

    def own_model(self, blends: Blends) -> OwnModel:
        """Fit the person's own model."""
        centre = np.asarray(self.X).mean(axis=0)
        return OwnModel(blends.own_model().fit(_centred(self.X, centre), self.truth), centre)


@dataclass(frozen=True)
class Logits:
    """Turns a classifier's scores into logits that sum to 0, by its calibration's `slope`."""

    slope: float
    of_probabilities: bool

    @classmethod
    def for_scores(cls, scores: np.ndarray, slope: float | None, *, probabilities: bool) -> Self:
        """Logits that span as much as `slope` makes these scores span, or 1 without a slope."""
        spread = float((scores - scores.mean(axis=1, keepdims=True)).std())
        wanted = 1.0 if slope is None else slope * spread
        return cls(wanted / (float(cls(1.0, probabilities)(scores).std()) or 1.0), probabilities)

    def __call__(self, scores: np.ndarray) -> np.ndarray:
        """Return the logits."""
        if self.of_probabilities:  # allowing for a session's mix can take them below 0
            scores = np.log(np.maximum(scores, 0.0) + _LEAST_PROBABILITY)
        return self.slope * (scores - scores.mean(axis=1, keepdims=True))


@dataclass(frozen=True)
class PersonalPart:
    """What makes a general method a person's.

    Attributes
    ----------
    own : OwnModel
    weight : float
        That of the own model.
    shift : ndarray
        What is taken from the general model's logits, or from its rating.
    logits : Logits or None
        None for ratings.
    """

    own: OwnModel
    weight: float
    shift: np.ndarray
    logits: Logits | None

    def scores(self, blends: Blends, general: np.ndarray, X: Samples) -> np.ndarray:
        """Return the blend, given the general model's scores and the rows as `Person` has them."""
        general = self.logits(general) if self.logits else general
        return blends.blended(general - self.shift, self.own.scores(X), self.weight)

    def to_dict(self) -> dict[str, object]:
        """Return all but the own model's estimator, for JSON."""
        return {
            "centre": self.own.centre.tolist(),
            "weight": self.weight,
            "shift": self.shift.tolist(),
            "logits": self.logits and vars(self.logits),
        }

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any], model: BaseEstimator) -> Self:
        """Rebuild what `to_dict` gave."""
        return cls(
            OwnModel(model, np.array(stored["centre"])),
            stored["weight"],
            np.array(stored["shift"]),
            stored["logits"] and Logits(**stored["logits"]),
        )


def _centred(X: Samples, centre: np.ndarray) -> Samples:
    values = np.asarray(X) - centre
    return X.with_values(values) if isinstance(X, FeatureMatrix) else values
