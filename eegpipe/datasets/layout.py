"""What the readers of the public data sets share."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import mne
import numpy as np

from eegpipe.core.private_apis import set_pass_band
from eegpipe.core.recording.raw import annotate, provenance_of, record, store_provenance
from eegpipe.core.recording.trials import Trial
from eegpipe.core.settings.provenance import CleaningPass
from eegpipe.core.settings.sections import Reading
from eegpipe.io.source import Source
from eegpipe.io.standardize import standardize
from eegpipe.runtime.errors import InputError
from eegpipe.runtime.ordering import natural_sorted


@dataclass
class Clip:
    """One trial's samples, shaped (channels, samples), with those of its baseline."""

    samples: np.ndarray
    trial: Trial
    baseline: np.ndarray | None = None


def files_matching(folder: Path, pattern: str) -> dict[Path, list[Path]]:
    """The files with such a name, up to three folders down, by the folder that holds them."""
    found: dict[Path, list[Path]] = {}
    for depth in range(4):
        for path in natural_sorted(folder.absolute().glob("*/" * depth + "*.*")):
            if re.fullmatch(pattern, path.name):
                found.setdefault(path.parent, []).append(path)
    return found


def expect_shape(path: Path, what: str, array: np.ndarray, shape: Sequence[int | None]) -> None:
    """Refuse an array that is not laid out as the data set's are. None is any length."""
    found = np.shape(array)
    if len(found) != len(shape) or any(
        n not in (None, m) for n, m in zip(shape, found, strict=True)
    ):
        wanted = ", ".join("any" if n is None else str(n) for n in shape)
        raise InputError(f"{path}: {what} has shape {found}, where the data set has ({wanted}).")


def join_clips(
    path: Path,
    clips: Sequence[Clip],
    names: Sequence[str],
    sfreq: float,
    options: Reading,
    *,
    pass_band: tuple[float, float] | None = None,
    clean: bool = False,
) -> tuple[mne.io.BaseRaw, list[Trial]]:
    """One recording of all clips, with a seam between them that no filter or window crosses.

    `pass_band` is what the publisher's filter left, and `clean` says that artefacts are gone too.
    """
    pieces, trials, at = [], [], 0
    for clip in clips:
        rest = 0 if clip.baseline is None else clip.baseline.shape[1]
        start, stop = at + rest, at + rest + clip.samples.shape[1]
        baseline = (at / sfreq, start / sfreq) if rest else None
        trials.append(
            replace(clip.trial, start=start / sfreq, stop=stop / sfreq, baseline=baseline)
        )
        pieces += [clip.samples] if clip.baseline is None else [clip.baseline, clip.samples]
        at = stop
    info = mne.create_info(list(names), sfreq, "eeg")
    if pass_band:
        set_pass_band(info, *pass_band)
    raw = mne.io.RawArray(np.concatenate(pieces, axis=1, dtype=np.float64), info)
    seams = np.cumsum([piece.shape[1] for piece in pieces])[:-1]
    annotate(raw, seams, seams, "EDGE boundary")
    raw = standardize(Source(raw, gain=np.nan, usual_unit="uV"), path, options)
    record(raw, published_clean=clean, published_filtered=pass_band is not None)
    if clean:
        cleaning = (CleaningPass(by_publisher=True),)
        store_provenance(raw, replace(provenance_of(raw), cleaning=cleaning))
    return raw, trials
