"""Giving a recording the channels that it lacks, as empty ones that interpolation can fill."""

from collections.abc import Sequence

import mne
import numpy as np
from scipy.linalg import orthogonal_procrustes

from eegpipe.core.positions import is_placed, positions_in, standard_positions
from eegpipe.core.recording.loading import changing_channels
from eegpipe.core.recording.raw import eeg_names, picks_of


def positions_for(raw: mne.io.BaseRaw, ch_names: Sequence[str]) -> dict[str, np.ndarray]:
    """Return the position of each of `ch_names` that has one, also if the recording lacks it.

    Standard positions stand in, moved, turned and scaled to fit those of the recording's own.
    """
    held = zip(eeg_names(raw), positions_in(raw.info, picks_of(raw, "eeg")), strict=True)
    by_name = dict(held)
    own = np.array([by_name.get(name, np.full(3, np.nan)) for name in ch_names])
    standard = standard_positions(ch_names)
    both = is_placed(own) & is_placed(standard)
    if both.sum() >= 3:
        standard = _aligned(standard, standard[both], own[both])
    elif is_placed(own).any():  # the two frames cannot be related
        standard = own
    positions = np.where(is_placed(own)[:, None], own, standard)
    return {n: p for n, p in zip(ch_names, positions, strict=True) if np.isfinite(p).all()}


def add_empty(raw: mne.io.BaseRaw, names: Sequence[str], positions: dict[str, np.ndarray]) -> None:
    """Add EEG channels of zeros in place, marked bad, and give the recording these positions."""
    if names:
        info = mne.create_info(list(names), raw.info["sfreq"], "eeg")
        with changing_channels(raw) as length:
            raw.drop_channels([name for name in names if name in raw.ch_names])  # of another type
            empty = mne.io.RawArray(np.zeros((len(names), length)), info, raw.first_samp)
            raw.add_channels([empty], force_update_info=True)
        raw.info["bads"] = [*raw.info["bads"], *(n for n in names if n not in raw.info["bads"])]
    own = dict(zip(eeg_names(raw), positions_in(raw.info, picks_of(raw, "eeg")), strict=True))
    placed = {name: at for name, at in own.items() if np.isfinite(at).all()}
    if positions.keys() - placed.keys():
        montage = mne.channels.make_dig_montage(placed | positions, coord_frame="head")
        raw.set_montage(montage, on_missing="ignore")


def _aligned(points: np.ndarray, source: np.ndarray, target: np.ndarray) -> np.ndarray:
    """Apply to `points` the similarity transform that takes `source` nearest to `target`."""
    if np.allclose(source, target, atol=1e-6):
        return points
    centred = source - source.mean(axis=0)
    rotation, overlap = orthogonal_procrustes(centred, target - target.mean(axis=0))
    scale = overlap / np.sum(centred**2)
    return scale * (points - source.mean(axis=0)) @ rotation + target.mean(axis=0)
