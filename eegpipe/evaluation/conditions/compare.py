"""Testing every column for a difference between conditions, and correcting for their number."""

import warnings
from dataclasses import dataclass, replace
from itertools import islice, product
from typing import Literal

import numpy as np
import pandas as pd
from scipy import stats

from eegpipe.core.design.permutation import shuffled_within
from eegpipe.core.matrix.matrix import FeatureMatrix
from eegpipe.core.settings.sections import Comparison, Settings
from eegpipe.evaluation.audit.check import examine_for_training
from eegpipe.evaluation.audit.labels import look_like_ratings
from eegpipe.evaluation.audit.stimuli import telling_stimuli
from eegpipe.evaluation.conditions.tests import Test, Tested, by_condition, suited_test
from eegpipe.evaluation.conditions.units import Units, units_of
from eegpipe.methods.target import with_target
from eegpipe.runtime.errors import InputError, listing
from eegpipe.runtime.notices import collect_notices, notify
from eegpipe.runtime.text import counted

_N_PERMUTATIONS = 1999


@dataclass(frozen=True)
class Compared:
    """The table that `compare` returns, with the audited features and the means behind it."""

    table: pd.DataFrame
    features: FeatureMatrix
    units: Units


def compare(
    features: FeatureMatrix,
    *,
    target: str | None = None,
    regression: bool | None = None,
    correction: Literal["fdr", "permutation"] = "fdr",
    alpha: float = 0.05,
    random_state: int = 0,
) -> pd.DataFrame:
    """Test each column for a difference between the conditions, or for going with a rating.

    The conditions are the labels. Windows of one person resemble each other, so the unit of a test
    is the subject, and never the window. Where there is one subject it is the trial, or the block
    if neighbouring trials were given one condition together. The study is
    audited first. Its design then chooses the test and the effect size:

    - Two conditions in each subject: the paired t-test, and Cohen's dz.
    - Two groups, or one subject's trials: Welch's t-test, and Cohen's d.
    - More conditions in each subject: repeated-measures ANOVA with Greenhouse and Geisser's
      correction, and partial η².
    - More groups: one-way ANOVA, and η².
    - A rating for each trial: a t-test of the subjects' correlations as Fisher's z, and the mean r.
    - A rating for each subject, or one subject's trials: Pearson's r.
    - One subject's trials in several sessions: a linear model with an offset for each session.

    Parameters
    ----------
    features : FeatureMatrix
        Rows with labels. Those without are left out, as is a subject who lacks a condition in a
        paired design.
    target : str, default=None
        A column of the rows to use in place of `label`.
    regression : bool, default=None
        Whether the labels are ratings to correlate with. With None, they are if they look so.
    correction : {"fdr", "permutation"}, default="fdr"
        How to allow for testing many columns. "fdr" limits the expected share of false findings
        among all findings: Benjamini and Hochberg's false discovery rate. "permutation" limits
        the chance of any, the family-wise error, from the smallest p of all columns when labels
        are shuffled (Westfall and Young 1993).
    alpha : float, default=0.05
        The corrected p up to which a column is `significant`, between 0 and 1.
    random_state : int, default=0
        Seeds the permutations.

    Returns
    -------
    pandas.DataFrame
        A row for each column: `name`, `feature`, `band`, `channel`, `effect_size`, `p`,
        `p_corrected`, `significant`, `statistic` (t or F), and a ``mean_<condition>`` for each.
        Its `attrs` name the `test`, the `effect`, its sign as `contrast`, the `unit` and their
        number `n`.

    Raises
    ------
    EegpipeError
        If the audit refuses the study, a value is not finite, or there are too few units.

    Examples
    --------
    >>> import eegpipe as ep
    >>> rows = {"subject": [1, 1, 2, 2, 3, 3], "label": ["rest", "task"] * 3}
    >>> fm = ep.FeatureMatrix([[1.0], [2.1], [3.0], [3.9], [5.0], [6.0]], rows=rows)
    >>> table = ep.compare(fm)
    >>> table.attrs["test"], table.attrs["contrast"]
    ('paired t-test', 'task − rest')
    >>> table[["effect_size", "p", "significant"]].round(3)
       effect_size      p  significant
    0         10.0  0.003         True
    """
    asked = Comparison.checked(correction=correction, alpha=alpha)
    return compared(with_target(features, target), asked, regression, random_state).table


