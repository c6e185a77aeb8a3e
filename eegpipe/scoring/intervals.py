"""How sure a balanced accuracy is."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
from scipy import stats

from eegpipe.core.design.rows import group_index
from eegpipe.core.design.split import Split
from eegpipe.scoring.metrics import row_weights


@dataclass(frozen=True)
class Sample:
    """The tested rows, as a sample of independent units.

    Attributes
    ----------
    unit, label, weight : ndarray of shape (n_tested,)
        Each tested row's unit, its class, and its weight in the score.
    draw : ndarray of shape (n_tested,)
        The trial, block, session or subject to which its label was given.
    inflation : float
        The factor on the variance. Where tested units train each other's models, their errors go
        together, which about doubles it (Nadeau and Bengio 2003).
    """

    unit: np.ndarray
    label: np.ndarray
    weight: np.ndarray
    draw: np.ndarray
    inflation: float

    @classmethod
    def each_of(cls, split: Split) -> list[Self]:
        """Describe the tested rows as a sample of units, and as one of stimuli if those are new."""
        design, tested = split.design, split.tested
        table, samples = design.rows.iloc[tested], []
        for unit, level in split.samples:
            group = getattr(design, "block" if level == "trial" else level)
            is_tested = np.isin(group, group[tested])
            train_each_other = any(
                (is_tested[fold.train] & ~np.isin(group[fold.train], group[fold.test])).any()
                for fold in split.folds
            )
            draw = pd.factorize(design.label_units[tested])[0] if level == "subject" else unit
            label, inflation = group_index(table, ("label",)), 2.0 if train_each_other else 1.0
            samples.append(cls(unit, label, row_weights(table), draw, inflation))
        return samples

    def totals(self, values: np.ndarray) -> np.ndarray:
        """Return the weighted sum of `values` for each unit (rows) and class (columns)."""
        sums = np.zeros((self.unit.max() + 1, self.label.max() + 1))
        np.add.at(sums, (self.unit, self.label), self.weight * values)
        return sums


def confidence_interval(samples: Sequence[Sample], hits: np.ndarray) -> list[float] | None:
    """Return the 95% interval of the balanced accuracy; None if a class has a single unit.

    Where the rows are a sample of both subjects and stimuli, the two variances add up.
    """
    reaches = [_reach(sample, hits) for sample in samples]
    if None in reaches:
        return None
    score, reach = samples[0].weight @ hits, np.linalg.norm(np.array(reaches))
    return np.clip([score - reach, score + reach], 0, 1).tolist()


def _reach(sample: Sample, hits: np.ndarray) -> float | None:
    """Half the interval: Student's where each unit has every class, Welch's where each has one."""
    weights, scored = sample.totals(np.ones(len(hits))), sample.totals(hits)
    n_units = (weights > 0).sum(axis=0)
    if n_units.min() < 2:
        return None
    recalls = scored.sum(axis=0) / weights.sum(axis=0)
    deviations = (scored - recalls * weights) @ np.sqrt(n_units / (n_units - 1))
    # Units that have the same classes are a stratum.
    stratum = np.unique(weights > 0, axis=0, return_inverse=True)[1].ravel()
    sizes, variances = np.bincount(stratum), np.bincount(stratum, deviations**2)
    # A few units that happen to agree do not make a score certain, so each stratum is taken to
    # vary at least as much as if one of its units had guessed.
    least = np.bincount(stratum[sample.unit], _variance_of_guessing(sample)) / sizes
    reach = stats.norm.ppf(0.975) * np.sqrt(np.maximum(variances, least).sum())
    if variances.any():
        satterthwaite = variances.sum() ** 2 / np.sum(variances**2 / np.maximum(sizes - 1, 1))
        reach = max(reach, stats.t.ppf(0.975, satterthwaite) * np.sqrt(variances.sum()))
    return float(reach * np.sqrt(sample.inflation))


def _variance_of_guessing(sample: Sample) -> np.ndarray:
    """Each row's part in the variance of a score for which a coin is tossed once for each draw."""
    return sample.weight * np.bincount(sample.draw, sample.weight)[sample.draw] / 4
