"""SEED (Zheng and Lu 2015) and SEED-IV (Zheng et al. 2019): signals and shipped features."""

import re
from collections.abc import Sequence
from functools import partial
from pathlib import Path

import mne
import numpy as np
import pandas as pd
from scipy.io import loadmat, whosmat

from eegpipe.core.bands import resolve_bands
from eegpipe.core.matrix.columns import Column, column_table
from eegpipe.core.matrix.matrix import FeatureMatrix
from eegpipe.core.recording.trials import Trial
from eegpipe.core.settings.provenance import FeatureRecord, Provenance, TrialRecord, WindowRecord
from eegpipe.core.settings.sections import DataSet, Reading
from eegpipe.datasets import caps
from eegpipe.datasets.layout import Clip, expect_shape, files_matching, join_clips
from eegpipe.io.manifests.recording import Loader, Recording
from eegpipe.runtime.errors import InputError, unknown

_FILE = r"(\d+)_(\d{8})\.mat"
_SFREQ = 200
_SEED_EMOTIONS = {-1: "negative", 0: "neutral", 1: "positive"}
_SEED_ORDER = (1, 0, -1, -1, 0, 1, -1, 0, 1, 1, 0, -1, 0, 1, -1)
_SEED_IV_EMOTIONS = ("neutral", "sad", "fear", "happy")
_SEED_IV_ORDER = {
    "1": "123020010121112322330303",
    "2": "213002023323201121030131",
    "3": "122133311210233023002010",
}


def find_seed(folder: Path, choice: DataSet) -> dict[str, list[Recording]]:
    """The versions of SEED or SEED-IV that the folder holds. Of 1 s and 4 s features, the first."""
    found: dict[str, dict[Path, list[Recording]]] = {}
    for place, paths in files_matching(folder, _FILE).items():
        fourth = is_seed_iv(place)
        home = place.parent if fourth else place
        features = _holds_features(home, paths)
        version = "features" if features else "raw"
        labels = (
            [_SEED_IV_EMOTIONS[int(k)] for k in _SEED_IV_ORDER[place.name]]
            if fourth
            else _labels(place)
        )
        for path in paths:
            subject = path.name.split("_")[0]
            dates = [p for p in paths if p.name.split("_")[0] == subject]
            session = place.name if fourth else str(dates.index(path) + 1)
            known = {"subject": subject, "session": session}
            # SEED shows the same clips in every session, and SEED-IV other ones in each.
            stimuli = clip_names(len(labels), session if fourth else None)
            loader: Loader
            if features:
                loader = partial(
                    _load_features,
                    labels=labels,
                    stimuli=stimuli,
                    fields=known,
                    shipped=choice.shipped,
                    window=4.0 if fourth or place.name.endswith("_4s") else 1.0,
                    bands="seed-iv" if fourth else "seed-2",  # the edges as published
                )
            else:
                loader = partial(
                    _load_signals, labels=labels, stimuli=stimuli, fields=known, filtered=not fourth
                )
            recording = Recording(path, path.relative_to(home).as_posix(), loader=loader)
            # SEED's Preprocessed_EEG is only filtered, but is also asked for as "clean".
            for name in (version,) if features or fourth else ("raw", "clean"):
                found.setdefault(name, {}).setdefault(home, []).append(recording)
    return {version: next(iter(homes.values())) for version, homes in found.items()}


def is_seed_iv(place: Path) -> bool:
    """Whether a folder of such files is SEED-IV's, which has one for each session."""
    return place.name in _SEED_IV_ORDER


def clip_names(n_trials: int, session: str | int | None) -> list[str]:
    """Return the `stimulus` of each trial: its number, after that of a session with its own."""
    return [f"{session}-{k}" if session else str(k) for k in range(1, n_trials + 1)]


