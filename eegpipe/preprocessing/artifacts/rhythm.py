"""Following a rhythm whose single beats are lost in noise.

The beats are a hidden chain, in which each gap is about one period. The forward algorithm sums over
all such chains, and so gives the evidence for a rhythm without picking any peak.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

_PERIODS = np.geomspace(0.45, 1.4, 18)  # seconds, from 133 to 43 beats a minute
_JITTER, _REACH = 0.06, 2.8  # of the period, and how many times that a gap may be off
# A beat is taken to stand this many deviations high. A higher peak counts for no more than 4.
_HEIGHT, _MOST_HEIGHT = 1.5, 4.0
_MISSED = 0.03


@dataclass(frozen=True)
class Rhythm:
    """The likeliest rhythm in some signals.

    Attributes
    ----------
    evidence : float
        The logarithm of the likelihood ratio, against peaks that come at any time.
    odds : ndarray of shape (n_samples,)
        How much likelier each sample of its signal is with a beat than without.
    period : float
        In samples.
    """

    evidence: float
    odds: np.ndarray
    period: float

    @classmethod
    def likeliest(cls, signals: np.ndarray, rate: float) -> Self:
        """Search the rows of `signals`, in which a beat is a positive peak."""
        heights = np.minimum(signals / signals.std(axis=1, keepdims=True), _MOST_HEIGHT)
        odds = np.exp(_HEIGHT * heights, dtype=np.float32)
        # By their own mean, so that the heavy tails of EEG are no evidence.
        odds = _MISSED + (1 - _MISSED) * odds / odds.mean(axis=1, keepdims=True)
        halved = (odds[:, :-1:2] + odds[:, 1::2]) / 2
        evidence = np.array([_evidence(halved, period * rate / 2) for period in _PERIODS])
        period, row = np.unravel_index(evidence.argmax(), evidence.shape)
        return cls(float(evidence.max()), odds[row], float(_PERIODS[period] * rate))

    def beats(self) -> np.ndarray:
        """Return the samples of the likeliest chain, by Viterbi's algorithm."""
        gaps, chances = _gaps(self.period)
        longest = gaps[-1]
        score = np.concatenate([np.zeros(longest), np.log(self.odds)])
        previous = np.zeros(len(score), dtype=int)
        for start in range(longest, len(score), gaps[0]):
            times = np.arange(start, min(start + gaps[0], len(score)))
            options = score[times[:, None] - gaps] + np.log(chances)
            score[times] += options.max(axis=1)
            previous[times] = times - gaps[options.argmax(axis=1)]
        last = round(self.period)
        chain = [len(score) - last + int(score[-last:].argmax())]
        while previous[chain[-1]] >= longest:
            chain.append(previous[chain[-1]])
        return np.array(chain[::-1]) - longest


def _gaps(period: float) -> tuple[np.ndarray, np.ndarray]:
    """The gaps that are possible, in samples, and the chance of each."""
    spread = _JITTER * period
    gaps = np.arange(round(period - _REACH * spread), round(period + _REACH * spread) + 1)
    chances = np.exp(-0.5 * ((gaps - period) / spread) ** 2)
    return gaps, chances / chances.sum()


def _evidence(odds: np.ndarray, period: float) -> np.ndarray:
    """The forward algorithm for each row. No beat follows another within the shortest gap.

    So that many samples can be done at once.
    """
    gaps, chances = _gaps(period)
    step, longest = gaps[0], gaps[-1]
    from_past = np.zeros((longest, step), dtype=np.float32)
    for k in range(step):
        from_past[longest + k - gaps, k] = chances
    past, total = np.ones((len(odds), longest), dtype=np.float32), np.zeros(len(odds))
    for start in range(0, odds.shape[1] - step + 1, step):
        past = np.hstack([past[:, step:], past @ from_past * odds[:, start : start + step]])
        level = past.mean(axis=1)
        past /= level[:, None]
        total += np.log(level)
    return total
