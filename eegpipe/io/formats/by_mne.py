"""The formats that MNE reads for us, each with the little that it leaves to be done."""

import io
from collections.abc import Iterator
from contextlib import redirect_stdout
from pathlib import Path

import mne
import numpy as np

from eegpipe.core.private_apis import samples_of
from eegpipe.core.recording.damage import runs_of
from eegpipe.core.recording.events import SEAM
from eegpipe.core.recording.raw import annotate, picks_of, record
from eegpipe.core.settings.sections import Reading
from eegpipe.io.source import Source, loaded

_LEAST_PULSE_VOLTS = 0.5
_PART_ENDINGS = ".evt .seg .dpa .dpo .cef .ceo .dap .rs3 .21e .log .pnt .head .dat".split()


def read_by_mne(path: Path, options: Reading) -> Source:
    """Read whatever `mne.io.read_raw` knows. Its numbers are volts if they can be."""
    try:
        raw = mne.io.read_raw(path)
    except NotImplementedError:  # some of its readers cannot wait with loading
        raw = mne.io.read_raw(path, preload=True)
    return _of_unknown_unit(loaded(path, raw), "V")


def read_egi(path: Path, options: Reading) -> Source:
    """Read a .mff folder or a .raw file. MNE has made annotations of its event lines."""
    with redirect_stdout(io.StringIO()):  # mffpy prints what it finds missing
        raw = loaded(path, mne.io.read_raw_egi(path))
    record(raw, triggers_annotated=True)
    return _in_microvolts(raw)


def read_ant(path: Path, options: Reading) -> Source:
    """Read an ANT Neuro file. The recording pauses while impedances are measured."""
    raw = loaded(path, mne.io.read_raw_ant(path))
    marks = raw.annotations
    onsets = marks.onset[marks.description == "impedance"]
    pauses = np.rint(onsets[(onsets > 0.1) & (onsets < raw.times[-1] - 0.1)] * raw.info["sfreq"])
    annotate(raw, pauses, pauses, SEAM)
    return _in_microvolts(raw)


def read_curry(path: Path, options: Reading) -> Source:
    """Read a file of Curry 7 or later."""
    return _in_microvolts(loaded(path, mne.io.read_raw_curry(path)))


def read_nihon(path: Path, options: Reading) -> Source:
    """Read a Nihon Kohden file, whose notes may be in a Western or the Japanese code page."""
    for encoding in ("utf-8", "cp932"):
        try:
            return _in_microvolts(loaded(path, mne.io.read_raw_nihon(path, encoding=encoding)))
        except UnicodeDecodeError:
            continue
    return _in_microvolts(loaded(path, mne.io.read_raw_nihon(path, encoding="latin-1")))


def read_nicolet(path: Path, options: Reading) -> Source:
    """Read a Nicolet file, which does not say what its channels are."""
    return _in_microvolts(loaded(path, mne.io.read_raw_nicolet(path, ch_type="eeg")))


def read_persyst(path: Path, options: Reading) -> Source:
    """Read a Persyst layout with its samples."""
    with redirect_stdout(io.StringIO()):  # MNE prints what it finds missing
        return _in_microvolts(loaded(path, mne.io.read_raw_persyst(path)))


def read_nedf(path: Path, options: Reading) -> Source:
    """Read a file of Neuroelectrics."""
    return _in_microvolts(loaded(path, mne.io.read_raw_nedf(path)))


def read_bci2000(path: Path, options: Reading) -> Source:
    """Read a BCI2000 file, whose state StimulusCode is the trigger line."""
    return _of_unknown_unit(loaded(path, mne.io.read_raw_bci2k(path, preload=True)), "V")


def read_eximia(path: Path, options: Reading) -> Source:
    """Read a Nexstim file. MNE leaves its EEG in µV, and its trigger lines are voltages."""
    raw = loaded(path, mne.io.read_raw_eximia(path))
    for pick in picks_of(raw, "stim"):
        height = np.abs(samples_of(raw)[pick] - np.median(samples_of(raw)[pick]))
        onsets = runs_of(height > max(height.max() / 2, _LEAST_PULSE_VOLTS))[:, 0]
        annotate(raw, onsets, onsets, raw.ch_names[pick])
    record(raw, triggers_annotated=True)
    return _of_unknown_unit(raw, "uV")


def namesakes(path: Path) -> Iterator[Path]:
    """Yield the files that share a recording's name, in which it keeps its header and events."""
    beside = path.parent.iterdir() if path.parent.is_dir() else ()
    own = (path.stem.casefold(), path.name.casefold())
    return (f for f in beside if f.stem.casefold() in own and f.suffix.lower() in _PART_ENDINGS)


def _in_microvolts(raw: mne.io.BaseRaw) -> Source:
    """The file has µV, of which MNE has made volts. It calls EEG what it knows nothing of."""
    is_trigger = np.array(raw.get_channel_types()) == "stim"
    return Source(raw, np.where(is_trigger, 1.0, 1e-6), untyped=True)


def _of_unknown_unit(raw: mne.io.BaseRaw, usual: str) -> Source:
    is_electrode = np.isin(raw.get_channel_types(), ("eeg", "eog", "ecg", "emg"))
    return Source(raw, np.where(is_electrode, np.nan, 1.0), usual_unit=usual, untyped=True)
