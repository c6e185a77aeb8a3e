"""Setting signals up so that windows with blinks, bursts or large swings are dropped."""

from dataclasses import replace

import numpy as np

from eegpipe.core.recording.damage import mask_of
from eegpipe.core.recording.events import ARTIFACT_MARK
from eegpipe.core.recording.raw import MICROVOLTS_PER_VOLT
from eegpipe.core.settings.sections import Rejection
from eegpipe.features.engine.signals import Signals
from eegpipe.preprocessing.artifacts import muscle
from eegpipe.preprocessing.artifacts.marks import find_marks
from eegpipe.runtime.errors import SettingError
from eegpipe.runtime.notices import notify

# No EEG stays within so few µV, so such a limit was meant in volts, as MNE takes it.
_LEAST_LIMIT = 0.01


def with_rejection(signals: Signals, asked: Rejection) -> Signals:
    """Return the signals with the limit set, and with what is to be dropped made unusable."""
    if asked.reject and asked.reject < _LEAST_LIMIT:
        meant = asked.reject * MICROVOLTS_PER_VOLT
        raise SettingError(f"reject is in µV, so {asked.reject:g} V is written {meant:g}.")
    marks = {kind: _marks(signals, kind) for kind in asked.drop}
    return replace(signals, unusable=signals.unusable | marks, most_microvolts=asked.reject)


def _marks(signals: Signals, kind: str) -> np.ndarray:
    """Those that cleaning has annotated, and a user may have corrected; or else found now."""
    if kind in signals.marks:
        cleaned = signals.history.get("preprocess")
        had_marks = isinstance(cleaned, dict) and cleaned.get("marked_seconds", {}).get(kind)
        if had_marks and not len(signals.marks[kind]):
            notify(
                f"has lost all its {ARTIFACT_MARK}{kind} annotations since it was "
                f"cleaned, so no window is dropped for {kind}.",
                recording=signals.name,
            )
        return signals.marks[kind]
    if kind == "muscle" and signals.pass_band[1] < muscle.LEAST_HZ:
        raise SettingError(
            f"{signals.name}: drop cannot find muscle, which shows above {muscle.LEAST_HZ:g} Hz, "
            f"as the data ends at {signals.pass_band[1]:g} Hz. Raise h_freq, or use reject."
        )
    to_volts = signals.scale / MICROVOLTS_PER_VOLT
    channels = [signals.data[:, pick] * to_volts for pick in signals.picks]
    damage = np.vstack([np.empty((0, 2), dtype=int), *signals.unusable.values()])
    usable = ~mask_of(damage, channels[0].size)
    return find_marks(kind, channels, signals.positions, usable, signals.sfreq)
