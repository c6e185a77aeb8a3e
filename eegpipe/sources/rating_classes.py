"""Ratings as classes: two or three levels of one rating, or the quadrants of two."""

import numpy as np
import pandas as pd

from eegpipe.core.design.rows import IDS
from eegpipe.core.settings.sections import Labels
from eegpipe.io.manifests.sheet import normalized_name
from eegpipe.runtime.errors import SettingError, listing
from eegpipe.runtime.notices import notify

_LEVELS = {1: ("low", "high"), 2: ("low", "middle", "high")}


def classes_of(rows: pd.DataFrame, ratings: pd.DataFrame, rule: Labels) -> tuple[pd.Series, Labels]:
    """Return each row's class, and the rule with any median as its number.

    `ratings` has a column for each target. A row that lacks one of them gets no class.
    """
    cuts = {name: _cuts(rows, ratings[name], rule) for name in ratings}
    levels = pd.DataFrame({name: _levels(ratings[name], cuts[name], rule) for name in ratings})
    for name in levels if isinstance(rule.threshold, str) else ():
        _report_one_sided(rows, levels[name], rule)
    if isinstance(rule.threshold, tuple) and not (levels == "middle").any(axis=None):
        low, high = rule.threshold
        notify(f"No rating lies between the thresholds {low:g} and {high:g}, so none is middle.")
    if rule.threshold == "median":
        medians = {name: median for name, (median,) in cuts.items()}
        rule = rule.as_a(Labels, threshold=medians if len(cuts) > 1 else medians.popitem()[1])
    return _together(levels).where(levels.notna().all(axis=1), None), rule


def _cuts(rows: pd.DataFrame, ratings: pd.Series, rule: Labels) -> tuple[float | pd.Series, ...]:
    threshold = rule.threshold
    if threshold == "subject-median":
        return (_subject_medians(rows, ratings),)
    if threshold == "median":
        return (float(ratings[_once_per_trial(rows, ratings)].median()),)
    if isinstance(threshold, dict):
        by_name = {normalized_name(name): cut for name, cut in threshold.items()}
        if (cut := by_name.get(normalized_name(str(ratings.name)))) is None:
            raise SettingError(f"threshold has {listing(threshold)}, and not {ratings.name}.")
        return (cut,)
    return threshold if isinstance(threshold, tuple) else (threshold,)


def _levels(ratings: pd.Series, cuts: tuple[float | pd.Series, ...], rule: Labels) -> pd.Series:
    n_passed = sum(ratings >= cut if rule.threshold_is_high else ratings > cut for cut in cuts)
    levels = pd.Series(np.take(_LEVELS[len(cuts)], n_passed), ratings.index, dtype=object)
    return levels.where(ratings.notna(), None)


def _together(levels: pd.DataFrame) -> pd.Series:
    """High valence with low arousal is HVLA. Targets with one initial keep their whole names."""
    if levels.shape[1] == 1:
        return levels.iloc[:, 0]
    initials = [str(name)[0].upper() for name in levels]
    if len(set(initials)) == len(initials):
        words, joint = (
            [levels[n].str[0].str.upper() + i for n, i in zip(levels, initials, strict=True)],
            "",
        )
    else:
        words, joint = [levels[name] + f" {name}" for name in levels], ", "
    return words[0].str.cat(words[1:], sep=joint).astype(object)


def _once_per_trial(rows: pd.DataFrame, ratings: pd.Series) -> pd.Series:
    """A long trial has more windows, but was rated only once."""
    return ~rows[list(IDS)].assign(rating=ratings).duplicated()


def _subject_medians(rows: pd.DataFrame, ratings: pd.Series) -> pd.Series:
    if not rows["subject"].any() and rows["recording"].nunique() > 1:
        raise SettingError(
            "The threshold subject-median needs to know whose recording each is. Give the "
            "subjects in a manifest or with --pattern, or use the threshold median."
        )
    return (
        ratings.where(_once_per_trial(rows, ratings)).groupby(rows["subject"]).transform("median")
    )


def _report_one_sided(rows: pd.DataFrame, classes: pd.Series, chosen: Labels) -> None:
    """Where most ratings are equal, the median is at one end of them and splits nothing."""
    by_subject = chosen.threshold == "subject-median"
    counts = classes.groupby(rows["subject"] if by_subject else np.zeros(len(rows))).nunique()
    if len(alike := counts.index[counts == 1]):
        whose = f" of subject {listing(alike)}" if by_subject and rows["subject"].any() else ""
        notify(
            f"The ratings{whose} are all {'high' if chosen.threshold_is_high else 'low'}, since "
            "most of them equal their median. Change threshold_is_high, or give a number."
        )
