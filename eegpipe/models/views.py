"""The families into which a matrix's columns fall, each prepared in the ways that suit it."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

# Measures of a signal's shape in time, which are few and alike, and so share a view.
_WAVEFORM = ("hjorth", "higuchi_fd", "sevcik_fd", "spectral_entropy")


@dataclass(frozen=True, eq=False)
class View:
    """The columns that one model of the ensemble receives, and how they are prepared.

    Attributes
    ----------
    column_indices : ndarray of shape (n_columns,)
        Which columns of the whole matrix.
    standardize : bool
        Whether the prepared columns are then standardised.
    centre_by : ndarray of shape (n_columns,), optional
        A group for each column. In each row, the group's mean is subtracted.
    average_by : ndarray of shape (n_columns,), optional
        A group for each column. Only the mean of each group is kept.
    """

    column_indices: np.ndarray
    standardize: bool = True
    centre_by: np.ndarray | None = None
    average_by: np.ndarray | None = None


def main_views(columns: pd.DataFrame) -> dict[str, View]:
    """A view for the spectrum, the waveform, each band's covariance, and any other feature.

    A channel's level says much about the skull and the electrode, so its spectrum loses it. Where
    there is no covariance to show the levels, the spectrum as it is gets a view too.
    """
    views: dict[str, View] = {}
    family = columns["feature"].where(~columns["feature"].isin(_WAVEFORM), "waveform")
    for name, part in columns.groupby(family, sort=False):
        indices = part.index.to_numpy()
        if name == "covariance":
            views |= _covariance_views(part)
            continue
        if _is_log_spectrum(part):
            views[f"{name} by channel"] = View(indices, centre_by=pd.factorize(part["channel"])[0])
        if not (_is_log_spectrum(part) and (family == "covariance").any()):
            views[name] = View(indices)
    return views


def views_of(columns: pd.DataFrame) -> dict[str, View]:
    """A view for each band's covariance, three for each log band power, and one for any other.

    Skull and electrodes multiply the spectrum by gains that say much about the person and little
    about their state. In log units those are offsets, which the three views remove: each channel's
    own, the whole window's, and both with only the mean over channels kept.
    """
    views: dict[str, View] = {}
    for feature, part in columns.groupby("feature", sort=False):
        if feature == "covariance":
            views |= _covariance_views(part)
            continue
        indices = part.index.to_numpy()
        if not _is_log_spectrum(part):
            views[feature] = View(indices)
            continue
        channel = pd.factorize(part["channel"])[0]
        band = part.groupby(["band", "measure"], sort=False, dropna=False).ngroup().to_numpy()
        views[f"{feature} by channel"] = View(indices, centre_by=channel)
        views[f"{feature} by window"] = View(indices, centre_by=np.zeros_like(channel))
        views[f"{feature} spectrum"] = View(indices, centre_by=channel, average_by=band)
    return views


def _covariance_views(part: pd.DataFrame) -> dict[str, View]:
    """Tangent vectors have a metric of their own, which standardising would spoil."""
    bands = part.groupby("band", sort=False)
    return {f"covariance {band}": View(own.index.to_numpy(), False) for band, own in bands}


def _is_log_spectrum(part: pd.DataFrame) -> bool:
    logarithmic = (part["feature"] == "de").all() or part["unit"].str.startswith("ln(").all()
    return bool(logarithmic and part["band"].nunique() > 1 and part["channel"].notna().all())


def transform_view(view: View, values: np.ndarray, rows: np.ndarray | None = None) -> np.ndarray:
    """Return a copy of the view's columns in these rows, centred and averaged as it says."""
    columns, rows = view.column_indices, np.arange(len(values)) if rows is None else rows
    if (np.diff(columns) == 1).all():  # which is several times quicker to gather
        X_view = values[rows, columns[0] : columns[-1] + 1]
    else:
        X_view = values[np.ix_(rows, columns)]
    if view.centre_by is not None:
        means = _group_means(X_view, view.centre_by)
        X_view -= means @ np.eye(means.shape[1])[:, view.centre_by]
    return X_view if view.average_by is None else _group_means(X_view, view.average_by)


def weights_on_columns(view: View, weights: np.ndarray, n_columns: int) -> np.ndarray:
    """Share out weights on the view's own columns among those that they were made of."""
    if view.average_by is not None:
        weights = (weights / np.bincount(view.average_by))[..., view.average_by]
    on_all_columns = np.zeros((*weights.shape[:-1], n_columns))
    on_all_columns[..., view.column_indices] = weights
    return on_all_columns


def _group_means(values: np.ndarray, groups: np.ndarray) -> np.ndarray:
    membership = np.eye(groups.max() + 1)[groups]
    return values @ (membership / np.bincount(groups))
