"""The rows of each subject's session, for the steps that adapt to it."""

import numpy as np

from eegpipe.core.design.rows import group_members
from eegpipe.core.matrix.estimator import Samples
from eegpipe.core.matrix.matrix import FeatureMatrix
from eegpipe.runtime.errors import InputError

ALL_ROWS = "all"


def session_rows(X: Samples, n_rows: int, *, per_session: bool) -> dict[str, np.ndarray]:
    """Row numbers under a key for each subject and session; or all rows under one key."""
    if not per_session:
        return {ALL_ROWS: np.arange(n_rows)}
    if not isinstance(X, FeatureMatrix):
        raise InputError("per_session=True needs a FeatureMatrix, whose rows know their session.")
    ids = X.rows[["subject", "session"]].to_numpy()
    return {
        repr(tuple(ids[rows[0]])): rows for rows in group_members(X.rows, ("subject", "session"))
    }
