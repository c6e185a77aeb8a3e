"""Allowing for a new session's mix of classes, which centring the session takes for an offset.

A centred session has the same mean score whatever it holds. If it is mostly one class, that class
is moved to the middle, and half of it is misjudged. So the mix is inferred, without labels, and the
shift that it caused is undone. Two things show it: how the trials' scores cluster, and the mean
score of a twin model that does not centre.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from itertools import combinations_with_replacement, product
from math import comb
from typing import NamedTuple, Self

import numpy as np
import pandas as pd
from scipy import special

from eegpipe.core.design.rows import LEVELS, group_index, group_members, means_by
from eegpipe.methods.held_out import HeldOut

# A class whose share is further than this from its usual one shifts a session's mean a lot.
UNEVEN_SHARE = 0.25

# How the separation and the scatter of a new session may compare with those of training.
_GAINS, _SCATTERS = (0.5, 0.75, 1.0, 1.5), (1.0, 2.0)
_SCATTER_OF_ALIKE = 0.3
# Before its scores are seen: how likely a session holds one class, and any other mix than usual.
_ONE_CLASS, _ONE_CLASS_IF_ONE_TRIAL, _OTHER_MIX = 0.1, 0.7, 0.3
# Adapting to one class costs several times what adapting to a mix gains.
_DOUBT_NOT_TO_ADAPT = 0.2
# A session of two trials shows a single difference, which is often small by chance.
_DOUBT_WITH_TWO_TRIALS = 0.5
# Scores that tell nothing leave the doubt a little above its prior. From here on, the user is told.
_DOUBT_WORTH_TELLING = 0.14
_USUAL_WITHIN = 0.1
_TWIN_FREEDOM = 6
# Trials are not quite independent or Gaussian, so more than this many add no certainty.
_MOST_EVIDENCE = 24
_MOST_UNITS, _MOST_MIXES, _MOST_STEPS = 200, 300, 20


class Inferred(NamedTuple):
    """What centring added to a session's scores, and the probability that it holds one class.

    The offset is None where that is too likely for the session to be adapted to.
    """

    offset: np.ndarray | None
    one_class: float


@dataclass(frozen=True)
class ClassMix:
    """Where held-out training sessions had their classes.

    Attributes
    ----------
    shares : list of float
        Each class's share of the trials.
    means, twin_means : list of list of float
        Each class's mean scores, in a session that holds all classes alike, and the twin's.
    trial_scatter, window_scatter : float
        The standard deviation about `means`, of a trial's mean score and of a window's.
    twin_scatter : float
        That of a whole session about what `twin_means` expect of its mix.
    doubt_with_two_trials : float
        The probability of one class above which a session of two trials is not adapted to.
    """

    shares: list[float]
    means: list[list[float]]
    twin_means: list[list[float]]
    trial_scatter: float
    window_scatter: float
    twin_scatter: float
    doubt_with_two_trials: float = _DOUBT_NOT_TO_ADAPT  # which a saved pipeline without it used

    @classmethod
    def fit(cls, own: HeldOut, twin: HeldOut) -> Self:
        """Fit score = class mean + session's offset to the held-out scores of both."""
        n_classes, trial = own.scores.shape[1], group_index(own.rows)
        means, offsets, residuals = _two_way(own)
        # With one trial of each class in a session, its offset takes up much of the scatter.
        freedom = max(trial.max() + 2 - len(offsets) - n_classes, 1) * (n_classes - 1)
        by_trial = np.sqrt(np.sum(means_by(residuals, trial) ** 2) / freedom)
        by_window = np.sqrt(np.sum(residuals**2) / len(residuals) / (n_classes - 1))
        least = 0.2 * float(np.abs(means).max()) or 1.0

        twin_means, offsets, _ = _two_way(twin)
        # A few sessions say little of the next, so the prior is one that is off by a class.
        squares = np.sum(offsets**2) + np.mean(np.sum(twin_means**2, axis=1))
        by_session = np.sqrt(squares / len(offsets) / (n_classes - 1)) or 1.0
        shares = means_by(np.eye(n_classes)[own.codes], trial).mean(axis=0)
        scatters = (max(by_trial, least), max(by_window, least), by_session)
        centres = shares.tolist(), means.tolist(), twin_means.tolist()
        return cls(*centres, *map(float, (*scatters, _DOUBT_WITH_TWO_TRIALS)))

    def most_doubt(self, n_trials: int) -> float:
        """Return the probability of one class up to which a session is adapted to."""
        return self.doubt_with_two_trials if self._is_a_pair(n_trials) else _DOUBT_NOT_TO_ADAPT

    def is_close_call(self, doubt: float, n_trials: int) -> bool:
        """Whether a session that was adapted to very nearly was not."""
        return doubt > _DOUBT_WORTH_TELLING and not self._is_a_pair(n_trials)

    def _is_a_pair(self, n_trials: int) -> bool:
        return n_trials == len(self.shares) == 2

    def infer(self, scores: np.ndarray, twin: np.ndarray, trial: np.ndarray) -> Inferred:
        """Infer a session's mix from its scores, the twin's, and its rows' trials, numbered from 0.

        With fewer trials than classes, as in a recording that was not cut, windows stand in.
        """
        uncut = trial.max() + 1 < len(self.shares)
        units, twin = (_centred(s if uncut else means_by(s, trial)) for s in (scores, twin))
        middle = units.mean(axis=0)
        units = (units - middle)[:: 1 + len(units) // _MOST_UNITS]
        mixes = _mixes(len(self.shares), min(len(units), _MOST_STEPS))
        is_pure = mixes.max(axis=1) == 1
        if is_pure.all():
            return Inferred(None, 1.0)

        # The posterior is over the mixes (columns), and over how well the classes part (rows).
        scatter = self.window_scatter if uncut else self.trial_scatter
        gains, scatters = np.transpose(list(product(_GAINS, _SCATTERS)))
        means = gains[:, None, None] * self.means
        of_clusters = _log_likelihood(units, mixes, means, scatters * scatter)
        # Trials of one class may also be far more alike than training, with its few, has shown.
        alike = _log_likelihood(
            units, mixes[is_pure], means[:1], np.array([_SCATTER_OF_ALIKE * scatter])
        )
        of_clusters[:, is_pure] = np.logaddexp(of_clusters[:, is_pure], alike)
        of_clusters *= min(1, _MOST_EVIDENCE / len(units))
        prior = self._prior(mixes, _ONE_CLASS_IF_ONE_TRIAL if trial.max() == 0 else _ONE_CLASS)
        posterior = special.softmax(np.log(prior) + of_clusters + self._of_twin(twin, mixes))

        if (doubt := float(posterior[:, is_pure].sum())) > self.most_doubt(trial.max() + 1):
            return Inferred(None, doubt)
        mixed = posterior * ~is_pure / (1 - doubt)
        expected = np.einsum("ck,cks->s", mixed @ mixes, means)
        return Inferred(middle - expected, doubt)

    def in_each_session(
        self, scores: np.ndarray, twin: np.ndarray, rows: pd.DataFrame
    ) -> Iterator[tuple[np.ndarray, Inferred]]:
        """Yield the row numbers of each session, with what is inferred of it."""
        trials = group_index(rows)
        for members in group_members(rows, LEVELS["session"]):
            trial = np.unique(trials[members], return_inverse=True)[1]
            yield members, self.infer(scores[members], twin[members], trial)

    def _of_twin(self, scores: np.ndarray, mixes: np.ndarray) -> np.ndarray:
        """Student's log-likelihood, under which a session that is far from all says nothing."""
        squares = np.sum((scores.mean(axis=0) - mixes @ self.twin_means) ** 2, axis=1)
        exponent = (_TWIN_FREEDOM + len(self.shares) - 1) / 2
        return -exponent * np.log1p(squares / (_TWIN_FREEDOM * self.twin_scatter**2))

    def _prior(self, mixes: np.ndarray, of_one_class: float) -> np.ndarray:
        one_class = mixes.max(axis=1) == 1
        distances = np.sum((mixes - self.shares) ** 2, axis=1) / _USUAL_WITHIN**2
        usual = special.softmax(np.where(one_class, -np.inf, -distances / 2))
        mixed = (1 - _OTHER_MIX) * usual + _OTHER_MIX / (~one_class).sum()
        return np.where(one_class, of_one_class / one_class.sum(), (1 - of_one_class) * mixed)


def _centred(scores: np.ndarray) -> np.ndarray:
    return scores - scores.mean(axis=1, keepdims=True)


def _two_way(held_out: HeldOut) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The classes' means, the sessions' offsets and the rows' residuals."""
    scores, session = _centred(held_out.scores), group_index(held_out.rows, LEVELS["session"])
    one_hot = np.eye(scores.shape[1])[held_out.codes]
    mixes, levels = means_by(one_hot, session), means_by(scores, session)
    means = np.linalg.lstsq(one_hot - mixes[session], scores - levels[session], rcond=1e-8)[0]
    offsets = levels - mixes @ means
    return means, offsets, scores - one_hot @ means - offsets[session]


def _log_likelihood(
    units: np.ndarray, mixes: np.ndarray, means: np.ndarray, scatters: np.ndarray
) -> np.ndarray:
    """Of centred scores under each case and mix, as Gaussians about the classes' means.

    `means` is (cases, classes, scores), and `scatters` has a standard deviation for each case.
    """
    gaps = means.swapaxes(0, 1)[:, :, None] - mixes @ means  # (classes, cases, mixes, scores)
    squares = (gaps**2).sum(axis=3, keepdims=True) - 2 * gaps @ units.T + (units**2).sum(axis=1)
    with np.errstate(divide="ignore"):
        terms = np.log(mixes.T)[:, None, :, None] - squares / (2 * scatters[:, None, None] ** 2)
    largest = terms.max(axis=0)  # as SciPy's logsumexp, whose checks take ten times as long
    each = largest + np.log(np.exp(terms - largest).sum(axis=0))
    n_free = (len(units) - 1) * (means.shape[1] - 1)
    return each.sum(axis=2) - n_free * np.log(scatters)[:, None]


@cache
def _mixes(n_classes: int, n_steps: int) -> np.ndarray:
    """The classes' shares in steps of 1 / `n_steps`, or a sample of them if they are many."""
    if comb(n_steps + n_classes - 1, n_steps) <= _MOST_MIXES:
        draws = combinations_with_replacement(range(n_classes), n_steps)
        return np.array([np.bincount(draw, minlength=n_classes) for draw in draws]) / n_steps
    sample = np.random.default_rng(0).dirichlet(np.ones(n_classes), _MOST_MIXES)
    return np.vstack([np.eye(n_classes), np.full(n_classes, 1 / n_classes), sample])
