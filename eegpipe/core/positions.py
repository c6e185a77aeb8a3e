"""Where on the head each named electrode sits."""

import functools
import re
from collections.abc import Sequence

import mne
import numpy as np

from eegpipe.core.channels import is_lettered

HEAD_CENTRE = (0.0, 0.0, 0.04)

# SEED's two cerebellar electrodes are in no standard montage; these are the nearest sites.
_STAND_INS = {"CB1": "POO7", "CB2": "POO8"}
_LETTERED_CAPS = ("biosemi256", "biosemi160", "biosemi128")
_GEODESIC_NETS = {
    32: "GSN-HydroCel-32",
    64: "GSN-HydroCel-65_1.0",
    128: "GSN-HydroCel-129",
    256: "GSN-HydroCel-257",
}


def standard_positions(names: Sequence[str]) -> np.ndarray:
    """Positions in metres (right, front, up), shaped (channels, 3), with NaN where unknown."""
    sites = _sites_for(names)
    nowhere = np.full(3, np.nan)
    return np.array([sites.get(_STAND_INS.get(name, name), nowhere) for name in names])


def positions_in(info: mne.Info, picks: Sequence[int] | np.ndarray) -> np.ndarray:
    """The positions that `info` holds for these channels, with NaN where it has none."""
    positions = np.array([info["chs"][pick]["loc"][:3] for pick in picks]).reshape(-1, 3)
    positions[~positions.any(axis=1)] = np.nan
    return positions


def is_placed(positions: np.ndarray) -> np.ndarray:
    """Which channels have a position."""
    return np.isfinite(positions).all(axis=1)


def montage_hint(names: Sequence[str]) -> str:
    """Return advice for channels without positions, with the cap that fits their number."""
    count = len(names)
    caps = [f"biosemi{count}"] if count in (16, 32, 64, 128, 160, 256) else []
    if not is_lettered(names):
        caps += [net for size, net in _GEODESIC_NETS.items() if count in (size, size + 1)]
    if caps:
        fitting = " or ".join(caps)
        return f"If the cap was {fitting}, which has {count} channels, give --montage {caps[0]}"
    return "Name the sites with --rename or --ch-names, or give a cap or a file with --montage"


def _sites_for(names: Sequence[str]) -> dict[str, np.ndarray]:
    if is_lettered(names):
        caps = (_montage(cap) for cap in _LETTERED_CAPS)  # of which a few inputs may be set aside
        return next((c for c in caps if set(names) <= set(c) and len(names) > 0.9 * len(c)), {})
    numbers = [int(name[1:]) for name in names if re.fullmatch(r"E\d+", name)]
    if len(numbers) >= 24:
        size = next((size for size in _GEODESIC_NETS if max(numbers) <= size + 1), None)
        if size is None:
            return {}
        net = _montage(_GEODESIC_NETS[size])
        return {f"E{size + 1}": net["Cz"], **net} if "Cz" in net else net
    return _montage("colin27_1005")


@functools.cache
def _montage(name: str) -> dict[str, np.ndarray]:
    montage = mne.channels.make_standard_montage(name)
    montage.apply_trans(mne.channels.compute_native_head_t(montage))
    return dict(montage.get_positions()["ch_pos"])
