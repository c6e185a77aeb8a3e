"""Writing a recording through MNE's writers, and putting in what those leave out."""

import re
from collections.abc import Callable
from pathlib import Path

import mne
import numpy as np
from mne.io.constants import FIFF

from eegpipe.core.positions import is_placed, positions_in
from eegpipe.core.private_apis import samples_of, set_pass_band
from eegpipe.core.recording.events import SEAM
from eegpipe.core.recording.raw import MICROVOLTS_PER_VOLT, annotate, picks_of, source_name
from eegpipe.io.exports.companion import MARK
from eegpipe.runtime.errors import listing
from eegpipe.runtime.notices import notify

_EDF_LABEL, _EDF_STEPS, _EDF_YEARS = 16, 2**16 - 2, range(1985, 2085)
_EDF_LARGEST, _WORST_MICROVOLTS = 9_999_999, 0.1
_MAT_TEXT = 116  # bytes at the start of a MATLAB file, which are free to describe it


def write_edf(raw: mne.io.BaseRaw, path: Path) -> list[Path]:
    """Write EDF+, with each channel scaled to its own range. Returns the files."""
    sfreq, length = raw.info["sfreq"], int(raw.n_times)
    padding = -length % int(sfreq)  # EDF has only whole records
    samples = np.pad(samples_of(raw), ((0, 0), (0, padding)), mode="edge")
    plain = plain_copy(raw, np.nan_to_num(samples, copy=False, posinf=0, neginf=0))
    if padding:
        annotate(plain, np.array([length]), np.array([length + padding]), "BAD_ACQ_SKIP")
    _fit_to_header(plain, source_name(raw))
    if (began := plain.info["meas_date"]) and began.year not in _EDF_YEARS:
        plain.set_meas_date(None)
    plain.info["device_info"] = {"type": MARK}
    plain.export(path, physical_range="channelwise")
    return [path]


def write_eeglab(raw: mne.io.BaseRaw, path: Path) -> list[Path]:
    """Write a .set file that holds its own samples. Returns the files."""
    plain = plain_copy(raw)
    if SEAM in plain.annotations.description:
        plain.annotations.rename({SEAM: "boundary"})
    plain.export(path)
    with path.open("r+b") as file:
        text = file.read(_MAT_TEXT).rstrip(b" \0")[: _MAT_TEXT - len(MARK) - 1]
        file.seek(0)
        file.write(b" ".join([text, MARK.encode()]).ljust(_MAT_TEXT))
    return [path]


def write_brainvision(raw: mne.io.BaseRaw, path: Path) -> list[Path]:
    """Write the header, the markers and 32-bit samples. Returns the files."""
    plain = plain_copy(raw)
    # MNE cuts times down to whole samples, and so would move many a marker by one.
    marks, sfreq = plain.annotations, plain.info["sfreq"]
    marks.onset[:] = (np.rint(marks.onset * sfreq).clip(0, raw.n_times - 1) + 0.25) / sfreq
    marks.duration[:] = (np.rint(marks.duration * sfreq) + 0.25) / sfreq
    ends = (raw.n_times + 0.25) / sfreq - marks.onset + 0.25 / sfreq
    marks.duration[:] = np.minimum(marks.duration, ends)
    marks.rename({own: own.replace(",", r"\1") for own in set(marks.description)})
    plain.export(path)
    _edit(path.with_suffix(".vmrk"), _with_own_markers)
    _edit(path, lambda text: _with_coordinates(text, raw))
    mark_header(path)
    return [path, path.with_suffix(".vmrk"), path.with_suffix(".eeg")]


def plain_copy(raw: mne.io.BaseRaw, samples: np.ndarray | None = None) -> mne.io.BaseRaw:
    """Return the recording without what MNE remembers of its file, by which it would scale it."""
    info = mne.create_info(raw.ch_names, raw.info["sfreq"], raw.get_channel_types())
    plain = mne.io.RawArray(samples_of(raw) if samples is None else samples, info)
    for pick in picks_of(plain, "misc"):  # a mastoid is in volts, and an accelerometer is not
        if not (np.abs(samples_of(plain)[pick]) >= 1).any():
            plain.info["chs"][pick]["unit"] = FIFF.FIFF_UNIT_V
    plain.info["bads"], plain.info["line_freq"] = raw.info["bads"], raw.info["line_freq"]
    set_pass_band(plain.info, raw.info["highpass"], raw.info["lowpass"])
    plain.set_meas_date(raw.info["meas_date"])
    if (montage := raw.get_montage()) is not None:
        plain.set_montage(montage, on_missing="ignore")
    marks = raw.annotations
    onsets = marks.onset - raw.first_time
    texts = [re.sub(r"[\x00-\x1f]", " ", own) for own in marks.description]  # no line breaks
    return plain.set_annotations(
        mne.Annotations(onsets, marks.duration, texts, extras=marks.extras)
    )


