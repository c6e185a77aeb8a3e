"""What eegpipe keeps with an MNE Raw, and the few things that it asks of one."""

import json
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import mne
import numpy as np
from numpy.typing import ArrayLike

from eegpipe.core.private_apis import set_pass_band
from eegpipe.core.settings.migration import cleaning_in_history
from eegpipe.core.settings.provenance import CleaningPass, Provenance
from eegpipe.runtime.output import to_json

MICROVOLTS_PER_VOLT = 1e6

# The entries of the history that name channels as they are called now.
_NAME_CHANNELS = {"preprocess", "rebuilt"}


def history(raw: mne.io.BaseRaw) -> dict[str, Any]:
    """Return what eegpipe has done to a recording: how it was read, and how it was cleaned.

    The record lives in ``raw.info["description"]``, so it survives copying and saving as FIF.
    It does not show a filter or a reference that you apply with MNE yourself.

    Parameters
    ----------
    raw : mne.io.Raw
        The recording.

    Returns
    -------
    dict
        Empty if eegpipe has not handled the recording. Otherwise its main keys are:

        - "read": the `file`, the `unit` that its numbers were taken in, the `trigger_mask`, and
          the channels that were `renamed`.
        - "preprocess", after cleaning: the `reference`, the filter's `l_freq` and `h_freq` in Hz,
          the `bad_channels` with their causes, those `interpolated`, and what `ica` removed.
        - "provenance": the settings that are compared when features are joined or predicted.

    Examples
    --------
    >>> import eegpipe as ep
    >>> manifest = ep.simulate("sim", n_subjects=1, n_sessions=1, n_trials=3, trial_seconds=4)
    >>> raw = ep.read("sim/s01_1.bdf")
    >>> ep.history(raw)["read"]["unit"]
    'uV'
    >>> ep.history(ep.preprocess(raw, ica=False))["preprocess"]["reference"]
    'average'
    """
    return _description(raw).get("eegpipe", {})


def record(raw: mne.io.BaseRaw, **entries: object) -> None:
    """Add entries to the history."""
    description = _description(raw)
    description["eegpipe"] = {**description.get("eegpipe", {}), **entries}
    raw.info["description"] = to_json(description)


def provenance_of(raw: mne.io.BaseRaw | mne.BaseEpochs) -> Provenance:
    """Return how the recording was read, cleaned and cut into trials.

    The rate and the channels are those that it has now, since MNE can change them unrecorded.
    """
    known, sfreq = history(raw), float(raw.info["sfreq"])
    if "provenance" in known:
        stored = Provenance.from_dict(known["provenance"], source_name(raw))
    else:
        stored = Provenance(cleaning=cleaning_in_history(known, sfreq, eeg_names(raw)))
    good = tuple(name for name in eeg_names(raw) if name not in raw.info["bads"])
    return replace(stored, sfreq=sfreq, ch_names=good)


def store_provenance(raw: mne.io.BaseRaw, provenance: Provenance) -> None:
    """Keep the record with the recording."""
    record(raw, provenance=provenance.to_dict())


def rename_channels(raw: mne.io.BaseRaw, names: Mapping[str, str]) -> None:
    """Rename channels, in the recording and in the record of its cleaning."""
    if present := {old: new for old, new in names.items() if old in raw.ch_names}:
        raw.rename_channels(present, verbose="ERROR")
    known = history(raw)
    if not names or "provenance" not in known:
        return
    record(raw, **{key: _renamed(known[key], names) for key in known.keys() & _NAME_CHANNELS})
    made = provenance_of(raw)
    passes = (
        step.as_a(CleaningPass, ch_names=_renamed(step.ch_names, names))
        for step in made.cleaning or ()
    )
    store_provenance(raw, replace(made, cleaning=made.cleaning and tuple(passes)))


def _renamed(value: object, names: Mapping[str, str]) -> object:
    if isinstance(value, dict):
        return {names.get(key, key): _renamed(own, names) for key, own in value.items()}
    if isinstance(value, list | tuple):
        return [_renamed(item, names) for item in value]
    return names.get(value, value) if isinstance(value, str) else value


def eeg_names(raw: mne.io.BaseRaw) -> tuple[str, ...]:
    """Return the names of the EEG channels, bad ones included."""
    names = raw.ch_names
    return tuple(names[pick] for pick in picks_of(raw, "eeg").tolist())


def source_name(raw: mne.io.BaseRaw) -> str:
    """The name of the file that the recording came from, for messages and rows."""
    filenames = getattr(raw, "filenames", None) or [None]
    name = history(raw).get("read", {}).get("file")
    return name or (Path(filenames[0]).name if filenames[0] else "recording")


def picks_of(raw: mne.io.BaseRaw, kind: str) -> np.ndarray:
    """Indices of the channels of one type, bad ones included."""
    info = raw.info  # `get_channel_types` spends five times as long on checking its arguments
    return np.flatnonzero([mne.channel_type(info, k) == kind for k in range(len(info["chs"]))])


def narrow_pass_band(raw: mne.io.BaseRaw, low: float | None, high: float | None) -> None:
    """Note that the recording has been filtered at these edges."""
    info = raw.info
    set_pass_band(
        info, max(info["highpass"], low or 0), min(info["lowpass"], high or info["sfreq"] / 2)
    )


def annotate(raw: mne.io.BaseRaw, starts: np.ndarray, stops: np.ndarray, names: ArrayLike) -> None:
    """Annotate stretches that are given as sample indices."""
    if len(starts):
        sfreq = raw.info["sfreq"]
        raw.annotations.append(starts / sfreq + raw.first_time, (stops - starts) / sfreq, names)


def _description(raw: mne.io.BaseRaw) -> dict[str, Any]:
    text = raw.info["description"]
    if not text:
        return {}
    try:
        content = json.loads(text)
    except ValueError:
        content = None
    return content if isinstance(content, dict) and "eegpipe" in content else {"text": text}
