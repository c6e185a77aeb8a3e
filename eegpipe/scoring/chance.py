"""What can be scored without a look at the EEG: chance, and the majority baseline."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from eegpipe.core.design.folds import Fold, tested_rows
from eegpipe.core.design.rows import group_index
from eegpipe.core.design.spans import BASELINE_SPAN
from eegpipe.core.design.split import Split
from eegpipe.core.matrix.estimator import shares
from eegpipe.scoring.metrics import row_weights


def chance_level(split: Split) -> float:
    """Return the balanced accuracy that needs no look at what the classes do to the EEG."""
    return score_of_knowing_where(split) or _score_of_guessing(split.design.rows, split.folds)


def score_of_knowing_where(split: Split) -> float | None:
    """Score a rule that knows a trial's session, recording or baseline, and its commonest class.

    None stands for a score that is not clearly above that of guessing, and for a split that parts
    blocks or trials, which has graver faults.
    """
    design = split.design
    if design.names_people or not split.parts(design.session) or split.parts(design.block):
        return None
    places = [design.session, group_index(design.rows, ("subject", "session", "recording"))]
    if set(BASELINE_SPAN) <= set(design.rows.columns):
        places.append(group_index(design.rows, ("recording", *BASELINE_SPAN)))
    score = max(_score_of_knowing(place, split) for place in places)
    guessing = _score_of_guessing(design.rows, split.folds)
    error = np.sqrt(guessing * (1 - guessing) / len(set(design.trial[split.tested])))
    return score if score - guessing > max(0.05, 2.5 * error) else None


def _score_of_knowing(place: np.ndarray, split: Split) -> float:
    label, hits = split.design.label, []
    for fold in split.folds:
        counts = np.zeros((place.max() + 1, label.max() + 1))
        np.add.at(counts, (place[fold.train], label[fold.train]), 1)
        commonest = counts == counts.max(axis=1, keepdims=True)
        hits.append(shares(commonest)[place[fold.test], label[fold.test]])
    return float(row_weights(split.design.rows.iloc[split.tested]) @ np.concatenate(hits))


def _score_of_guessing(rows: pd.DataFrame, folds: Sequence[Fold]) -> float:
    """One over the number of tested classes, as a rule.

    It is higher where training narrows the choice, as for a subject who has only some classes.
    """
    label, tested = group_index(rows, ("label",)), rows.iloc[tested_rows(folds)]
    odds = []
    for fold in folds:
        known = np.unique(label[fold.train])
        odds.append(np.isin(label[fold.test], known) / len(known))
    guessing, constant = row_weights(tested) @ np.concatenate(odds), 1 / tested["label"].nunique()
    return float(guessing) if guessing > constant + 1e-9 else constant


def majority_hits(rows: pd.DataFrame, folds: Sequence[Fold]) -> np.ndarray:
    """Return, for each tested row, the score of always guessing the commonest class.

    That class is taken over a fold's training and test rows together, with subjects weighed
    equally. The training rows alone would make it the wrong one wherever classes are balanced,
    since leaving a class out makes it the rarer. Classes that tie share the guess.
    """
    label, subject = group_index(rows, ("label",)), group_index(rows, ("subject",))
    weight, hits = 1 / np.bincount(subject)[subject], []
    for fold in folds:
        both = np.concatenate([fold.train, fold.test])
        shares = np.bincount(label[both], weight[both])
        commonest = np.isclose(shares, shares.max())
        hits.append(commonest[label[fold.test]] / commonest.sum())
    return np.concatenate(hits)