def mark_header(path: Path) -> None:
    """Say in a comment of a BrainVision header that the recording is cleaned."""
    _edit(path, lambda text: text.replace("\n", f"\n; {MARK}\n", 1))


def _edit(path: Path, change: Callable[[str], str]) -> None:
    path.write_text(change(path.read_text(encoding="utf-8")), encoding="utf-8")


def _with_own_markers(text: str) -> str:
    """MNE makes a comment of every annotation. The format has types for damage and for seams."""
    text = re.sub(r"(?im)^(Mk\d+=)Comment,(?=bad(_|\b))", r"\1Bad Interval,", text)
    return re.sub(rf"(?m)^(Mk\d+=)Comment,{SEAM},", r"\1New Segment,,", text)


def _with_coordinates(text: str, raw: mne.io.BaseRaw) -> str:
    """Each channel's radius in mm, and its angles from the vertex and from the right ear."""
    positions = positions_in(raw.info, np.arange(len(raw.ch_names)))
    if not is_placed(positions[picks_of(raw, "eeg")]).all():  # zeros would say that it is no EEG
        return text
    x, y, z = 1000 * np.nan_to_num(positions).T
    side = np.where(x < 0, -1, 1)  # on the left, theta is negative and phi counts from that ear
    theta, phi = side * np.arctan2(np.hypot(x, y), z), np.arctan2(side * y, side * x)
    rows = zip(np.linalg.norm([x, y, z], axis=0), np.degrees(theta), np.degrees(phi), strict=True)
    lines = [f"Ch{k}={r:.3f},{t:.3f},{p:.3f}" for k, (r, t, p) in enumerate(rows, 1)]
    before, comment, after = text.partition("[Comment]")
    return "\n".join([before.rstrip(), "", "[Coordinates]", *lines, "", comment + after])


def _fit_to_header(plain: mne.io.BaseRaw, file: str) -> None:
    """EDF has eight characters for each end of a channel's range, and sixteen bits between them."""
    samples, names = samples_of(plain), np.array(plain.ch_names)
    errors = np.ptp(samples, axis=1) * MICROVOLTS_PER_VOLT / _EDF_STEPS / 2
    if coarse := [pick for pick in picks_of(plain, "eeg") if errors[pick] > _WORST_MICROVOLTS]:
        notify(
            f"EDF's 16 bits hold {listing(names[coarse].tolist())} only to within "
            f"{errors[coarse].max():.2g} µV, as the range is so wide. The other formats are finer.",
            recording=file,
        )
    sizes = np.maximum(samples.max(axis=1), -samples.min(axis=1))
    if (too_large := sizes >= _EDF_LARGEST).any():
        samples[too_large] = 0.0
        notify(
            f"EDF cannot hold numbers as large as those of {listing(names[too_large].tolist())}, "
            "which is written as zeros. The other formats can.",
            recording=file,
        )
    # MNE writes in µV by the type, whatever the size.
    types = np.where(sizes * MICROVOLTS_PER_VOLT < _EDF_LARGEST, "eeg", "misc").tolist()
    plain.set_channel_types(dict(zip(plain.ch_names, types, strict=True)), on_unit_change="ignore")
    plain.rename_channels(_edf_labels(plain.ch_names))


def _edf_labels(names: list[str]) -> dict[str, str]:
    """A label has at most 16 ASCII characters."""
    labels = {}
    for number, name in enumerate(names, 1):
        if len(name) > _EDF_LABEL or not name.isascii():
            kept = name.encode("ascii", "ignore").decode()[: _EDF_LABEL - 1 - len(str(number))]
            labels[name] = f"{kept}~{number}"
    return labels
