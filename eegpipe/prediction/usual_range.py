"""Telling when a recording is unlike all that training saw, as with a wrong unit or device."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy import stats

from eegpipe.core.design.rows import group_members
from eegpipe.core.matrix.matrix import FeatureMatrix
from eegpipe.core.matrix.signal_grid import SIGNAL
from eegpipe.runtime.errors import listing
from eegpipe.runtime.notices import notify

# A recording is far outside if it is this many spreads away, and this many times as far as the
# training recordings get.
_LEAST_SPREADS, _MARGIN = 4.0, 1.5
_MOST_ROWS = 5000
_KIND = ["feature", "measure", "band"]


@dataclass(frozen=True)
class UsualRange:
    """The middle and the robust spread of training's columns, other than those of pairs.

    Attributes
    ----------
    columns : list of int
    logarithmic : list of bool
        Whether the column is a power or an amplitude, and so is compared in logarithms.
    middle, spread : list of float
    limit : float
        The distance, in spreads, beyond which a recording is far outside.
    by_amplitude : bool
        Whether each channel's amplitude stands for the samples of the feature `signal`.
    """

    columns: list[int]
    logarithmic: list[bool]
    middle: list[float]
    spread: list[float]
    limit: float = _LEAST_SPREADS
    by_amplitude: bool = False

    @classmethod
    def of(cls, train: FeatureMatrix) -> Self:
        """Describe the training features."""
        by_amplitude = bool((train.columns["feature"] == SIGNAL).all())
        train = _amplitudes(train) if by_amplitude else train
        single = train.columns["second"].isna().to_numpy()
        columns = np.flatnonzero(single if single.any() else ~single)
        values = train.values[:: 1 + len(train) // _MOST_ROWS, columns]
        has_unit = train.columns["unit"].iloc[columns].str.startswith("µV").to_numpy()
        logarithmic = has_unit & (values > 0).all(axis=0)
        values = _on_scale(values, logarithmic)
        spread = stats.median_abs_deviation(values, scale="normal")
        middle = np.median(values, axis=0)
        usual = cls(columns.tolist(), logarithmic.tolist(), middle.tolist(), spread.tolist())
        reach = float(usual.distances(train).abs().max(axis=1).quantile(0.95))
        return replace(usual, limit=max(_LEAST_SPREADS, _MARGIN * reach), by_amplitude=by_amplitude)

    def distances(self, features: FeatureMatrix) -> pd.DataFrame:
        """Return how many spreads each recording (rows) is off, in each kind of column.

        That is the median over its windows and channels, so no burst or bad electrode counts.
        """
        features = _amplitudes(features) if self.by_amplitude else features
        values = _on_scale(features.values[:, self.columns], np.array(self.logarithmic))
        members = group_members(features.rows, ("recording",))
        middles = np.array([np.median(values[rows], axis=0) for rows in members])
        spread = np.where(np.greater(self.spread, 0), self.spread, np.inf)
        kinds = features.columns[_KIND].iloc[self.columns].to_numpy()
        names = [_in_words(*kind) for kind in kinds]
        recordings = features.rows["recording"].iloc[[rows[0] for rows in members]]
        each = pd.DataFrame(((middles - self.middle) / spread).T, columns=recordings)
        return each.groupby(np.array(names), sort=False).median().T

    def report(self, features: FeatureMatrix) -> None:
        """Warn of the recordings that lie far outside."""
        distances = self.distances(features)
        far = distances[distances.abs().max(axis=1) > self.limit]
        if len(far):
            kind = far.iloc[0].abs().idxmax()
            distance = far.iloc[0][kind]
            notify(
                f"{listing(far.index, limit=4)}: lies far outside what training saw. Its {kind} is "
                f"{abs(distance):.0f} standard deviations {'above' if distance > 0 else 'below'} "
                "that of training. Check the unit, the device and the reference. The "
                "predictions may be wrong, and their probabilities too sure."
            )

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any] | None) -> Self | None:
        """Rebuild what `vars` gave."""
        return cls(**stored) if stored else None


def _amplitudes(signals: FeatureMatrix) -> FeatureMatrix:
    """The median of a sample over many windows is near 0, whatever the unit."""
    channels = group_members(signals.columns.fillna({"band": ""}), ("band", "channel"))
    values = np.column_stack([signals.values[:, own].std(axis=1) for own in channels])
    columns = signals.columns.iloc[[own[0] for own in channels]]
    described = columns.assign(feature="amplitude", measure=None).reset_index(drop=True)
    return FeatureMatrix(values, described, signals.rows)


def _in_words(feature: str, measure: str | None, band: str | None) -> str:
    name = "power" if feature in ("psd", "covariance") else feature
    measure = None if feature == "psd" else measure  # the parts of a band go together
    return " ".join(filter(None, (name, measure, band and f"in {band}")))


def _on_scale(values: np.ndarray, logarithmic: np.ndarray) -> np.ndarray:
    return np.where(logarithmic, np.log(np.maximum(values, np.finfo(float).tiny)), values)
