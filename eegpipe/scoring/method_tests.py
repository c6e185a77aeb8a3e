"""Whether methods differ."""

from collections.abc import Mapping
from itertools import combinations

import numpy as np
import pandas as pd
from scipy import stats

from eegpipe.runtime.errors import SettingError
from eegpipe.scoring.metrics import hits_of, row_weights

_SIGN_FLIPS = 9999


def critical_distance(n_methods: int, n_cases: float, *, alpha: float = 0.05) -> float:
    """Return the least difference in mean rank that Nemenyi's test calls significant.

    Each of k methods is ranked in each of N cases, with 1 for the best. Two methods differ if
    their mean ranks lie at least this far apart [1]_::

        CD = q √(k (k + 1) / (6 N))

    q is the 1 − α quantile of the studentized range of k groups, with infinite degrees of freedom,
    divided by √2.

    Parameters
    ----------
    n_methods : int
        The number k of methods, at least 2.
    n_cases : float
        The number N of cases, such as subjects. An effective number need not be whole.
    alpha : float, default=0.05
        The significance level α, for all pairs together.

    Returns
    -------
    float
        The critical distance, in ranks.

    References
    ----------
    .. [1] J. Demšar (2006). Statistical Comparisons of Classifiers over Multiple Data Sets.
       Journal of Machine Learning Research 7, 1-30.

    Examples
    --------
    >>> from eegpipe.evaluation import critical_distance
    >>> round(critical_distance(n_methods=5, n_cases=45), 2)
    0.91
    """
    if n_methods < 2 or n_cases <= 0:
        raise SettingError(
            f"Ranks need two methods and a case, not n_methods={n_methods} and n_cases={n_cases}."
        )
    q = stats.studentized_range.ppf(1 - alpha, n_methods, np.inf) / np.sqrt(2)
    return float(q * np.sqrt(n_methods * (n_methods + 1) / (6 * n_cases)))


def accuracy_parts(table: pd.DataFrame, units: np.ndarray) -> pd.Series:
    """Return each independent unit's part of the balanced accuracy."""
    return (row_weights(table) * hits_of(table)).groupby(units).sum()


def compare(
    parts: Mapping[str, pd.Series], cases: pd.DataFrame, of_subject: pd.Series, *, complete: bool
) -> dict[str, object] | None:
    """Test each pair of methods over subjects, with Holm's correction, and rank them over cases.

    `parts` has each subject's part of each method's score, and `cases` the score of each method
    (columns) in each subject's task, as in Peng et al. (2023). Higher is better. Subjects count
    by `of_subject`, as they do in the score, so that a method gains nothing by favouring the class
    that has more of them. `complete` says that they all count the same.
    """
    names = list(parts)
    if len(names) < 2 or len(cases) < 2:
        return None
    pairs = list(combinations(names, 2))
    gaps = [(parts[first] - parts[second]).to_numpy() for first, second in pairs]
    p = np.array([paired_p(gap.round(12), by_rank=complete) for gap in gaps])
    of_case = of_subject[cases.index.get_level_values("subject")]
    ranks = cases[names].round(12).rank(axis=1, ascending=False)
    return {
        "cases": len(cases),
        **_over_ranks(ranks, of_case.to_numpy() / of_case.sum()),
        "paired_test": "Wilcoxon" if complete else "sign flips",
        "wilcoxon": [
            {"first": a, "second": b, "difference": gap.sum(), "p": raw, "p_holm": adjusted}
            for (a, b), gap, raw, adjusted in zip(pairs, gaps, p, holm(p), strict=True)
        ],
    }


def paired_p(gaps: np.ndarray, *, by_rank: bool) -> float:
    """Ranks would undo the subjects' weights, so where those differ the gaps themselves count."""
    if len(gaps) < 2 or not gaps.any():
        return 1.0
    if by_rank:
        return float(stats.wilcoxon(gaps).pvalue)
    signs = np.random.default_rng(0).choice([-1, 1], (_SIGN_FLIPS, len(gaps)))
    as_large = np.abs(signs @ gaps) >= abs(gaps.sum()) - 1e-9
    return float((1 + as_large.sum()) / (1 + _SIGN_FLIPS))


def holm(p: np.ndarray) -> np.ndarray:
    """Return the p-values with Holm's correction."""
    order = np.argsort(p)
    adjusted = np.maximum.accumulate(p[order] * np.arange(len(p), 0, -1))
    return adjusted[np.argsort(order)].clip(max=1)


def _over_ranks(ranks: pd.DataFrame, weights: np.ndarray) -> dict[str, object]:
    """Friedman's test and Nemenyi's distance, for cases whose weights sum to 1."""
    n_methods = ranks.shape[1]
    centred = ranks.to_numpy() - (n_methods + 1) / 2
    spread = np.sum(weights**2 @ centred**2)
    friedman_p = None
    if n_methods > 2 and spread:
        statistic = (n_methods - 1) * np.sum((weights @ centred) ** 2) / spread
        friedman_p = float(stats.chi2.sf(statistic, n_methods - 1))
    return {
        "mean_ranks": (weights @ ranks).round(12).to_dict(),
        "friedman_p": friedman_p,
        "critical_distance": critical_distance(n_methods, 1 / np.sum(weights**2)),
    }
