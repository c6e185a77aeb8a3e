"""The ways to blend a general model with a person's own, and the evidence for each.

A blend takes a share of the person's offset from the general model's scores, and adds the scores
of their own model at some weight. All blends lie on one grid, whose first is the general model.
"""

from abc import ABC, abstractmethod
from typing import ClassVar

import numpy as np
from scipy import special
from sklearn.base import BaseEstimator

from eegpipe.core.design.rows import means_by
from eegpipe.models import MultiView, MultiViewRegressor

OFFSET_SHARES = np.linspace(0, 1, 5)
Place = tuple[int, int]
"""Where a blend is on the grid: the number of its share of the offset, and of its weight."""

GENERAL: Place = (0, 0)
# Before any evidence, the place is normal around a cautious blend, with these deviations.
_PRIOR_DEVIATIONS = (1.5, 2.0)
# The log odds for a blend that is right on one trial of each class, against one that is wrong.
_NATS_PER_HIT = 5.0
# The variance of an offset from one day to the next, as a share of that between windows.
_DRIFT = 0.25


class Blends(ABC):
    """What differs between classes and ratings.

    Scores are (rows, classes), or (rows, 1) for ratings. Those of all blends have the two axes of
    the grid in front. `truth` is the index of each row's class, or its rating, and `trial` numbers
    the rows' trials from 0.
    """

    measure: ClassVar[str]
    own_weights: ClassVar[np.ndarray]
    cautious: ClassVar[Place]

    @abstractmethod
    def own_model(self) -> BaseEstimator:
        """Return the model that is fitted to the person."""

    @abstractmethod
    def offset(self, general: np.ndarray, truth: np.ndarray, trial: np.ndarray) -> np.ndarray:
        """Return by how much the general model's scores are off for the person."""

    @abstractmethod
    def blended(
        self, general: np.ndarray, own: np.ndarray, weight: np.ndarray | float
    ) -> np.ndarray:
        """Return the two models' scores together."""

    @abstractmethod
    def score(self, scores: np.ndarray, truth: np.ndarray, trial: np.ndarray) -> np.ndarray:
        """Return the `measure`."""

    @abstractmethod
    def evidence(self, scores: np.ndarray, truth: np.ndarray, trial: np.ndarray) -> np.ndarray:
        """Return a logarithm of how much these held-out scores speak for each blend."""

    def each(self, general: np.ndarray, offset: np.ndarray, own: np.ndarray) -> np.ndarray:
        """Return the scores of all blends."""
        shifted = general - OFFSET_SHARES[:, None, None, None] * offset
        return self.blended(shifted, own, self.own_weights[:, None, None])

    def chosen(self, evidence: np.ndarray | float) -> Place:
        """Return the blend nearest to the posterior mean, which is steadier than the best."""
        places = np.indices((len(OFFSET_SHARES), len(self.own_weights)))
        distances = (places.T - self.cautious) / _PRIOR_DEVIATIONS
        belief = special.softmax(evidence - 0.5 * np.sum(distances**2, axis=-1).T)
        share, weight = np.rint(np.tensordot(places, belief)).astype(int).tolist()
        return share, weight


class BlendsOfClasses(Blends):
    """The general model's scores are calibrated logits, so a weak model yields by itself."""

    measure = "balanced_accuracy"
    own_weights = np.array([0, 0.5, 1, 2, 4, 8, 16, 32])
    cautious = (2, 3)

    def own_model(self) -> BaseEstimator:
        return MultiView(class_weight="balanced")

    def offset(self, general: np.ndarray, truth: np.ndarray, trial: np.ndarray) -> np.ndarray:
        """It is shrunk towards 0, as a part of a small one is only the drift of these trials."""
        offset, scatter = _class_weights(truth) @ general, _scatter(general, truth).item()
        size = np.mean(offset**2)
        return offset * size / (size + _DRIFT * scatter**2)

    def blended(
        self, general: np.ndarray, own: np.ndarray, weight: np.ndarray | float
    ) -> np.ndarray:
        return general + weight * (own - own.mean(axis=-1, keepdims=True))

    def score(self, scores: np.ndarray, truth: np.ndarray, trial: np.ndarray) -> np.ndarray:
        return (scores.argmax(axis=-1) == truth) @ _class_weights(truth)

    def evidence(self, scores: np.ndarray, truth: np.ndarray, trial: np.ndarray) -> np.ndarray:
        """A hit counts by its margin, as a few windows' plain hits are too noisy to choose by."""
        shares = special.softmax(scores / _scatter(scores, truth), axis=-1)
        hits = shares[..., np.arange(len(truth)), truth] @ _class_weights(truth)
        return _NATS_PER_HIT * (trial.max() + 1) / len(np.unique(truth)) * hits


class BlendsOfRatings(Blends):
    """The weight is the own model's share of the rating. Each trial counts once."""

    measure = "mae"
    own_weights = np.linspace(0, 0.875, 8)
    cautious = (3, 1)

    def own_model(self) -> BaseEstimator:
        return MultiViewRegressor()

    def offset(self, general: np.ndarray, truth: np.ndarray, trial: np.ndarray) -> np.ndarray:
        return means_by(general - truth[:, None], trial).mean(axis=0)

    def blended(
        self, general: np.ndarray, own: np.ndarray, weight: np.ndarray | float
    ) -> np.ndarray:
        return (1 - weight) * general + weight * own

    def score(self, scores: np.ndarray, truth: np.ndarray, trial: np.ndarray) -> np.ndarray:
        return np.abs(_errors_of_trials(scores, truth, trial)).mean(axis=-1)

    def evidence(self, scores: np.ndarray, truth: np.ndarray, trial: np.ndarray) -> np.ndarray:
        """The logarithm of the likelihood of normal errors."""
        errors = _errors_of_trials(scores, truth, trial)
        return -errors.shape[-1] / 2 * np.log(np.mean(errors**2, axis=-1) + 1e-12)


BLENDS: dict[str, Blends] = {"classes": BlendsOfClasses(), "ratings": BlendsOfRatings()}


def _class_weights(truth: np.ndarray) -> np.ndarray:
    """They sum to 1, and to the same for each class that is there."""
    return 1 / (np.bincount(truth)[truth] * len(np.unique(truth)))


def _scatter(scores: np.ndarray, truth: np.ndarray) -> np.ndarray:
    """The standard deviation of the scores about the means of their classes."""
    same_class = np.equal.outer(truth, np.unique(truth))
    means = (same_class / same_class.sum(axis=0)).T @ scores
    squares = np.mean((scores - same_class @ means) ** 2, axis=(-2, -1), keepdims=True)
    return np.sqrt(squares) + 1e-9


def _errors_of_trials(scores: np.ndarray, truth: np.ndarray, trial: np.ndarray) -> np.ndarray:
    members = np.eye(trial.max() + 1)[trial]
    return (scores[..., 0] - truth) @ (members / members.sum(axis=0))
