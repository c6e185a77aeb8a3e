"""Gathering, while a recording's samples are at hand, what the audit will need of it."""

from collections.abc import Sequence

import numpy as np

from eegpipe.core.bands import Band
from eegpipe.core.design.spans import EPOCH_START
from eegpipe.core.recording.equipment_traits import EquipmentTraits
from eegpipe.core.recording.facts import RecordingFacts
from eegpipe.core.recording.fingerprints import find_landmarks
from eegpipe.features.engine.signals import Signals
from eegpipe.features.engine.windowing import Windows, trial_names


def recording_facts(signals: Signals, windows: Windows, bands: Sequence[Band]) -> RecordingFacts:
    """Return the facts of a recording of which these windows and bands were used."""
    kept = np.bincount(windows.trial, minlength=len(signals.trials))
    lost = np.bincount(windows.trial_of_dropped, minlength=len(kept))
    names = trial_names(signals.trials) if lost.any() else []
    channels, landmarks = dict(zip(signals.ch_names, signals.picks, strict=True)), []
    if signals.provenance.trials is not None or signals.piece_starts is not None:
        landmarks = [find_landmarks(signals.data, channels, signals.sfreq, signals.piece_starts)]
    cleaned = signals.history.get("preprocess")
    return RecordingFacts(
        acquisition=signals.acquisition,
        cleaning=_cleaning_in_words(signals),
        interpolated=len(cleaned["interpolated"]) if isinstance(cleaned, dict) else 0,
        dropped={names[i]: float(lost[i] / (lost[i] + kept[i])) for i in np.flatnonzero(lost)},
        landmarks=landmarks,
        end_to_end=any(EPOCH_START in trial.fields for trial in signals.trials),
        traits=_traits(signals),
        band_edges=sorted({round(edge, 3) for band in bands for edge in (band.low, band.high)}),
        uncropped=windows.uncropped,
    )


def _traits(signals: Signals) -> EquipmentTraits | None:
    """Cleaning hides them, and so notes them first. Windows in an array are no recording."""
    if "preprocess" in signals.history:
        return EquipmentTraits.from_dict(signals.history.get("traits"))
    if signals.acquisition is None and len(signals.data) > 1:
        return None
    return EquipmentTraits.of(signals.data, signals.picks, signals.sfreq, signals.scale)


def _cleaning_in_words(signals: Signals) -> str:
    low, high = signals.pass_band
    steps = []
    for step in signals.provenance.cleaning or ():
        if step.by_publisher:
            steps.append("cleaned by its publisher")
        else:
            steps.append("cleaned with ICA" if step.ica else "cleaned")
    if signals.rereferenced:
        steps.append("re-referenced")
    return ", ".join([*(steps or ["not cleaned"]), f"{low:.3g} to {high:.3g} Hz"])
