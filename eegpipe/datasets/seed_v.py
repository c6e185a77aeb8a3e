"""SEED-V (Liu et al. 2022): the Neuroscan recordings, and the shipped DE features."""

import io
from functools import partial
from pathlib import Path

import numpy as np

from eegpipe.core.matrix.matrix import FeatureMatrix
from eegpipe.core.recording.trials import Trial
from eegpipe.core.settings.sections import DataSet, Reading
from eegpipe.datasets.layout import expect_shape, files_matching
from eegpipe.datasets.safe_pickle import load_arrays
from eegpipe.datasets.seed import clip_names, shipped_matrix
from eegpipe.io.manifests.recording import Recording
from eegpipe.runtime.errors import InputError

_EMOTIONS = ("disgust", "fear", "sad", "neutral", "happy")
_ORDER = {1: "413204132041320", 2: "213044032134120", 3: "213044032134120"}
# Each session's trials, as start-stop in seconds.
_LIMITS = {
    1: "30-102 132-228 287-524 555-742 773-920 982-1240 1271-1568 1628-1697 1730-1994 2025-2166 "
    "2227-2401 2435-2607 2667-2901 2932-3172 3204-3359",
    2: "30-267 299-488 548-614 646-773 836-967 1000-1059 1091-1331 1392-1622 1657-1777 1809-1908 "
    "1966-2153 2186-2302 2333-2428 2490-2709 2741-2817",
    3: "30-321 353-418 478-643 674-764 825-877 908-1147 1200-1284 1346-1418 1451-1679 1711-1996 "
    "2055-2275 2307-2425 2457-2664 2726-2857 2888-3066",
}


def find_seed_v(folder: Path, choice: DataSet) -> dict[str, list[Recording]]:
    """The "raw" and "features" versions that the folder holds."""
    versions: dict[str, list[Recording]] = {}
    for paths in files_matching(folder, r"\d+_[123]_\d{8}(_repaired)?\.cnt").values():
        superseded = {
            path.name.replace("_repaired", "") for path in paths if "_repaired" in path.name
        }
        versions.setdefault(
            "raw", [_cnt_recording(path) for path in paths if path.name not in superseded]
        )
    for place, paths in files_matching(folder, r"\d+_123\.npz").items():
        if "eye" not in place.name.lower():  # the eye movements come in files of the same names
            loader = partial(_load_features, column_order=choice.column_order)
            versions.setdefault("features", [Recording(p, p.name, loader=loader) for p in paths])
    return versions


def _cnt_recording(path: Path) -> Recording:
    subject, session = path.name.split("_")[:2]
    fields = {"subject": subject, "session": session}
    limits = [[float(t) for t in pair.split("-")] for pair in _LIMITS[int(session)].split()]
    labelled = zip(
        limits, _labels(int(session)), clip_names(len(limits), int(session)), strict=True
    )
    listed = tuple(
        Trial(start, stop, label, str(number), fields=fields | {"stimulus": stimulus})
        for number, ((start, stop), label, stimulus) in enumerate(labelled, 1)
    )
    return Recording(path, path.name, listed, timed=True)


def _load_features(path: Path, options: Reading, column_order: str) -> FeatureMatrix:
    with np.load(path, allow_pickle=False) as archive:
        data, codes = (
            load_arrays(io.BytesIO(archive[k].tobytes()), path) for k in ("data", "label")
        )
    if sorted(data) != list(range(45)):
        raise InputError(f"{path}: holds {len(data)} trials, where SEED-V has 45.")
    sessions = []
    for session in _ORDER:
        keys = range(15 * (session - 1), 15 * session)
        labels = [_EMOTIONS[int(np.ravel(codes[key])[0])] for key in keys]
        if labels != _labels(session):
            raise InputError(f"{path}: the labels of session {session} are not those of SEED-V.")
        trials = [_by_channel(path, np.asarray(data[key]), column_order) for key in keys]
        fields = {"subject": path.name.split("_")[0], "session": str(session)}
        sessions.append(
            shipped_matrix(
                trials, labels, clip_names(len(labels), session), fields, "de", "seed-iv", 4.0
            )
        )
    return FeatureMatrix.concat(sessions)


def _by_channel(path: Path, windows: np.ndarray, column_order: str) -> np.ndarray:
    if windows.ndim == 2:
        expect_shape(path, "a trial", windows, (None, 310))
        channel_first = column_order == "channel-first"
        windows = (
            windows.reshape(-1, 62, 5)
            if channel_first
            else windows.reshape(-1, 5, 62).swapaxes(1, 2)
        )
    expect_shape(path, "a trial", windows, (None, 62, 5))
    return windows.swapaxes(0, 1)


def _labels(session: int) -> list[str]:
    return [_EMOTIONS[int(code)] for code in _ORDER[session]]
