"""Bringing positions into MNE's head frame: metres, with x to the right, y to the nose and z up.

Files come in millimetres or on a unit sphere, and with x to the nose as in EEGLAB. The rules that
find the eyes would then look in the wrong place.
"""

from collections.abc import Mapping
from pathlib import Path

import mne
import numpy as np
from scipy.linalg import orthogonal_procrustes
from scipy.spatial import KDTree

from eegpipe.core.channels import standard_names
from eegpipe.core.positions import HEAD_CENTRE, is_placed, standard_positions
from eegpipe.io.electrodes.table import HEAD_RADIUS
from eegpipe.runtime.errors import InputError
from eegpipe.runtime.notices import notify

_LANDMARKS = {
    "nasion": ("nasion", "nas", "nz", "fidnz"),
    "lpa": ("lpa", "fidt9"),
    "rpa": ("rpa", "fidt10"),
}
_OFF_THE_CAP = {name for names in _LANDMARKS.values() for name in names} - {"nz"}
_RADII = (0.045, 0.15)  # from a newborn's head to a generous sphere, in metres
_LEAST_SITES = 4
# A measured cap lies so far from the standard one, and is then left where it is.
_USUAL_DEGREES, _USUAL_SHIFT = 20.0, 0.025
_WORST_FIT, _WORST_SITE = 0.045, 0.12  # metres, on average and for any one


def in_head_frame(
    cap: mne.channels.DigMontage, path: Path, *, axes_known: bool
) -> mne.channels.DigMontage:
    """Return the cap in the head frame: by its landmarks, or else by the names of its sites.

    `axes_known` says that the file's format defines them.
    """
    known = cap.get_positions()
    places = {name: own for name, own in known["ch_pos"].items() if np.isfinite(own).all()}
    landmarks = {key: known[key] for key in _LANDMARKS if known[key] is not None}
    landmarks = _landmarks_among(places) | landmarks
    places = {n: own for n, own in places.items() if n.lower() not in _OFF_THE_CAP}
    if len(places) < _LEAST_SITES:
        if not places:
            raise InputError(f"{path}: holds no position.")
        radius = np.linalg.norm(list(places.values()), axis=1).mean()  # too few to fit a head to
        scale = 10.0 ** np.round(np.log10(HEAD_RADIUS / radius))
        few = {name: scale * own for name, own in places.items()}
        return mne.channels.make_dig_montage(few, coord_frame="head")
    names, points = list(places), np.array(list(places.values()), dtype=float)
    sites = standard_positions(standard_names(names))
    scale = _metres_in_unit(points, sites, path)
    if len(landmarks) == len(_LANDMARKS):
        marks = {key: scale * own for key, own in landmarks.items()}
        measured = mne.channels.make_dig_montage(
            dict(zip(names, scale * points, strict=True)), **marks
        )
        measured.apply_trans(mne.channels.compute_native_head_t(measured))
        # Landmarks cannot show that one axis runs the other way, which turns the cap upside down.
        points, scale = np.array(list(measured.get_positions()["ch_pos"].values())), 1.0
        if points[:, 2].mean() > 0:
            if is_placed(sites).sum() >= _LEAST_SITES:
                _like_sites(points, sites, path)  # only to refuse names that have slipped
            return measured
    if is_placed(sites).sum() >= _LEAST_SITES:
        points = _like_sites(scale * points, sites, path)
    else:
        points = _centred(scale * points)
        if not axes_known:
            _doubt_axes(points, path)
    return mne.channels.make_dig_montage(dict(zip(names, points, strict=True)), coord_frame="head")


def _landmarks_among(places: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
    by_name = {name.lower(): own for name, own in places.items()}
    return {key: by_name[n] for key, names in _LANDMARKS.items() for n in names if n in by_name}


def _metres_in_unit(points: np.ndarray, sites: np.ndarray, path: Path) -> float:
    """A power of ten, where one gives a head's size. Any other unit is scaled to the usual head."""
    if (named := is_placed(sites)).sum() >= _LEAST_SITES:  # they may cover only part of the head
        radius = HEAD_RADIUS * _spread(points[named]) / _spread(sites[named])
    else:
        radius = _sphere(points)[1]
    if not 0 < radius < np.inf:
        raise InputError(f"{path}: its positions all lie in one place, or in one plane.")
    scale = 10.0 ** np.round(np.log10(HEAD_RADIUS / radius))
    return float(scale if _RADII[0] < scale * radius < _RADII[1] else HEAD_RADIUS / radius)


def _like_sites(points: np.ndarray, sites: np.ndarray, path: Path) -> np.ndarray:
    """Swap the axes, or turn them, and move the origin, as far as the names show the need."""
    named = is_placed(sites)
    own, usual = (x[named] - x[named].mean(axis=0) for x in (points, sites))
    # Sites in one plane, as on a headband, fit their mirror image too. So the top must stay up.
    upward = [x[named].mean(axis=0) for x in (points, sites - np.multiply(HEAD_CENTRE, 0.5))]
    hints = (0.2 * _spread(usual) * up / max(np.linalg.norm(up), 1e-12) for up in upward)
    turn = orthogonal_procrustes(
        *(np.vstack(pair) for pair in zip((own, usual), hints, strict=True))
    )[0]
    swap = np.sign(turn) * (np.abs(turn) > np.cos(np.radians(_USUAL_DEGREES)))
    turn = swap if np.abs(swap).sum() == 3 else turn
    misfits = np.linalg.norm(own @ turn - usual, axis=1)
    if misfits.mean() > _WORST_FIT or misfits.max() > _WORST_SITE:
        raise InputError(
            f"{path}: its positions do not lie as the sites of those names do, in any unit or "
            "axes. See whether the names have slipped against the rows."
        )
    points = points @ turn
    shift = (sites - points)[named].mean(axis=0)
    return points + shift if np.linalg.norm(shift) > _USUAL_SHIFT else points


def _centred(points: np.ndarray) -> np.ndarray:
    shift = HEAD_CENTRE - _sphere(points)[0]
    return points + shift if np.linalg.norm(shift) > _USUAL_SHIFT else points


def _doubt_axes(points: np.ndarray, path: Path) -> None:
    """Without names to go by, a cap still shows its top, and that its two sides are alike."""
    around = points - _sphere(points)[0]
    top = around.mean(axis=0)
    mirrored = (around * mirror for mirror in ((-1, 1, 1), (1, -1, 1)))
    sideways, lengthways = (KDTree(around).query(own)[0].mean() for own in mirrored)
    if top[2] < np.abs(top[:2]).max() or lengthways < sideways / 2:
        notify(
            "its axes do not seem to be x to the right, y to the nose and z up, so the eyes may be "
            "sought in the wrong place. Add rows for the nasion, LPA and RPA.",
            recording=path.name,
        )


def _spread(points: np.ndarray) -> float:
    return float(np.sqrt(points.var(axis=0).sum()))


def _sphere(points: np.ndarray) -> tuple[np.ndarray, float]:
    """The centre and radius that fit best, by linear least squares."""
    design = np.column_stack([2 * points, np.ones(len(points))])
    centre = np.linalg.lstsq(design, (points**2).sum(axis=1))[0][:3]
    return centre, float(np.median(np.linalg.norm(points - centre, axis=1)))
