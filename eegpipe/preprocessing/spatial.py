"""Linear maps across channels, applied in pieces so that the recording is never copied whole."""

from collections.abc import Sequence

import mne
import numpy as np

from eegpipe.core.channels import standard_name
from eegpipe.core.positions import HEAD_CENTRE, is_placed, positions_in
from eegpipe.core.private_apis import samples_of
from eegpipe.core.recording.raw import picks_of, source_name
from eegpipe.runtime.errors import InputError, listing
from eegpipe.runtime.notices import notify

_PIECE = 8192
_CHANNELS_PER_REBUILT = 5
LEAST_SOURCES = 4  # the good channels with positions, from which a pipeline's are interpolated


def subtract(
    data: np.ndarray,
    targets: np.ndarray,
    maps: np.ndarray,
    filters: np.ndarray,
    sources: np.ndarray,
) -> None:
    """In place: `data[targets] -= maps @ filters @ data[sources]`."""
    for start in range(0, data.shape[1], _PIECE):
        piece = data[:, start : start + _PIECE]
        piece[targets] -= maps @ (filters @ piece[sources])


def good_eeg(raw: mne.io.BaseRaw) -> np.ndarray:
    """Indices of the EEG channels that are not marked bad."""
    return np.array([p for p in picks_of(raw, "eeg") if raw.ch_names[p] not in raw.info["bads"]])


def reference_picks(raw: mne.io.BaseRaw, reference: str | Sequence[str] | None) -> np.ndarray:
    """The channels that are named as the reference; none for "average" and for no reference."""
    if reference is None or reference in ("average", "none"):
        return np.array([], dtype=int)
    labels = [reference] if isinstance(reference, str) else reference
    names = [label if label in raw.ch_names else standard_name(label) for label in labels]
    if absent := [name for name in names if name not in raw.ch_names]:
        raise InputError(
            f"{source_name(raw)}: has no channel {listing(absent)} to use as the reference. "
            f"Use 'average', 'none', or some of: {listing(raw.ch_names, limit=20)}."
        )
    return np.array([raw.ch_names.index(name) for name in names])


def set_reference(
    raw: mne.io.BaseRaw, reference: str | Sequence[str] | None
) -> str | list[str] | None:
    """Re-reference the EEG in place, with bad channels kept out. Returns the reference used."""
    if reference is None or reference == "none":
        return None
    named = _sound_among(raw, reference_picks(raw, reference))
    sources = named if len(named) else good_eeg(raw)
    if not len(named) and len(sources) < 3:
        notify(
            "too few channels for an average reference; it was left as is.",
            recording=source_name(raw),
        )
        return None
    eeg = picks_of(raw, "eeg")
    mean = np.full((1, len(sources)), 1 / len(sources))
    subtract(samples_of(raw), eeg, np.ones((len(eeg), 1)), mean, sources)
    return mark_referenced(raw, reference, named)


def mark_referenced(
    raw: mne.io.BaseRaw, reference: str | Sequence[str], named: np.ndarray
) -> str | list[str]:
    """Note that the mean of the channels `named`, or else of all, has been subtracted."""
    names = [raw.ch_names[pick] for pick in named]
    raw.set_eeg_reference([], ch_type="eeg")
    if len(reference_picks(raw, reference)) == 1 and named[0] in picks_of(raw, "eeg"):
        # Against itself the channel is zero, and no longer a source of features.
        raw.set_channel_types({names[0]: "misc"}, on_unit_change="ignore")
    return names or "average"


def _sound_among(raw: mne.io.BaseRaw, named: np.ndarray) -> np.ndarray:
    """A bad reference electrode would pass its noise into every channel."""
    names = np.array(raw.ch_names)[named]
    is_bad = np.isin(names, raw.info["bads"])
    fault = f"the reference channel {listing(names[is_bad].tolist())} is bad"
    if is_bad.any() and is_bad.all():
        raise InputError(f"{source_name(raw)}: {fault}. Choose another.")
    if is_bad.any():
        notify(
            f"{fault}, so only {listing(names[~is_bad].tolist())} was used. To treat all "
            "recordings alike, choose another reference.",
            recording=source_name(raw),
        )
    return named[~is_bad]


def interpolate(raw: mne.io.BaseRaw) -> list[str]:
    """Rebuild bad channels by MNE's spherical splines where positions allow. Returns which."""
    eeg = picks_of(raw, "eeg")
    placed = eeg[is_placed(positions_in(raw.info, eeg))]
    is_bad = np.array([raw.ch_names[pick] in raw.info["bads"] for pick in placed], dtype=bool)
    if not is_bad.any() or (~is_bad).sum() < 3:
        return []
    weights = interpolation_weights(mne.pick_info(raw.info, placed), is_bad)
    data = samples_of(raw)
    data[placed[is_bad]] = 0.0
    subtract(data, placed[is_bad], -np.eye(len(weights)), weights, placed[~is_bad])
    rebuilt = [raw.ch_names[pick] for pick in placed[is_bad]]
    raw.info["bads"] = [name for name in raw.info["bads"] if name not in rebuilt]
    return rebuilt


def interpolation_weights(info: mne.Info, is_bad: np.ndarray) -> np.ndarray:
    """Return the weights, of shape (bad, good), for channels that all have a position."""
    # Interpolating an identity matrix gives them, without MNE's copy of all the samples.
    with mne.use_log_level("ERROR"):
        probe = mne.io.RawArray(np.eye(len(is_bad)), info)
        probe.info["bads"] = np.array(probe.ch_names)[is_bad].tolist()
        probe.interpolate_bads(origin="auto" if len(is_bad) >= 19 else HEAD_CENTRE)
    return probe.get_data()[is_bad][:, ~is_bad]


def most_rebuilt(n_channels: int) -> int:
    """Return how many of a pipeline's channels may be interpolated at once."""
    return max(1, n_channels // _CHANNELS_PER_REBUILT)
