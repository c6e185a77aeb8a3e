"""The one door through which a recording file comes in."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import mne

from eegpipe.core.positions import is_placed, positions_in
from eegpipe.core.recording.events import find_events
from eegpipe.core.recording.raw import history, picks_of
from eegpipe.core.recording.segments import end_to_end
from eegpipe.core.settings.sections import Reading
from eegpipe.io.exports.companion import Companion, note_lost_companion
from eegpipe.io.formats.compressed import OPENERS, unpacked, unpacked_size
from eegpipe.io.formats.table import ENDINGS, MAIN_FILE_OF, Format, ending_of, format_of, is_folder
from eegpipe.io.limits import MAX_RECORDING_BYTES, MAX_SIGNAL_TABLE_BYTES
from eegpipe.io.manifests.bids import in_bids
from eegpipe.io.manifests.bids_sidecars import apply_sidecars
from eegpipe.io.manifests.hypnogram import add_hypnogram
from eegpipe.io.objects import as_read, read_epochs, read_object
from eegpipe.io.source import Source
from eegpipe.io.standardize import standardize
from eegpipe.runtime.errors import EegpipeError, InputError, import_extra
from eegpipe.runtime.notices import EegpipeWarning
from eegpipe.runtime.ordering import natural_sorted
from eegpipe.runtime.output import StrPath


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
        The file, in any format of EEG that MNE reads, such as .bdf, .edf, .fif, .vhdr, .set, .cnt
        or .mff; or .xdf or .easy; an array in .mat, .npy or .npz; or a table in .csv, .tsv or
        .txt. It may be compressed, as .csv.gz. Of an object from MNE, a copy gets what its file
        would.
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
        own = _format_for(path)
        source = replace(_read_as(own, path, options), steps=own.steps)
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
        own = format_of(path)
        named = f", in the format of {own.name}" if own and own.kind == "recording" else ""
        raise InputError(
            f"{path}: cannot be read as a {ending_of(path)} file{named} ({cause}). "
            "Check that it is whole, and that the files it refers to are beside it."
        ) from error


def _format_for(path: Path) -> Format:
    if is_folder(path):
        raise InputError(f"{path}: is a folder. Name one recording in it.")
    if not path.exists():
        raise InputError(f"{path}: there is no such file.")
    if path.is_file() and path.stat().st_size == 0:
        raise InputError(f"{path}: the file is empty.")
    if own := format_of(path):
        return own
    if main := MAIN_FILE_OF.get(ending_of(path)):
        raise InputError(f"{path}: is at most one part of a recording. Give its {main} file.")
    if ending_of(path) in ENDINGS:
        raise InputError(
            f"{path}: is no EEG file of that ending, or the file with its header is not beside "
            "it. Copy all files of the recording, or export it as EDF."
        )
    raise InputError(f"{path}: not a format that can be read. Those are {', '.join(ENDINGS)}.")


def _read_as(own: Format, path: Path, options: Reading) -> Source:
    for package in own.needs.split():
        import_extra(package, extra="formats", purpose=f"{path}: reading {own.name}")
    limit = MAX_SIGNAL_TABLE_BYTES if own.kind == "table" else MAX_RECORDING_BYTES
    if path.suffix.lower() not in OPENERS:
        return own.read(path, options)
    if path.name.endswith(ENDINGS):  # its reader unpacks it
        unpacked_size(path, limit)
        return own.read(path, options)
    with unpacked(path, limit) as copy:
        source = own.read(copy, options)
    source.raw.filenames = [path]
    return source
