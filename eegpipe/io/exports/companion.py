"""The JSON file beside an exported recording, with all that its format cannot hold.

It has the recording's name with .json after it. In BIDS it is the usual sidecar.
"""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any, Self

import mne
import numpy as np

from eegpipe.core.private_apis import samples_of, set_pass_band
from eegpipe.core.recording.raw import history, record
from eegpipe.runtime.errors import InputError
from eegpipe.runtime.notices import notify
from eegpipe.runtime.output import file_digest, to_json, write_text

FORMAT_VERSION = 1
# In the header of each exported file, for when it is parted from its companion.
MARK = "eegpipe-cleaned"

_KEY, _HEADER_BYTES = "eegpipe", 256
_EXPORTED = (".edf", ".set", ".vhdr")


def companion_of(path: Path) -> Path:
    """Return where the companion of a recording would lie."""
    return path.with_name(f"{path.stem if path.stem.endswith('_eeg') else path.name}.json")


def write_companion(raw: mne.io.BaseRaw, path: Path, parts: Sequence[Path]) -> None:
    """Describe `raw`, which has been written to `path`. `parts` are all the files that hold it."""
    info, marks, target = raw.info, raw.annotations, companion_of(path)
    own = {
        "format_version": FORMAT_VERSION,
        "files": {part.name: file_digest(part) for part in parts},
        "history": history(raw),
        "sfreq": info["sfreq"],
        "samples": int(raw.n_times),
        "pass_band": [info["highpass"], info["lowpass"]],
        "rereferenced": bool(info["custom_ref_applied"]),
        "began": info["meas_date"] and info["meas_date"].isoformat(),
        "types": list(zip(raw.ch_names, raw.get_channel_types(), strict=True)),
        "bad_channels": info["bads"],
        "positions": {
            own["ch_name"]: own["loc"][:3]
            for own in info["chs"]
            if own["loc"][:3].any()
            if np.isfinite(own["loc"][:3]).all()
        },
        "annotations": {
            "onset": marks.onset - raw.first_time,
            "duration": marks.duration,
            "description": marks.description.tolist(),
            "ch_names": [list(names) for names in marks.ch_names],
            "extras": [dict(extras or {}) for extras in marks.extras],
        },
    }
    sidecar = json.loads(target.read_bytes()) if target.exists() else {}
    write_text(target, to_json(sidecar | {_KEY: own}, indent=1))


@dataclass(frozen=True)
class Companion:
    """What was noted of the recording at `path`. It is `intact` if no tool has changed it since."""

    path: Path
    stored: Mapping[str, Any]
    intact: bool

    @classmethod
    def find(cls, path: Path) -> Self | None:
        """Return the companion of a recording, if eegpipe has exported it."""
        file = companion_of(path)
        content = file.read_bytes() if path.suffix in _EXPORTED and file.is_file() else b""
        if f'"{_KEY}": {{'.encode() not in content:
            return None
        try:
            stored = json.loads(content)[_KEY]
            version, files = stored["format_version"], stored["files"]
        except (ValueError, KeyError) as error:
            raise InputError(f"{file}: is damaged. Clean the recording again.") from error
        if version > FORMAT_VERSION:
            raise InputError(f"{file}: comes from a newer eegpipe. Upgrade eegpipe.")
        parts = {
            path if name.endswith(path.suffix) else path.with_name(name): digest
            for name, digest in files.items()
        }
        return cls(path, stored, all(p.is_file() and file_digest(p) == parts[p] for p in parts))

    def restored(self, read: mne.io.BaseRaw) -> mne.io.BaseRaw:
        """Return the recording as it was before it was exported, around the samples of `read`."""
        stored = self.stored
        names, types = map(list, zip(*stored["types"], strict=True))
        info = mne.create_info(names, stored["sfreq"], types)
        raw = mne.io.RawArray(samples_of(read)[:, : stored["samples"]], info)
        raw.filenames, raw.info["bads"] = read.filenames[:1], stored["bad_channels"]
        if stored["positions"]:
            montage = mne.channels.make_dig_montage(stored["positions"], coord_frame="head")
            raw.set_montage(montage, on_missing="ignore")
        if stored["rereferenced"]:
            raw.set_eeg_reference([], ch_type="eeg")  # only marks the data as referenced
        set_pass_band(raw.info, *stored["pass_band"])
        raw.set_meas_date(stored["began"] and datetime.fromisoformat(stored["began"]))
        raw.set_annotations(mne.Annotations(**stored["annotations"]))
        record(raw, **stored["history"])
        return raw

    def note_cleaning(self, raw: mne.io.BaseRaw) -> None:
        """Give a recording that was changed its record. All else is then the file's own word."""
        notify(
            "was changed after eegpipe wrote it, and is still taken as cleaned. If it is another "
            f"recording, delete {companion_of(self.path).name}.",
            recording=self.path.name,
        )
        record(raw, **{key: own for key, own in self.stored["history"].items() if key != "read"})
        others = {
            n: kind for n, kind in self.stored["types"] if n in raw.ch_names and kind != "eeg"
        }
        raw.set_channel_types(others, on_unit_change="ignore")


def note_lost_companion(raw: mne.io.BaseRaw, path: Path) -> None:
    """Keep a file that eegpipe has exported from being cleaned a second time."""
    if path.suffix not in _EXPORTED:
        return
    with path.open("rb") as file:
        is_ours = MARK.encode() in file.read(_HEADER_BYTES)
    if is_ours:
        notify(
            f"was cleaned by eegpipe, but {companion_of(path).name} is not beside it, so it is not "
            "known how. Keep the two files together.",
            recording=path.name,
        )
        record(raw, published_clean=True)
