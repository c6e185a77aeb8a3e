"""Something about each trial that should say nothing of its label, and whether it does."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from itertools import islice

import numpy as np
import pandas as pd

from eegpipe.core.design.design import Design

MADE_ALIKE = "Check the score within recordings that were made alike."

_SHUFFLES, _LEVEL = 399, 0.01


@dataclass(frozen=True)
class Circumstance:
    """Something about each trial that should say nothing of its label.

    Attributes
    ----------
    name, advice : str
        For the message.
    values : pandas.Series
        Text for a kind, or numbers for an amount; missing where it is not known.
    shown : callable
        Puts a class's usual value into words.
    least : float
        The separation of the classes, from 0 to 1, below which nothing is said.
    harmless : bool
        Whether it cannot reach the model, and so deserves only a note.
    of_order : bool
        Whether it is a place in time. Blocks are then no excuse: they are what makes it tell.
    trials : pandas.DataFrame or None
        The trials that `values` speak of, if those are not just the ones that have rows.
    usual : callable or None
        Gives a class's usual value, if that is not its median or its commonest.
    """

    name: str
    values: pd.Series
    advice: str
    shown: Callable[..., str] = str
    least: float = 0.5
    harmless: bool = False
    of_order: bool = False
    trials: pd.DataFrame | None = None
    usual: Callable[[pd.Series], object] | None = None


def gives_away(values: pd.Series, design: Design, least: float) -> bool:
    """Whether a rule on the values tells the classes apart by `least`, and beyond chance."""
    trials = design.rows
    if values.nunique() < 2 or trials["label"].nunique() < 2:
        return False
    is_amount = pd.api.types.is_numeric_dtype(values)
    level, subject = pd.factorize(values, sort=True)[0], pd.factorize(trials["subject"])[0]
    weights = 1 / np.bincount(subject)[subject]
    observed = _separation(level, trials["label"].to_numpy(), weights, is_amount)
    if observed < least - 1e-9:
        return False
    # Equipment that goes with the classes one to one needs no test, however few the recordings.
    one_to_one = (values.groupby(trials["label"]).nunique() == 1).all()
    if one_to_one and not is_amount:
        return True
    return beats_shuffles(lambda labels: _separation(level, labels, weights, is_amount), design)


def beats_shuffles(separation: Callable[[np.ndarray], float], design: Design) -> bool:
    """Whether the true labels are separated better than nearly all shuffled ones."""
    observed = separation(design.rows["label"].to_numpy())
    shuffles = islice(design.permutations(np.random.default_rng(0)), _SHUFFLES)
    null = np.array([separation(labels) for labels in shuffles])
    return bool((1 + np.sum(null >= observed - 1e-9)) / (1 + _SHUFFLES) <= _LEVEL)


def _separation(level: np.ndarray, labels: np.ndarray, weights: np.ndarray, ordered: bool) -> float:
    """Sensitivity + specificity - 1 of the best rule for the class that is easiest to tell.

    The rule is a threshold if the levels are ordered, and else any set of them.
    """
    label = pd.factorize(labels)[0]
    own = np.zeros((label.max() + 1, level.max() + 1))
    np.add.at(own, (label, level), weights)
    others = own.sum(axis=0) - own
    gaps = own / own.sum(axis=1, keepdims=True) - others / others.sum(axis=1, keepdims=True)
    return float(
        np.abs(gaps.cumsum(axis=1)).max() if ordered else gaps.clip(min=0).sum(axis=1).max()
    )


def usual_value(values: pd.Series) -> object:
    """Return the median of amounts, or the commonest kind."""
    is_amount = pd.api.types.is_numeric_dtype(values)
    return values.median() if is_amount else Counter(values).most_common(1)[0][0]
