"""What goes into scoring, and what comes out of it, for classes and for ratings alike."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

_LEVEL = 0.05


@dataclass(frozen=True)
class GridScores:
    """What became of a method's grid of settings.

    Attributes
    ----------
    settings : list of dict
        Every setting, under the names that a user would give.
    chosen : list of dict
        The one that each fold's training rows chose.
    hits : ndarray of shape (n_settings, n_tested_trials), or None
        Each setting's right windows in each trial, if all were scored on the test rows.
    redundancy : ndarray of shape (n_settings,), or None
        That of the features which each setting then selected.
    """

    settings: list[dict[str, object]]
    chosen: list[dict[str, object]]
    hits: np.ndarray | None = None
    redundancy: np.ndarray | None = None


@dataclass(frozen=True)
class Predictions:
    """One method's predictions over all folds.

    Attributes
    ----------
    method : str
    windows, trials : pandas.DataFrame
        A row for each tested window, and for each tested trial, in the order of the folds.
    grid : GridScores
    null : ndarray
        Its scores on shuffled labels, if any were asked for.
    """

    method: str
    windows: pd.DataFrame
    trials: pd.DataFrame
    grid: GridScores
    null: np.ndarray = field(default_factory=lambda: np.empty(0))


@dataclass(frozen=True)
class Scores:
    """The scores of all methods.

    Attributes
    ----------
    summary, methods : dict
        The entries of an evaluation's summary: those of the whole, and those of each method.
    windows, trials, subjects, cases, means, sweeps, sweep_means : pandas.DataFrame
        Its tables: the predictions for windows, trials and subjects, and then the scores.
    parts, ranked, of_subject, complete
        What `method_tests.compare` takes. `ranked` is the score of each row of `cases`.
    doubts : list of str
        What must be said beside the score.
    """

    summary: dict[str, object]
    methods: dict[str, dict[str, Any]]
    windows: pd.DataFrame
    trials: pd.DataFrame
    subjects: pd.DataFrame
    cases: pd.DataFrame
    means: pd.DataFrame
    sweeps: pd.DataFrame
    sweep_means: pd.DataFrame
    parts: dict[str, pd.Series]
    ranked: pd.Series
    of_subject: pd.Series
    complete: bool
    doubts: list[str] = field(default_factory=list)


def against_chance(
    score: float, chance: float, interval: list[float] | None, null: np.ndarray
) -> dict[str, object]:
    """Return `beats_chance`, and `permutation_p` if there are scores on shuffled labels.

    The permutations decide, if there are enough to reach the 5% level. Else the interval does.
    """
    found: dict[str, object] = {}
    beats_chance = interval is not None and interval[0] > chance
    if len(null):
        found["permutation_p"] = p = float(1 + np.sum(null >= score - 1e-9)) / (1 + len(null))
        if 1 / (1 + len(null)) <= _LEVEL:
            beats_chance = p <= _LEVEL and score > chance
    return found | {"beats_chance": bool(beats_chance)}
