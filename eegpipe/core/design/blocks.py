"""Finding blocks: runs of neighbouring trials that were given one label together.

EEG drifts, so the trials of a block resemble each other whatever their label, and count as one. In
a random order, neighbours also share a label now and then. Those are no blocks, so runs count only
where they are longer than a random order would make them.
"""

import numpy as np
import pandas as pd
from scipy import special

MIXED = -1

# How far the neighbours that agree must exceed their expected number: as a share of the most that
# they could, and in standard deviations. Taking chance runs for blocks only costs some power.
_LEAST_EXCESS, _LEAST_DEVIATIONS, _DEVIATIONS_OF_ONE_SESSION = 0.25, 1.65, 3.5
# Blocks of two or three add few such neighbours, but leave hardly a trial on its own.
_MOST_LONE, _CHANCE_OF_SO_FEW = 0.25, 0.02


def find_blocks(session: np.ndarray, label: np.ndarray, timeless: np.ndarray) -> np.ndarray:
    """Return a block number for each trial. They are given session by session, in order of time.

    `label` is a number from 0, or `MIXED`. The order of a `timeless` session is not looked at. A
    session that has one label throughout is a block in any case.
    """
    has_predecessor = np.diff(session, prepend=-1) == 0
    follows = has_predecessor & (np.diff(label, prepend=MIXED) == 0) & (label != MIXED)
    odds = _chance_of_agreeing(session, label)
    tells = (odds < 1) & ~timeless

    compared = has_predecessor & tells
    excess, room, variance = (
        np.bincount(session, values * compared)
        for values in (follows - odds, 1 - odds, odds * (1 - odds))
    )
    blocked = excess > _DEVIATIONS_OF_ONE_SESSION * np.sqrt(variance)
    least = max(_LEAST_EXCESS * room.sum(), _LEAST_DEVIATIONS * np.sqrt(variance.sum()))
    if excess.sum() > least or _lacks_lone_trials(follows[tells], odds[tells]):
        blocked[:] = True
    joins = follows & ((blocked[session] & tells) | (odds == 1))
    return np.cumsum(~joins) - 1


def _chance_of_agreeing(session: np.ndarray, label: np.ndarray) -> np.ndarray:
    """For each trial, how often two trials of its session that are drawn at random agree."""
    alike = pd.Series(label).groupby([session, label]).transform("size").to_numpy() - 1
    sizes = np.bincount(session)
    pairs = np.bincount(session, alike * (label != MIXED))
    return (pairs / np.maximum(sizes * (sizes - 1), 1))[session]


def _lacks_lone_trials(follows: np.ndarray, odds: np.ndarray) -> bool:
    """Whether far fewer runs are a single trial than in a random order."""
    if not follows.any():
        return False
    lengths = np.bincount(np.cumsum(~follows) - 1)
    n_lone, usual_share = int(np.sum(lengths == 1)), 1 - float(odds.mean())
    is_rare = special.bdtr(n_lone, len(lengths), usual_share) < _CHANCE_OF_SO_FEW
    return bool(is_rare and n_lone <= _MOST_LONE * usual_share * len(lengths))
