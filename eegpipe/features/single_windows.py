"""The features of one window after another, planned once. A stream has no time to plan each."""

from dataclasses import replace

import numpy as np

from eegpipe.core.bands import NOMINAL_IAF
from eegpipe.core.matrix.columns import column_table
from eegpipe.core.settings.provenance import FeatureRecord
from eegpipe.core.settings.sections import Windowing
from eegpipe.features.engine.computing import layout_of, sound_values
from eegpipe.features.engine.rejection import with_rejection
from eegpipe.features.engine.signals import Signals
from eegpipe.features.engine.windowing import Windows, without_unusable
from eegpipe.features.registry import expand, plan_feature


class SingleWindows:
    """Computes the features that `made` records, on windows such as the one that `like` holds.

    Attributes
    ----------
    columns : pandas.DataFrame
        What the values are.
    """

    def __init__(self, like: Signals, windowing: Windowing, made: FeatureRecord) -> None:
        self._like = with_rejection(like, windowing)
        layout = layout_of(like, self._whole(), made.bands, made.pass_band)
        request = expand(made.names)
        self._plans = {name: plan_feature(name, own, layout) for name, own in request.items()}
        self.columns = column_table((name, plan.columns) for name, plan in self._plans.items())

    def values(self, samples: np.ndarray) -> np.ndarray:
        """Return the features of a window. `NothingLeftError` says why one is dropped."""
        signals = replace(self._like, data=samples[None])
        windows = without_unusable(signals, self._whole())
        return sound_values(signals, windows, np.array([NOMINAL_IAF]), self._plans, 1)[0]

    def _whole(self) -> Windows:
        return Windows(np.array([[0, 0, self._like.data.shape[2]]]), np.zeros(1, dtype=int))
