"""Looking over a recording's electrodes, once it is filtered and before it is re-referenced."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field

import mne
import numpy as np

from eegpipe.core.positions import is_placed, positions_in
from eegpipe.core.private_apis import samples_of
from eegpipe.core.recording.raw import picks_of
from eegpipe.core.settings.provenance import CleaningPass
from eegpipe.preprocessing.bad_channels import find_bad_channels, find_bridges
from eegpipe.preprocessing.spatial import good_eeg, reference_picks
from eegpipe.runtime.medians import medians

_MOST_SAMPLES = 30_000
# Around the recording's reference, the EEG has less than this share of its usual amplitude.
_NEAR_REFERENCE, _N_NEIGHBOURS, _LEAST_CHANNELS = 0.5, 4, 16


@dataclass
class Electrodes:
    """What was found of them.

    Attributes
    ----------
    bad : dict of str to str
        The cause for each bad channel.
    bridged : list of list of str
        The groups of channels that carry one signal.
    zero_reference : str or None
        The channel that the others were recorded against, which is zero and yet sound.
    """

    bad: dict[str, str]
    bridged: list[list[str]] = field(default_factory=list)
    zero_reference: str | None = None


def look_over(
    raw: mne.io.BaseRaw, asked: CleaningPass, usable: np.ndarray, known: Mapping[str, str]
) -> Electrodes:
    """Search the channels that are not marked bad. `known` are the causes found so far."""
    kept, names = np.flatnonzero(usable), np.array(raw.ch_names)
    times = kept[:: max(1, len(kept) // _MOST_SAMPLES)]
    picks, found = good_eeg(raw), Electrodes(dict(known))
    eeg = samples_of(raw)[np.ix_(picks, times)]
    if asked.reference and asked.rules > 2:
        found.zero_reference = _zero_reference(raw, asked, picks, eeg, known)
        found.bad.pop(found.zero_reference or "", None)
    if not asked.bad_channels:
        return found
    causes = find_bad_channels(eeg, mild=asked.rules > 2)
    found.bad |= {raw.ch_names[picks[row]]: cause for row, cause in causes.items()}
    picks, eeg = (np.delete(x, list(causes), axis=0) for x in (picks, eeg))
    found.bridged = [names[picks[rows]].tolist() for rows in find_bridges(eeg)]
    if asked.rules > 2:
        found.bad |= _loose_references(raw, asked, eeg, times)
    return found


def _zero_reference(
    raw: mne.io.BaseRaw,
    asked: CleaningPass,
    picks: np.ndarray,
    eeg: np.ndarray,
    known: Mapping[str, str],
) -> str | None:
    """Some amplifiers store their reference as zeros. A new reference gives its signal back."""
    names = [raw.ch_names[pick] for pick in picks_of(raw, "eeg")]
    asked_for = [raw.ch_names[pick] for pick in reference_picks(raw, asked.reference)]
    for name in (name for name in names if known.get(name) == "flat"):
        pick = raw.ch_names.index(name)
        if samples_of(raw)[pick].any():
            continue
        ends_a_net = name == names[-1] and all(re.fullmatch(r"E\d+", own) for own in names[:-1])
        is_named = "ref" in name.lower() or (name in asked_for and len(asked_for) > 1)
        if (ends_a_net and len(names) % 32 == 1) or is_named or _is_quiet_at(raw, pick, picks, eeg):
            return name
    return None


def _is_quiet_at(raw: mne.io.BaseRaw, pick: int, picks: np.ndarray, eeg: np.ndarray) -> bool:
    """Whether the neighbours say that the true signal there is about zero."""
    positions = positions_in(raw.info, np.append(picks, pick))
    if len(picks) < _LEAST_CHANNELS or not is_placed(positions).all():
        return False
    nearest = np.argsort(np.linalg.norm(positions[:-1] - positions[-1], axis=1))[:_N_NEIGHBOURS]
    around = np.median(np.abs(eeg[nearest].mean(axis=0)))
    return bool(around < _NEAR_REFERENCE * np.median(medians(np.abs(eeg), axis=1)))


def _loose_references(
    raw: mne.io.BaseRaw, asked: CleaningPass, eeg: np.ndarray, times: np.ndarray
) -> dict[str, str]:
    """Judge the named reference electrodes that are no EEG channels, beside the sound EEG.

    They lie off the scalp, so being unlike the others is no fault. Nor is being zero, which the
    ear is that the recording was made against.
    """
    apart = np.setdiff1d(reference_picks(raw, asked.reference), picks_of(raw, "eeg"))
    if not len(apart):
        return {}
    causes = find_bad_channels(np.vstack([samples_of(raw)[np.ix_(apart, times)], eeg]))
    return {raw.ch_names[p]: "noisy" for row, p in enumerate(apart) if causes.get(row) == "noisy"}
