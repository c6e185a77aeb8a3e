"""The groups of columns that a model switches on and off together."""

from collections.abc import Hashable

import numpy as np
import pandas as pd

from eegpipe.core.matrix.estimator import TypedEstimator
from eegpipe.runtime.errors import SettingError


def channel_groups(model: TypedEstimator) -> tuple[np.ndarray, list[Hashable]]:
    """Return each column's group and the groups' names, by the model's `groups` or by channel."""
    d = model.n_features_in_
    given = np.full(d, -1) if model.groups is None else np.asarray(model.groups, dtype=object)
    if model.groups is None and hasattr(model, "feature_names_in_"):
        given = model.columns_["channel"].to_numpy()
    if given.shape != (d,):
        raise SettingError(
            f"{type(model).__name__}: groups has shape {given.shape}, but there are {d} features."
        )
    names = [f"x{i}" if g == -1 or pd.isna(g) else g for i, g in enumerate(given.tolist())]
    index, distinct = pd.factorize(np.array(names, dtype=object))
    return index, distinct.tolist()
