"""Finding, among features that are made already, those that a request for features names."""

import numpy as np
import pandas as pd

from eegpipe.core.bands import lie_within
from eegpipe.core.matrix.matrix import FeatureMatrix
from eegpipe.core.settings.provenance import FeatureOptions


def columns_of(features: FeatureMatrix, wanted: FeatureOptions) -> FeatureMatrix:
    """Return the columns that extracting only these features would give, in that order."""
    columns, kept = features.columns, []
    for name, options in wanted.items():
        own = np.flatnonzero(columns["feature"] == name)
        if name == "covariance" and (frequencies := options.get("frequencies")):
            middles = (columns["low"] + columns["high"]).to_numpy()[own] / 2
            own = own[lie_within(middles, frequencies)]
        if measures := options.get("measures"):
            own = own[_are_among(columns["measure"].iloc[own], np.atleast_1d(measures))]
        kept.append(own)
    return columns_at(features, np.concatenate(kept))


def columns_at(features: FeatureMatrix, positions: np.ndarray) -> FeatureMatrix:
    """Return these columns. If they lie side by side, their values are not copied."""
    if not len(positions) or (np.diff(positions) != 1).any():
        return features[:, positions]
    is_all = len(positions) == features.shape[1]
    return features if is_all else features[:, positions[0] : positions[-1] + 1]


def _are_among(measures: pd.Series, wanted: np.ndarray) -> np.ndarray:
    """A measure without its number, as "phase", stands for phase1, phase2 and so on."""
    names = measures.fillna("").astype(str)
    return (names.isin(wanted) | names.str.rstrip("0123456789").isin(wanted)).to_numpy()
