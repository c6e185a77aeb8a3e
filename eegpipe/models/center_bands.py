"""Taking each channel's overall level out of its band powers."""

from typing import Any, Self

import numpy as np
from sklearn.base import OneToOneFeatureMixin, TransformerMixin

from eegpipe.core.estimator import TypedEstimator


class CenterBands(OneToOneFeatureMixin, TransformerMixin, TypedEstimator):
    """Subtract from each DE or log-PSD column the mean over that channel's bands, row by row.

    Skull, hair and electrode contact multiply a channel's whole spectrum by a gain, which says
    much about the person and little about their state. In log units the gain is an offset, and
    this removes it. Nothing is learned from the data, and other columns pass unchanged.
    """

    def fit(self, X: Any, y: Any = None) -> Self:
        """Find the columns that belong together."""
        self._fit_input(X)
        self.groups_: list[np.ndarray] = []
        if hasattr(self, "feature_names_in_"):
            columns = self.columns_
            logs = (columns["feature"] == "de") | columns["unit"].str.startswith("ln(")
            groups = columns[logs & columns["band"].notna()].groupby(["feature", "channel"])
            self.groups_ = [group.index.to_numpy() for _, group in groups if len(group) > 2]
        return self

    def transform(self, X: Any) -> Any:
        """The centred values, as a FeatureMatrix if one came in."""
        values = self._input(X).copy()
        for group in self.groups_:
            values[:, group] -= values[:, group].mean(axis=1, keepdims=True)
        return self._typed_like(X, values)
