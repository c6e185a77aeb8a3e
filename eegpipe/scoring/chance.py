"""What can be scored without a look at the EEG: chance, and the majority baseline."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from eegpipe.core.design.folds import Fold, tested_rows
from eegpipe.core.design.rows import group_index
from eegpipe.scoring.metrics import row_weights


def chance_level(rows: pd.DataFrame, folds: Sequence[Fold]) -> float:
    """Return the balanced accuracy of guessing: one over the number of tested classes, as a rule.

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
