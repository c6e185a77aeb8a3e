"""The test that suits each design, for all columns at once."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import stats

from eegpipe.core.design.rows import means_by
from eegpipe.evaluation.conditions.units import Units


class Tested(NamedTuple):
    """One value of each for each column."""

    effect_size: np.ndarray
    statistic: np.ndarray
    p: np.ndarray


class Test(NamedTuple):
    """A test's name, that of its effect size, and the function that does it."""

    name: str
    effect: str
    run: Callable[[Units], Tested]


def suited_test(units: Units) -> Test:
    """Return the test for this design."""
    if units.stratum.any() and not units.paired:
        effects = {0: "partial r", 2: "Cohen's d"}
        name = "linear model with an offset for each session"
        return Test(name, effects.get(len(units.conditions), "partial η²"), _within_sessions)
    if not units.conditions:
        if units.paired:
            return Test("t-test of the subjects' correlations", "mean r", _correlation_within)
        return Test("Pearson's correlation", "r", _correlation)
    if len(units.conditions) == 2:
        if units.paired:
            return Test("paired t-test", "Cohen's dz", _paired_t)
        return Test("Welch's t-test", "Cohen's d", _welch_t)
    if units.paired:
        name = "repeated-measures ANOVA with Greenhouse and Geisser's correction"
        return Test(name, "partial η²", _repeated_anova)
    return Test("one-way ANOVA", "η²", _one_way_anova)


def by_condition(units: Units) -> list[np.ndarray]:
    """Return each condition's rows, which in a paired design are in the order of the subjects."""
    return [units.values[units.labels == k] for k in range(len(units.conditions))]


def _paired_t(units: Units) -> Tested:
    first, second = by_condition(units)
    result = stats.ttest_rel(second, first)
    return Tested(result.statistic / np.sqrt(len(first)), result.statistic, result.pvalue)


def _welch_t(units: Units) -> Tested:
    first, second = groups = by_condition(units)
    result = stats.ttest_ind(second, first, equal_var=False)
    pooled = sum(len(own) * own.var(axis=0) for own in groups) / (len(units.values) - 2)
    gap = second.mean(axis=0) - first.mean(axis=0)
    return Tested(gap / np.sqrt(pooled), result.statistic, result.pvalue)


def _one_way_anova(units: Units) -> Tested:
    result, k = stats.f_oneway(*by_condition(units)), len(units.conditions)
    between = result.statistic * (k - 1)
    return Tested(between / (between + len(units.values) - k), result.statistic, result.pvalue)


def _repeated_anova(units: Units) -> Tested:
    from mne.stats import f_mway_rm

    cells = np.stack(by_condition(units), axis=1)
    n, k = cells.shape[:2]
    F = np.reshape(f_mway_rm(cells, [k], effects="A", return_pvals=False)[0], -1)
    residuals = cells - cells.mean(axis=1, keepdims=True)
    residuals -= residuals.mean(axis=0)
    scatter = np.einsum("sic,sjc->ijc", residuals, residuals)
    sphericity = np.trace(scatter) ** 2 / ((k - 1) * np.sum(scatter**2, axis=(0, 1)))
    p = stats.f.sf(F, sphericity * (k - 1), sphericity * (k - 1) * (n - 1))
    return Tested(F / (F + n - 1), F, p)


def _within_sessions(units: Units) -> Tested:
    """Regress the values on the conditions or the rating, once each session's mean is removed."""
    k = len(units.conditions)
    terms = np.eye(k)[units.labels][:, 1:] if k else units.labels[:, None]
    X, Y = (own - means_by(own, units.stratum)[units.stratum] for own in (terms, units.values))
    slopes, _, rank, _ = np.linalg.lstsq(X, Y)
    explained, left = np.sum((X @ slopes) ** 2, axis=0), np.sum((Y - X @ slopes) ** 2, axis=0)
    freedom = len(Y) - (units.stratum.max() + 1) - rank
    F = (explained / rank) / (left / freedom)
    p, share = stats.f.sf(F, rank, freedom), explained / (explained + left)
    if k > 2:
        return Tested(share, F, p)
    effect = slopes[0] / np.sqrt(left / freedom) if k else np.sign(slopes[0]) * np.sqrt(share)
    return Tested(effect, np.sign(slopes[0]) * np.sqrt(F), p)


def _correlation(units: Units) -> Tested:
    r, freedom = _pearson(units.values, units.labels), len(units.values) - 2
    t = r * np.sqrt(freedom / (1 - r**2))
    return Tested(r, t, 2 * stats.t.sf(np.abs(t), freedom))


def _correlation_within(units: Units) -> Tested:
    subjects = (units.stratum == subject for subject in range(units.count))
    z = np.arctanh([_pearson(units.values[own], units.labels[own]) for own in subjects])
    result = stats.ttest_1samp(z, 0.0)
    return Tested(np.tanh(z.mean(axis=0)), result.statistic, result.pvalue)


def _pearson(values: np.ndarray, ratings: np.ndarray) -> np.ndarray:
    """A column that does not vary has an r of 0."""
    values, ratings = values - values.mean(axis=0), ratings - ratings.mean()
    r = ratings @ values / (np.linalg.norm(ratings) * np.linalg.norm(values, axis=0))
    return np.clip(np.nan_to_num(r), -1 + 1e-12, 1 - 1e-12)
