"""The one door through which a recording file comes in."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import mne

from eegpipe.core.positions import is_placed, positions_in
from eegpipe.core.recording.events import find_events
from eegpipe.core.recording.raw import history, picks_of
from eegpipe.core.recording.segments import end_to_end
from eegpipe.core.settings.sections import Reading
from eegpipe.core.settings.steps import Step
from eegpipe.io.exports.companion import Companion, note_lost_companion
from eegpipe.io.formats.arrays import read_array
from eegpipe.io.formats.brainvision import read_brainvision
from eegpipe.io.formats.cnt import read_cnt
from eegpipe.io.formats.edf import read_edf
from eegpipe.io.formats.eeglab import read_eeglab
from eegpipe.io.formats.fif import read_fif
from eegpipe.io.formats.gdf import read_gdf
from eegpipe.io.formats.xdf import read_xdf
from eegpipe.io.manifests.bids import apply_sidecars, in_bids
from eegpipe.io.manifests.hypnogram import add_hypnogram
from eegpipe.io.objects import as_read, read_epochs, read_object
from eegpipe.io.source import Source
from eegpipe.io.standardize import standardize
from eegpipe.io.tables.enobio import read_easy
from eegpipe.io.tables.samples import read_table
from eegpipe.runtime.errors import EegpipeError, InputError
from eegpipe.runtime.notices import EegpipeWarning
from eegpipe.runtime.ordering import natural_sorted
from eegpipe.runtime.output import StrPath

TABLES = (".csv", ".tsv", ".txt")
READERS: dict[str, Callable[[Path, Reading], Source]] = {
    ".bdf": read_edf,
    ".edf": read_edf,
    ".fif": read_fif,
    ".fif.gz": read_fif,
    ".vhdr": read_brainvision,
    ".set": read_eeglab,
    ".cnt": read_cnt,
    ".gdf": read_gdf,
    ".xdf": read_xdf,
    ".easy": read_easy,
    **dict.fromkeys((".mat", ".npy", ".npz"), read_array),
    **dict.fromkeys(TABLES, read_table),
}
# The steps that only some readers have, each for a setting of its own.
_OWN_STEPS: dict[object, tuple[Step, ...]] = {
    read_xdf: (Step.CHOOSING_A_STREAM,),
    read_array: (Step.CHOOSING_A_STREAM,),
    read_cnt: (Step.READING_NEUROSCAN,),
}
_PARTS = {".eeg": ".vhdr", ".vmrk": ".vhdr", ".fdt": ".set", ".info": ".easy"}


def read(
    path: StrPath | mne.io.BaseRaw | mne.BaseEpochs,
    *,
    sfreq: float | None = None,
    unit: str | None = None,
    trigger_mask: int | None = None,
    types: dict[str, str] | None = None,
    sample_bits: int | None = None,
    stream: str | None = None,
    montage: StrPath | None = None,
    rename: Mapping[str, str] | None = None,
    ch_names: Sequence[str] | None = None,
) -> mne.io.BaseRaw | mne.BaseEpochs:
    """Load a recording in volts, with standard channel names, types, positions and events.

    Names such as "FP1", "EEG Fp1-Ref" and "T3" become "Fp1", "Fp1" and "T7". No channel is dropped
    and nothing is filtered. Doubts about the file come as warnings, and the keywords settle them.

    Parameters
    ----------
    path : path-like, mne.io.Raw or mne.Epochs
        The file. Its ending says its format: .bdf, .edf, .fif, .fif.gz, .vhdr (BrainVision), .set
        (EEGLAB), .cnt (Neuroscan), .gdf, .xdf or .easy (Enobio); an array in .mat, .npy or .npz;
        or a table in .csv, .tsv or .txt. Of an object from MNE, a copy gets what its file would.
    sfreq : float, default=None
        The sampling rate in Hz, for a table or an array that does not state it.
    unit : {"uV", "mV", "V", "nV"}, default=None
        The unit that the file's numbers are really in. None takes the file's word, or guesses.
    trigger_mask : int, default=None
        The bits of the trigger channel that hold the event code, as 0xFF. None takes the low 16,
        or the low 8 where the others are stuck high.
    types : dict of str to str, default=None
        Channel types that the names do not give away, as ``{"EXG1": "eog"}``.
    sample_bits : {16, 32}, default=None
        The width of a sample, for a Neuroscan file in which that cannot be told.
    stream : str, default=None
        The stream of an XDF file, or the variable of a .mat or .npz file, that has several.
    montage : str or path-like, default=None
        The electrode positions: a cap that MNE knows, as "biosemi32", or a file. With a BioSemi
        cap, A1 to B32 take their 10-20 names. With None, standard names get standard positions.
    rename : dict of str to str, default=None
        New names for channels, as ``{"Ch1": "Fp1"}``, which bring their types and positions.
    ch_names : list of str, default=None
        The names of all channels in their order, or of the EEG alone.

    Returns
    -------
    mne.io.Raw or mne.Epochs
        Loaded into memory. A file of epochs gives a Raw that has them end to end, with a seam
        between each two, which no filter or window crosses. Only an Epochs object gives Epochs.

    Raises
    ------
    EegpipeError
        If the file is missing, empty, damaged or of another format, or lacks its sampling rate.

    See Also
    --------
    describe : Summarise what was read.

    Examples
    --------
    >>> import eegpipe as ep
    >>> manifest = ep.simulate("sim", n_subjects=1, n_sessions=1, n_trials=3, trial_seconds=4)
    >>> raw = ep.read("sim/s01_1.bdf")
    >>> raw.info["sfreq"], raw.ch_names[:3]
    (128.0, ['Fp1', 'AF3', 'F3'])
    """
    options = Reading.checked(
        sfreq=sfreq or None,
        unit=unit,
        trigger_mask=trigger_mask or None,
        types=types or {},
        sample_bits=sample_bits or None,
        stream=stream,
        montage=montage and str(montage),
        rename=dict(rename or {}),
        ch_names=None if ch_names is None else list(map(str, ch_names)),
    )
    if isinstance(path, mne.BaseEpochs):
        return read_epochs(path, options)
    if isinstance(path, mne.io.BaseRaw):
        return read_object(path, options)
    return read_recording(Path(path), options)


def read_recording(path: Path, options: Reading) -> mne.io.BaseRaw:
    """Do what `read` does, given its keywords as settings."""
    with reading(path):
        reader = _reader_for(path)
        source = reader(path, options)
        source.steps = _OWN_STEPS.get(reader, ())
        companion = Companion.find(path)
        if companion and companion.intact:
            return standardize(Source(companion.restored(source.raw), gain=1.0), path, options)
        if in_bids(path):
            apply_sidecars(source.raw, path)
            source.events_listed = True
        add_hypnogram(source.raw, path)
        if companion:
            companion.note_cleaning(source.raw)
        else:
            note_lost_companion(source.raw, path)
        return standardize(source, path, options)


def describe(raw: mne.io.BaseRaw | mne.BaseEpochs) -> dict[str, Any]:
    """Summarise the sampling rate, length, channels and events of a recording.

    Parameters
    ----------
    raw : mne.io.Raw or mne.Epochs
        The recording, as from `read`. An object from MNE is described as eegpipe will take it.

    Returns
    -------
    dict
        With these keys:

        - "sfreq": the sampling rate in Hz.
        - "duration": the length in seconds.
        - "eeg_channels", "other_channels": lists of names.
        - "channel_types": the type of each channel, as "eeg", "eog" or "stim".
        - "without_position": the EEG channels whose place on the scalp is unknown.
        - "events": how often each event occurs, by its name.
        - "unit": the unit that the file's numbers were taken in, or None if eegpipe did not
          read it.

    Examples
    --------
    >>> import eegpipe as ep
    >>> manifest = ep.simulate("sim", n_subjects=1, n_sessions=1, n_trials=3, trial_seconds=4)
    >>> facts = ep.describe(ep.read("sim/s01_1.bdf"))
    >>> facts["duration"], facts["other_channels"], facts["events"]
    (24.0, ['Status'], {'1': 1, '2': 1, '3': 1, '10': 3})
    """
    unit = history(raw).get("read", {}).get("unit")
    if isinstance(raw, mne.BaseEpochs):
        raw = end_to_end(as_read(raw))
    raw = as_read(raw)
    types = dict(zip(raw.ch_names, raw.get_channel_types(), strict=True))
    eeg = picks_of(raw, "eeg")
    counts = Counter(event.name for event in find_events(raw))
    return {
        "sfreq": float(raw.info["sfreq"]),
        "duration": float(raw.n_times / raw.info["sfreq"]),
        "eeg_channels": [name for name, kind in types.items() if kind == "eeg"],
        "other_channels": [name for name, kind in types.items() if kind != "eeg"],
        "channel_types": types,
        "without_position": [
            raw.ch_names[pick] for pick in eeg[~is_placed(positions_in(raw.info, eeg))]
        ],
        "events": {name: counts[name] for name in natural_sorted(counts)},
        "unit": unit,
    }


def suffix_of(path: Path) -> str:
    """The ending that says which format a file has."""
    return ".fif.gz" if path.name.lower().endswith(".fif.gz") else path.suffix.lower()


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """Keep MNE quiet, and turn whatever a library trips over into an error that names the file."""
    try:
        with mne.use_log_level("ERROR"):
            yield
    except (EegpipeError, EegpipeWarning):  # the latter, where warnings are made errors
        raise
    except Exception as error:
        cause = " ".join(str(error).split())[:200] or type(error).__name__
        raise InputError(
            f"{path}: cannot be read as a {suffix_of(path)} file ({cause}). "
            "Check that it is whole, and that the files it refers to are beside it."
        ) from error


def _reader_for(path: Path) -> Callable[[Path, Reading], Source]:
    suffix = suffix_of(path)
    if path.is_dir():
        raise InputError(f"{path}: is a folder. Name one recording in it.")
    if not path.exists():
        raise InputError(f"{path}: there is no such file.")
    if suffix in _PARTS:
        raise InputError(f"{path}: is one part of a recording. Give its {_PARTS[suffix]} file.")
    if suffix not in READERS:
        raise InputError(f"{path}: not a format that can be read. Those are {', '.join(READERS)}.")
    if path.stat().st_size == 0:
        raise InputError(f"{path}: the file is empty.")
    return READERS[suffix]
