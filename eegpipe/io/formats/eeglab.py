"""EEGLAB's .set files, continuous or cut into epochs. They are in microvolts."""

from pathlib import Path

import mne
import numpy as np

from eegpipe.core.recording.segments import raw_from_epochs
from eegpipe.core.settings.sections import Reading
from eegpipe.io.formats.variables import read_variables
from eegpipe.io.source import Source, loaded
from eegpipe.runtime.errors import InputError


def read_eeglab(path: Path, options: Reading) -> Source:
    """Read a .set file, with its .fdt file if it has one."""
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
    return Source(loaded(path, raw), gain=1e-6, untyped=True)


def _epochs(path: Path) -> mne.BaseEpochs:
    """MNE names an epoch after all its events together. Here it is named after that at time 0."""
    variables = {name.removeprefix("EEG."): value for name, value in read_variables(path).items()}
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
