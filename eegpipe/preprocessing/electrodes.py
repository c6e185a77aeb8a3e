"""Looking over a recording's electrodes, once it is filtered and before it is re-referenced."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import mne
import numpy as np

from eegpipe.core.positions import is_placed, positions_in
from eegpipe.core.private_apis import samples_of
from eegpipe.core.recording.excerpts import samples_at
from eegpipe.core.recording.raw import eeg_names, picks_of, source_name
from eegpipe.core.settings.provenance import CleaningPass
from eegpipe.preprocessing.bad_channels import find_bad_channels, find_bridges
from eegpipe.preprocessing.spatial import good_eeg, reference_picks
from eegpipe.runtime.medians import medians
from eegpipe.runtime.notices import notify

_MOST_SAMPLES = 30_000
_REFERENCE = re.compile(r"(vertex.?|v)?ref(erence)?", re.IGNORECASE)
_ZERO_VOLTS = 1e-6  # a file's integers may not hit zero exactly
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


def stored_as_zeros(raw: mne.io.BaseRaw, picks: np.ndarray) -> list[str]:
    """Return those of the channels that are zero throughout, in a recording that is still raw."""
    quiet = (pick for pick in picks if abs(samples_of(raw)[pick, 0]) < _ZERO_VOLTS)
    return [raw.ch_names[pick] for pick in quiet if np.ptp(samples_of(raw)[pick]) == 0]


def look_over(
    raw: mne.io.BaseRaw,
    asked: CleaningPass,
    usable: np.ndarray,
    known: Mapping[str, str],
    zeros: Sequence[str],
) -> Electrodes:
    """Search the channels that are not marked bad.

    `known` are the causes found so far, and `zeros` the channels that were stored as zeros.
    """
    kept, names = np.flatnonzero(usable), np.array(raw.ch_names)
    times = kept[:: max(1, len(kept) // _MOST_SAMPLES)]
    picks, found = good_eeg(raw), Electrodes(dict(known))
    eeg = samples_at(samples_of(raw), picks, times)
    if asked.reference and asked.rules > 2:
        found.zero_reference = _zero_reference(
            raw, asked, picks, eeg, [n for n in zeros if known.get(n) == "flat"]
        )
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
    zeros: Sequence[str],
) -> str | None:
    """Some amplifiers store their reference as zeros. A new reference gives its signal back."""
    *others, last = eeg_names(raw)
    is_net = len(others) % 32 == 0 and all(re.fullmatch(r"E\d+", name) for name in others)
    for name in zeros:
        if _REFERENCE.fullmatch(name) or (is_net and name == last):
            return name
    levels = {name: _level_around(raw, raw.ch_names.index(name), picks, eeg) for name in zeros}
    guesses = [
        name for name in sorted(zeros, key=levels.__getitem__) if levels[name] < _NEAR_REFERENCE
    ]
    asked_for = [raw.ch_names[pick] for pick in reference_picks(raw, asked.reference)]
    if len(zeros) == 1 < len(asked_for):  # linked ears, recorded against one of them
        guesses += set(zeros) & set(asked_for)
    if guesses:
        notify(
            f"{guesses[0]} is zero throughout, and was taken for the reference that the recording "
            "was made against. If it is a dead electrode, mark it as bad.",
            recording=source_name(raw),
        )
    return guesses[0] if guesses else None


def _level_around(raw: mne.io.BaseRaw, pick: int, picks: np.ndarray, eeg: np.ndarray) -> float:
    """The amplitude that its neighbours give a place, as a share of the median channel's."""
    positions = positions_in(raw.info, np.append(picks, pick))
    if len(picks) < _LEAST_CHANNELS or not is_placed(positions).all():
        return np.inf
    nearest = np.argsort(np.linalg.norm(positions[:-1] - positions[-1], axis=1))[:_N_NEIGHBOURS]
    usual = np.median(medians(np.abs(eeg[:, ::8]), axis=1))
    return float(np.median(np.abs(eeg[nearest].mean(axis=0))) / usual) if usual else np.inf


def _loose_references(
    raw: mne.io.BaseRaw, asked: CleaningPass, eeg: np.ndarray, times: np.ndarray
) -> dict[str, str]:
    """Judge the named reference electrodes that are no EEG channels, beside the sound EEG.

    They lie off the scalp, so being unlike the others is no fault.
    """
    apart = np.setdiff1d(reference_picks(raw, asked.reference), picks_of(raw, "eeg"))
    if not len(apart):
        return {}
    causes = find_bad_channels(np.vstack([samples_at(samples_of(raw), apart, times), eeg]))
    return {raw.ch_names[p]: "noisy" for row, p in enumerate(apart) if causes.get(row) == "noisy"}