def compared(features: FeatureMatrix, asked: Comparison, rated: bool | None, seed: int) -> Compared:
    """Do what `compare` does, given its keywords as settings."""
    rated = look_like_ratings(features.rows) if rated is None else rated
    with collect_notices() as notes:
        examined = examine_for_training(features, Settings.checked(labels={"regression": rated}))
        examined.audit.enforce()
        features = examined.features
        if not (finite := np.isfinite(features.values).all(axis=0)).all():
            raise InputError(
                f"{listing(features.columns['name'][~finite])}: holds NaN or infinity."
            )
        units = units_of(features, rated=rated)
        for doubt in telling_stimuli(features, examined.classes):
            notify(doubt)
        shuffles = np.empty((0, 0))
        if asked.correction == "permutation":
            shuffles = _shuffles(units, np.random.default_rng(seed))
            _tell_if_too_few(units, shuffles, asked.alpha)
    for note in notes:
        notify(note)
    test = suited_test(units)
    tested = _run(test, units)
    if asked.correction == "fdr":
        corrected = stats.false_discovery_control(tested.p)
    else:
        corrected = _by_permutation(test, units, tested.p, shuffles)
    table = features.columns[["name", "feature", "band", "channel"]].assign(
        effect_size=tested.effect_size,
        p=tested.p,
        p_corrected=corrected,
        significant=corrected <= asked.alpha,
        statistic=tested.statistic,
    )
    for name, own in zip(units.conditions, by_condition(units), strict=True):
        table[f"mean_{name}"] = own.mean(axis=0)
    two = len(units.conditions) == 2
    table.attrs = {
        "test": test.name,
        "effect": test.effect,
        "contrast": " − ".join(map(str, units.conditions[::-1])) if two else None,
        "unit": units.kind,
        "n": units.count,
        "target": features.info.get("label_rule", {}).get("target"),
        **dict(asked),
        "warnings": list(map(str, notes)),
    }
    return Compared(table, features, units)


def _run(test: Test, units: Units) -> Tested:
    """A column that does not vary shows no effect."""
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore", RuntimeWarning)
        effect_size, statistic, p = test.run(units)
    void = np.isnan(p) | (np.ptp(units.values, axis=0) <= 1e-12 * np.abs(units.values).max(axis=0))
    return Tested(
        np.where(void, 0, effect_size), np.where(void, 0, statistic), np.where(void, 1, p)
    )


def _shuffles(units: Units, rng: np.random.Generator) -> np.ndarray:
    """Labels are shuffled within their strata. Few sign flips are all tried."""
    if units.paired and len(units.conditions) == 2 and 2**units.count <= _N_PERMUTATIONS:
        flips = np.array([*product((0, 1), repeat=units.count)])[1:]
        return units.labels ^ flips[:, units.stratum]
    each = shuffled_within(units.labels, np.arange(len(units.labels)), units.stratum, rng)
    return np.array(list(islice(each, _N_PERMUTATIONS)))


def _tell_if_too_few(units: Units, shuffles: np.ndarray, alpha: float) -> None:
    """A shuffle that only renames the conditions gives the same p, and so counts against it."""
    if units.conditions:
        groups = pd.factorize(units.labels)[0]
        n_same = sum(np.array_equal(pd.factorize(own)[0], groups) for own in shuffles)
    else:
        n_same = int((shuffles == units.labels).all(axis=1).sum())
    if (least := (1 + n_same) / (1 + len(shuffles))) > alpha:
        notify(
            f"With {counted(units.count, units.kind)}, permutation cannot give a p below "
            f"{least:.2g}, so nothing can be significant. Use --correction fdr."
        )


def _by_permutation(test: Test, units: Units, p: np.ndarray, shuffles: np.ndarray) -> np.ndarray:
    least = np.sort([_run(test, replace(units, labels=labels)).p.min() for labels in shuffles])
    return (1 + np.searchsorted(least, p * (1 + 1e-9), side="right")) / (1 + len(least))
