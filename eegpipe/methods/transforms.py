"""Rows on their way through fitted steps, with each stage kept for the pipelines that share it."""

from collections.abc import Sequence

import numpy as np
from sklearn.base import BaseEstimator

from eegpipe.core.matrix.estimator import Samples
from eegpipe.core.matrix.matrix import FeatureMatrix
from eegpipe.methods.precompute import Logarithms


class Transforms:
    """Rows, and what fitted steps make of them. Pipelines that begin alike share that work.

    With `logarithms`, the first step is a `TangentSpace`, and has its work done already.
    """

    def __init__(self, features: FeatureMatrix, logarithms: Logarithms | None = None) -> None:
        self.features, self.logarithms = features, logarithms
        # The steps are kept with their result, so that their ids stay theirs.
        self._done: dict[tuple[int, ...], tuple[Sequence[BaseEstimator], Samples]] = {}

    def after(self, steps: Sequence[BaseEstimator]) -> Samples:
        """Return the rows as they leave the last of these steps."""
        if not steps:
            return self.features
        key = tuple(map(id, steps))
        if key not in self._done:
            self._done[key] = steps, self._transformed(steps)
        return self._done[key][1]

    def take(self, rows: np.ndarray) -> "Transforms":
        """Return some of the rows."""
        if not self.logarithms:
            return Transforms(self.features[rows])
        logarithms = self.logarithms.take(rows)
        if self.features.values is not self.logarithms.plain.values:
            return Transforms(self.features[rows], logarithms)
        return Transforms(with_labels(logarithms.plain, self.features.labels[rows]), logarithms)

    def unlabelled(self) -> "Transforms":
        """Return the rows as a step may see those that it is tested on."""
        return Transforms(without_labels(self.features), self.logarithms)

    def _transformed(self, steps: Sequence[BaseEstimator]) -> Samples:
        if len(steps) > 1 or not self.logarithms:
            return steps[-1].transform(self.after(steps[:-1]))
        return with_labels(self.logarithms.after(steps[0]), self.features.labels)


def with_labels(features: FeatureMatrix, labels: np.ndarray) -> FeatureMatrix:
    """Return the same values under other labels."""
    relabelled = features.with_values(features.values)
    relabelled.rows["label"] = labels
    return relabelled


def without_labels(features: FeatureMatrix) -> FeatureMatrix:
    """Return the rows as a step may see those that it is tested on."""
    unlabelled = features.with_values(features.values)
    unlabelled.rows["label"] = None
    return unlabelled