def shipped_matrix(
    trials: Sequence[np.ndarray],
    labels: Sequence[str],
    stimuli: Sequence[str],
    fields: dict[str, str],
    feature: str,
    bands: str,
    window: float,
) -> FeatureMatrix:
    """A session's features, from a (channels or pairs, windows, bands) array for each trial.

    The order of the pairs is not published, so they are only numbered.
    """
    n_sites = len(trials[0])
    sites = caps.SEED if feature in ("de", "psd") else [f"pair{k + 1}" for k in range(n_sites)]
    columns = [
        Column((site,), "", band) for band in resolve_bands(bands, (0, 100)) for site in sites
    ]
    lengths = [trial.shape[1] for trial in trials]
    start = window * np.arange(sum(lengths))
    numbers = np.arange(1, len(trials) + 1)
    rows = {"trial": numbers.repeat(lengths), "label": np.repeat(labels, lengths), **fields}
    rows["stimulus"] = np.repeat(stimuli, lengths)
    values = np.concatenate(trials, axis=1).transpose(1, 2, 0).reshape(sum(lengths), -1)
    table = pd.DataFrame(rows | {"start": start, "stop": start + window})
    finite = np.isfinite(values).all(axis=1)
    info = {
        "window": window,
        "dropped": {"non-finite": int((~finite).sum())} if not finite.all() else {},
    }
    provenance = Provenance(
        trials=TrialRecord(source="listed"),
        windowing=WindowRecord(window=window, lengths=(window, window)),
        features=FeatureRecord(names={feature: {}}, bands=bands, shipped=True),
    )
    described = column_table([(feature, columns)])
    return FeatureMatrix(values, described, table, info=info, provenance=provenance)[finite]


def _load_features(
    path: Path,
    options: Reading,
    *,
    labels: list[str],
    stimuli: list[str],
    shipped: str,
    window: float,
    bands: str,
    fields: dict[str, str],
) -> FeatureMatrix:
    kinds = sorted({name.rstrip("0123456789") for name, *_ in whosmat(path)})
    if shipped not in kinds:
        raise unknown(f"shipped feature of {path.name}:", shipped, kinds)
    trials, feature = _numbered(path, re.escape(shipped), len(labels)), shipped.split("_")[0]
    for k, trial in enumerate(trials, 1):
        n_sites = 62 if feature in ("de", "psd") else len(trials[0])
        expect_shape(path, f"{shipped}{k}", trial, (n_sites, None, 5))
    return shipped_matrix(trials, labels, stimuli, fields, feature, bands, window)


def _load_signals(
    path: Path,
    options: Reading,
    *,
    labels: list[str],
    stimuli: list[str],
    filtered: bool,
    fields: dict[str, str],
) -> tuple[mne.io.BaseRaw, list[Trial]]:
    clips = []
    for k, samples in enumerate(_numbered(path, r"\w*_eeg", len(labels)), 1):
        expect_shape(path, f"trial {k}", samples, (62, None))
        own = fields | {"stimulus": stimuli[k - 1]}
        clips.append(Clip(samples, Trial(label=labels[k - 1], name=str(k), fields=own)))
    return join_clips(
        path, clips, caps.SEED, _SFREQ, options, pass_band=(0.0, 75.0) if filtered else None
    )


def _numbered(path: Path, stem: str, count: int) -> list[np.ndarray]:
    """The variables stem1, stem2... by their numbers, which is not their order in the file."""
    names = {
        int(m[1]): name for name, *_ in whosmat(path) if (m := re.fullmatch(stem + r"(\d+)", name))
    }
    if sorted(names) != list(range(1, count + 1)):
        raise InputError(f"{path}: holds the trials {sorted(names)}, where 1 to {count} belong.")
    content = loadmat(path, variable_names=list(names.values()))
    return [content[names[k]] for k in sorted(names)]


def _holds_features(home: Path, paths: list[Path]) -> bool:
    if re.search("feature|eeg", home.name, re.IGNORECASE):
        return "feature" in home.name.lower()
    return any(re.search("_(LDS|movingAve)", name) for name, *_ in whosmat(paths[0]))


def _labels(place: Path) -> list[str]:
    path = place / "label.mat"
    order = loadmat(path)["label"].ravel().tolist() if path.is_file() else _SEED_ORDER
    if not set(order) <= set(_SEED_EMOTIONS):
        raise InputError(f"{path}: holds {sorted(set(order))}, where SEED has -1, 0 and 1.")
    return [_SEED_EMOTIONS[code] for code in order]
