"""The families into which a matrix's columns fall, each seen in the ways that suit it."""

from typing import Any

import numpy as np
import pandas as pd

# A view is a plain dict, so that a fitted model can be saved without pickle.
View = dict[str, Any]


def views_of(columns: pd.DataFrame) -> dict[str, View]:
    """A view for each band's covariance, three for each log band power, and one for any other.

    Skull and electrodes multiply the spectrum by gains that say much about the person and little
    about their state. In log units those are offsets, which the three views remove: each channel's
    own, the whole window's, and both with only the mean over channels kept.
    """
    views: dict[str, View] = {}
    for feature, part in columns.groupby("feature", sort=False):
        if feature == "covariance":
            for band, entries in part.groupby("band", sort=False):
                views[f"{feature} {band}"] = {"columns": entries.index.to_numpy(), "scaled": False}
            continue
        view: View = {"columns": part.index.to_numpy(), "scaled": True}
        logarithmic = feature == "de" or part["unit"].str.startswith("ln(").all()
        if not logarithmic or part["band"].nunique() < 2 or part["channel"].isna().any():
            views[feature] = view
            continue
        channel = pd.factorize(part["channel"])[0]
        band = part.groupby(["band", "measure"], sort=False, dropna=False).ngroup().to_numpy()
        views[f"{feature} by channel"] = view | {"level": channel}
        views[f"{feature} by window"] = view | {"level": np.zeros_like(channel)}
        views[f"{feature} spectrum"] = view | {"level": channel, "pooled": band}
    return views


def look(view: View, values: np.ndarray) -> np.ndarray:
    """The view's own columns."""
    seen = values[:, view["columns"]]
    if "level" in view:
        seen = seen - _means(seen, view["level"])[:, view["level"]]
    return _means(seen, view["pooled"]) if "pooled" in view else seen


def weights_on_columns(view: View, weights: np.ndarray, n_columns: int) -> np.ndarray:
    """Weights on the view's own columns, shared out among those that they were made of."""
    if "pooled" in view:
        weights = (weights / np.bincount(view["pooled"]))[..., view["pooled"]]
    spread = np.zeros((*weights.shape[:-1], n_columns))
    spread[..., view["columns"]] = weights
    return spread


def _means(values: np.ndarray, groups: np.ndarray) -> np.ndarray:
    return values @ (np.eye(groups.max() + 1)[groups] / np.bincount(groups))
