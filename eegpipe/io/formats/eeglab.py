"""EEGLAB's .set files, continuous or cut into epochs. They are in microvolts."""

import tempfile
from pathlib import Path

import mne
import numpy as np
from scipy.io import loadmat, savemat

from eegpipe.core.recording.segments import raw_from_epochs
from eegpipe.core.settings.sections import Reading
from eegpipe.io.formats.variables import Variables, read_variables
from eegpipe.io.manifests.event_columns import column_name
from eegpipe.io.source import Source, loaded
from eegpipe.runtime.errors import InputError
from eegpipe.runtime.scratch import scratch_folder

_NUMERIC_BOUNDARY = "-99"  # what EEGLAB may write for "boundary" among numeric types
_OWN_FIELDS = ("type", "latency", "duration", "urevent", "epoch", "bvtime", "bvmknum", "visible")
_MOST_BYTES_READ_TWICE = 2**28


def read_eeglab(path: Path, options: Reading) -> Source:
    """Read a .set file, with its .fdt file if it has one."""
    try:
        return _read(path)
    except TypeError as error:
        if "ch_names" not in str(error):
            raise
    with tempfile.TemporaryDirectory(dir=scratch_folder()) as folder:
        source = _read(_with_labels(path, Path(folder, path.name)))
    source.raw.filenames = [path]
    return source


def _with_labels(path: Path, copy: Path) -> Path:
    """A channel's label may be empty or a number, and MNE takes only text."""
    content = loadmat(str(path), appendmat=False)
    fields = content["EEG"][0, 0] if "EEG" in content else content
    for number, channel in enumerate(fields["chanlocs"].ravel(), 1):
        label = "".join(str(own) for own in np.ravel(channel["labels"])).removesuffix(".0")
        channel["labels"] = np.array([label or f"Ch{number}"])
    if fields["data"].dtype.kind == "U":
        named = path.absolute().with_name(fields["data"][0])
        fields["data"] = np.array([str(named if named.exists() else named.with_stem(path.stem))])
    savemat(str(copy), {k: v for k, v in content.items() if k[0] != "_"}, appendmat=False)
    return copy


def _read(path: Path) -> Source:
    try:
        raw = mne.io.read_raw_eeglab(path)
    except TypeError as error:
        if "trials" not in str(error):
            raise
        return Source(raw_from_epochs(_epochs(path)), gain=1e-6, untyped=True)
    data_file = Path(raw.filenames[0])
    claimed, held = 4 * len(raw.ch_names) * int(raw.n_times), data_file.stat().st_size
    if data_file.suffix.lower() == ".fdt" and claimed > held:
        raise InputError(
            f"{path}: the header claims {claimed:,} bytes of samples, but {data_file.name} holds "
            f"only {held:,}. It is cut short, or belongs to another recording."
        )
    _complete_events(raw, path)
    return Source(loaded(path, raw), gain=1e-6, untyped=True)


def _complete_events(raw: mne.io.BaseRaw, path: Path) -> None:
    """Give each event the further fields that it has, such as a condition or a rating."""
    marks = raw.annotations
    marks.duration[:] = np.nan_to_num(marks.duration)
    for name in {_NUMERIC_BOUNDARY, f"{_NUMERIC_BOUNDARY}.0"} & set(marks.description):
        marks.rename({name: "boundary"})
    if not len(marks) or path.stat().st_size > _MOST_BYTES_READ_TWICE:
        return
    fields = {
        name.removeprefix("event."): values if isinstance(values, list) else [values]
        for name, values in _variables(path).items()
        if name.startswith("event.")
    }
    events: dict[tuple[int, str], list[dict[str, object]]] = {}
    for k, (latency, kind) in enumerate(zip(fields["latency"], fields["type"], strict=False)):
        if isinstance(latency, int | float) and np.isfinite(latency):
            further = {
                column_name(name, "event"): values[k]
                for name, values in fields.items()
                if name not in _OWN_FIELDS and isinstance(values[k], str | int | float)
            }
            events.setdefault((round(latency - 1), str(kind)), []).append(further)
    for onset, name, extras in zip(marks.onset, marks.description, marks.extras, strict=True):
        if same := events.get((round(onset * raw.info["sfreq"]), name)):
            extras.update(same.pop(0))


def _variables(path: Path) -> Variables:
    return {name.removeprefix("EEG."): value for name, value in read_variables(path).items()}


def _epochs(path: Path) -> mne.BaseEpochs:
    """MNE names an epoch after all its events together. Here it is named after that at time 0."""
    variables = _variables(path)
    kinds, latencies = (variables.get(f"epoch.event{field}") for field in ("type", "latency"))
    if not isinstance(kinds, list) or not isinstance(latencies, list):
        return mne.read_epochs_eeglab(path)
    names = []
    for own, times in zip(kinds, latencies, strict=True):
        each = np.array(own, dtype=object).ravel()
        nearest = each[np.abs(np.array(times, dtype=float)).argmin()] if len(each) else "epoch"
        names.append(str(nearest).strip().removesuffix(".0"))
    codes = {name: code for code, name in enumerate(dict.fromkeys(names), 1)}
    events = np.array([(k, 0, codes[name]) for k, name in enumerate(names)])
    return mne.read_epochs_eeglab(path, events, codes)
