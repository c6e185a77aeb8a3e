"""The rows that the folds of all methods draw on, which each worker is given once."""

import threading
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from eegpipe.core.design.design import Design
from eegpipe.core.design.folds import Fold
from eegpipe.core.matrix.matrix import FeatureMatrix
from eegpipe.methods.interpolated_channels import interpolated_channels
from eegpipe.methods.method import Method
from eegpipe.methods.precompute import Logarithms
from eegpipe.methods.transforms import Transforms, with_labels
from eegpipe.models.on_views import OnViews
from eegpipe.models.tangent import TangentSpace

_preparing = threading.Lock()  # a worker of a cluster may run several tasks at once


@dataclass
class FoldInputs:
    """The features and the folds, and the logarithms of those methods whose folds can share them.

    `personalizing` says that a person's rows will also be needed as they are.
    """

    features: FeatureMatrix
    folds: Sequence[Fold]
    personalizing: bool = False
    _logarithms: dict[str, Logarithms | None] = field(default_factory=dict)

    def prepare(self, methods: Sequence[Method], n_threads: int) -> None:
        """Take the logarithms here, for workers that share this machine's memory.

        The features themselves then need not reach the workers, if the logarithms are enough.
        """
        each = [self._logarithms_for(method, n_threads) for method in methods]
        if all(each) and not self._needs_covariances:
            self.features = self.features[:, np.arange(0)]

    def n_shared_values(self, method: Method) -> int:
        """Return the size of the table of logarithms that the method's folds would share."""
        if self._shareable_step(method) is None:
            return 0
        return len(self.features) * method.inputs(self.features[:1]).shape[1]

    def rows_for(self, method: Method, labels: np.ndarray) -> tuple[Transforms, Transforms]:
        """Return all the method's rows under these labels: to train on, and to be tested on."""
        logarithms = self._logarithms_for(method, 1, alone=True)
        if logarithms is None:
            rows = Transforms(with_labels(method.inputs(self.features), labels))
            return rows, rows
        training = Transforms(with_labels(logarithms.plain, labels), logarithms)
        if not self._needs_covariances:
            return training, training
        return training, Transforms(with_labels(method.inputs(self.features), labels), logarithms)

    @property
    def _needs_covariances(self) -> bool:
        """Those of a tested recording are completed for any channel that was interpolated."""
        return self.personalizing or bool(interpolated_channels(self.features, by_cleaning=True))

    def _logarithms_for(
        self, method: Method, n_threads: int, *, alone: bool = False
    ) -> Logarithms | None:
        """With `alone`, new ones replace all others, as a cluster's worker meets them in turn."""
        with _preparing:
            if method.name not in self._logarithms:
                step, found = self._shareable_step(method), None
                if step is not None:
                    self._logarithms = {} if alone else self._logarithms
                    found = Logarithms.of(method.inputs(self.features), step, n_threads)
                self._logarithms[method.name] = found
            return self._logarithms[method.name]

    def _shareable_step(self, method: Method) -> TangentSpace | None:
        """Other models than the default whiten by their fold's mean before the logarithm."""
        step: Any = method.pipeline[0]
        if not isinstance(method.pipeline[-1], OnViews):
            return None
        if not (method.inputs(self.features[:1]).columns["feature"] == "covariance").any():
            return None
        return step if not step.per_session or self._sees_sessions_whole(method) else None

    def _sees_sessions_whole(self, method: Method) -> bool:
        """Whether each side of each fold has all of a session or none. Tuning may part them."""
        design = Design(self.features.rows)
        sides = (side for fold in self.folds for side in (fold.train, fold.test))
        return len(method.settings) == 1 and all(map(design.keeps_sessions_whole, sides))
