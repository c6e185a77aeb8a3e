"""How sure a score is, and whether methods differ."""

from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from eegpipe.core.rows import group_index, group_members


def confidence_interval(scores: pd.Series) -> list[float] | None:
    """The 95% t interval of the mean over subjects, or None for a single subject."""
    if len(scores) < 2:
        return None
    reach = stats.t.ppf(0.975, len(scores) - 1) * scores.sem()
    return np.clip([scores.mean() - reach, scores.mean() + reach], 0, 1).tolist()


def critical_distance(n_methods: int, n_cases: int, *, alpha: float = 0.05) -> float:
    """The least difference in mean rank that Nemenyi's test calls significant."""
    q = stats.studentized_range.ppf(1 - alpha, n_methods, np.inf) / np.sqrt(2)
    return float(q * np.sqrt(n_methods * (n_methods + 1) / (6 * n_cases)))


def compare(scores: pd.DataFrame) -> dict[str, Any] | None:
    """Wilcoxon's test of each pair over subjects, with Holm's correction; and ranks over cases.

    A case is a subject's task, as in Peng et al. (2023). Friedman's test needs three methods.
    """
    names = list(scores["method"].unique())
    cases = scores.pivot(index=["subject", "task"], columns="method", values="balanced_accuracy")[
        names
    ]
    if len(names) < 2 or len(cases) < 2:
        return None
    cases = cases.round(12)
    subjects, pairs = cases.groupby("subject").mean(), list(combinations(names, 2))
    gaps = [(subjects[a] - subjects[b]).round(12) for a, b in pairs]
    p = np.array(
        [stats.wilcoxon(gap).pvalue if gap.any() and len(gap) > 1 else 1.0 for gap in gaps]
    )
    order = np.argsort(p)
    holm = np.maximum.accumulate(p[order] * np.arange(len(p), 0, -1))[np.argsort(order)].clip(max=1)
    differ = len(names) > 2 and (cases.nunique(axis=1) > 1).any()
    return {
        "cases": len(cases),
        "mean_ranks": cases.rank(axis=1, ascending=False).mean().to_dict(),
        "friedman_p": float(stats.friedmanchisquare(*cases.to_numpy().T).pvalue)
        if differ
        else None,
        "critical_distance": critical_distance(len(names), len(cases)),
        "wilcoxon": [
            {
                "first": a,
                "second": b,
                "difference": float(gap.mean()),
                "p": float(raw),
                "p_holm": float(adjusted),
            }
            for (a, b), gap, raw, adjusted in zip(pairs, gaps, p, holm, strict=True)
        ],
    }


def shuffle_trials(rows: pd.DataFrame, rng: np.random.Generator) -> np.ndarray:
    """Labels dealt anew to whole trials in each subject, or to subjects if each has one."""
    between = (rows.groupby("subject")["label"].nunique() == 1).all()
    unit = group_index(rows, ("subject",)) if between else group_index(rows)
    first = np.unique(unit, return_index=True)[1]
    labels = rows["label"].to_numpy()[first]
    for block in (
        [np.arange(len(first))] if between else group_members(rows.iloc[first], ("subject",))
    ):
        labels[block] = rng.permutation(labels[block])
    return labels[unit]
