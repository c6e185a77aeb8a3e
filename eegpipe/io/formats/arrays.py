"""Plain arrays in .mat, .npy and .npz files, as most public EEG is shared."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import mne
import numpy as np

from eegpipe.core.channels import site_of, standard_name
from eegpipe.core.recording.events import SEAM, is_analog, trigger_onsets
from eegpipe.core.recording.raw import annotate
from eegpipe.core.recording.segments import Segment, mark_segments
from eegpipe.core.settings.sections import Reading
from eegpipe.io.devices import layout_of
from eegpipe.io.formats.stacks import join_stacks
from eegpipe.io.formats.variables import Variables, as_list, beside, is_called, read_variables
from eegpipe.io.limits import check_sfreq, check_shape
from eegpipe.io.source import Source
from eegpipe.runtime.errors import InputError, SettingError, listing, unknown
from eegpipe.runtime.notices import notify

_LEAST_SAMPLES = 32
_SAMPLES = r"(eeg_?|raw_?)?(data|signals?)|eeg|x|cnt|trial"
_RATE = r"fs|sfreq|s_?rate|sr|fsample|samp(le|ling)?_?(rate|freq(uency)?)"
_NAMES = r"(ch|chan|channel|electrode)s?_?(names?|labels?)?|clab|labels?"
_LABELS = r"(y|labels?|class(es)?|targets?|conditions?|trialinfo)(_\w+)?|type"
_TRIGGERS = r"trig(gers?)?|markers?|stim|events?"
_FLAGS = r"art[ie]facts?(_?selection)?|reject(ed)?|(is_?)?bad(_?trials?)?"
_ONSETS = r"pos|trial|latency|onsets?"  # sample numbers, counted from 1 in a MATLAB file


@dataclass(frozen=True)
class _File:
    """A file's variables, and the name of the one that holds the samples."""

    path: Path
    variables: Variables
    chosen: str

    def values(self, pattern: str) -> list[object]:
        return [self.variables[name] for name in beside(self.variables, self.chosen, pattern)]


def read_array(path: Path, options: Reading) -> Source:
    """Read a matrix of channels and samples either way round, or an array or a cell of several.

    The rate, the channels' names, labels and events are taken from variables beside it.
    """
    variables = read_variables(path)
    file = _File(path, variables, _choose(path, variables, options.stream))
    stacks = [np.squeeze(array) for array in _arrays(variables[file.chosen])]
    sfreq, names = _rate(file, options.sfreq), options.ch_names or _names(file, stacks[0].shape)
    stacks = [_oriented(file, array, len(names)) for array in stacks]
    if len({stack.shape[1] for stack in stacks}) > 1:
        raise InputError(f"{path}: the parts of {file.chosen} have different numbers of channels.")
    edges = np.cumsum([0, *(stack.shape[2] for stack in stacks for _ in range(len(stack)))])
    check_shape(path, stacks[0].shape[1], int(edges[-1]))
    variables[file.chosen] = None  # so that `join_stacks` can free the stored samples
    samples = join_stacks(stacks, path.name)
    named = len(names) == len(samples)
    if not named:
        layout = layout_of(len(samples), samples.__getitem__)
        names = layout.columns if layout else [f"ch{i + 1}" for i in range(len(samples))]
    raw = mne.io.RawArray(samples, mne.create_info(list(names), sfreq, "eeg"))
    _annotate(file, raw, edges)
    return Source(raw, np.nan, usual_unit="uV", untyped=True, plain=True, named=named)


def _arrays(value: object) -> list[np.ndarray]:
    """The array of samples that a variable holds, or those in its cells; or else none."""
    is_cell = isinstance(value, list) or (isinstance(value, np.ndarray) and value.dtype == object)
    parts = list(value) if is_cell and isinstance(value, list | np.ndarray) else [value]
    arrays = [
        part
        for part in parts
        if isinstance(part, np.ndarray) and part.dtype.kind in "fiu" and part.size
        and max(part.shape, default=0) >= _LEAST_SAMPLES
    ]  # fmt: skip
    return arrays if len(arrays) == len(parts) else []


def _choose(path: Path, variables: Variables, wanted: str | None) -> str:
    held = {name: arrays for name, value in variables.items() if (arrays := _arrays(value))}
    if wanted and len(variables) > 1:
        if wanted not in held:
            raise SettingError(f"{path}: {unknown('array', wanted, held)}")
        return wanted
    if not held:
        raise InputError(f"{path}: none of its variables ({listing(variables)}) holds samples.")
    sizes = {name: sum(array.size for array in arrays) for name, arrays in held.items()}
    matrices = [name for name, arrays in held.items() if np.squeeze(arrays[0]).ndim > 1]
    large = [name for name in matrices or held if sizes[name] > max(sizes.values()) / 20]
    usual = [name for name in large if is_called(name, _SAMPLES)]
    if len(large) > 1 and len(usual) != 1:
        shapes = listing(f"{name} {held[name][0].shape}" for name in large)
        raise InputError(f"{path}: holds several arrays: {shapes}. Name one with --stream.")
    return (usual or large or list(held))[0]


def _rate(file: _File, given: float | None) -> float:
    """A rate in the samples' own struct counts. Of several elsewhere, none does."""
    names = beside(file.variables, file.chosen, _RATE)
    own = [name for name in names if name.rpartition(".")[0] == file.chosen.rpartition(".")[0]]
    stated = {rate for name in own or names for rate in as_list(file.variables[name])[:99]}
    rate = stated.pop() if len(stated) == 1 and (own or given is None) else given
    if not isinstance(rate, int | float):
        raise InputError(
            f"{file.path}: does not say its sampling rate. Give it with --sfreq, or in a "
            "manifest's sfreq column."
        )
    check_sfreq(file.path, rate)
    return float(rate)


def _names(file: _File, shape: tuple[int, ...]) -> list[str]:
    """A variable called labels may as well hold those of the epochs, so it has to name sites."""
    for name in beside(file.variables, file.chosen, _NAMES):
        items = as_list(file.variables[name])
        texts = [item for item in items if isinstance(item, str)]
        sites = any(site_of(standard_name(text)) for text in texts)
        plausible = sites or len(shape) < 3 or not is_called(name, _LABELS)
        if plausible and len(set(texts)) == len(items) in shape:
            return texts
    return []


def _oriented(file: _File, data: np.ndarray, n_names: int) -> np.ndarray:
    """Return the array as (pieces, channels, samples)."""
    if data.ndim > 3:
        raise InputError(f"{file.path}: its array has {data.ndim} axes, and 2 or 3 can be read.")
    if data.ndim < 3:
        data = np.atleast_2d(data)
        as_stored = len(data) == n_names or (len(data) <= data.shape[1] != n_names)
        return (data if as_stored else data.T)[np.newaxis]
    longest = int(np.argmax(data.shape))
    by_names = [axis for axis in range(3) if data.shape[axis] == n_names]
    by_labels = [a for a in range(3) if a not in by_names and _labels(file, data.shape[a])]
    if len(by_names) == 1:
        channels = by_names[0]
    elif len(by_labels) == 1:
        channels = min({0, 1, 2} - set(by_labels), key=data.shape.__getitem__)
    else:  # Python has epochs, channels, samples, and MATLAB channels, samples, epochs.
        channels = 0 if longest == 1 else 1
    # EEG is smooth in time, and not from one epoch to the next.
    epochs, samples = sorted(
        {0, 1, 2} - {channels},
        key=lambda a: (a not in by_labels, -round(_roughness(data, a), 1), data.shape[a]),
    )
    if len(by_names) != 1 or len(by_labels) != 1:
        advice = "" if by_names else " The number of --ch-names settles which are channels."
        notify(
            f"was read as {data.shape[epochs]} epochs of {data.shape[channels]} "
            f"channels and {data.shape[samples]} samples.{advice}",
            recording=file.path.name,
        )
    return data.transpose(epochs, channels, samples)


def _roughness(data: np.ndarray, axis: int) -> float:
    """The mean squared step along an axis, as a share of what independent values would give."""
    part = np.nan_to_num(data[:64, :64, :64].astype(float))
    spread = 2 * part.var(axis=axis, ddof=1).mean()
    return min(float(np.mean(np.diff(part, axis=axis) ** 2) / spread), 0.9) if spread else 0.9


def _labels(file: _File, count: int) -> list[str]:
    """The first variable that holds so many labels, also one-hot; or none."""
    return next(filter(None, (_spelled(value, count) for value in file.values(_LABELS))), [])


def _spelled(value: object, count: int) -> list[str]:
    table = np.squeeze(value) if isinstance(value, np.ndarray) else np.empty(0)
    if table.ndim == 2 and count in table.shape and table.dtype.kind in "fiub":
        table = table if len(table) == count else table.T
        one_hot = np.isin(table, (0, 1)).all() and (table.sum(axis=1) == 1).all()
        value = table.argmax(axis=1) if one_hot else table[:, 0]
    items = as_list(value)
    return [str(item).removesuffix(".0") for item in items] if len(items) == count else []


def _annotate(file: _File, raw: mne.io.BaseRaw, edges: np.ndarray) -> None:
    """Mark listed events, or else the pieces as epochs, or else what is said of each sample."""
    n_pieces = len(edges) - 1
    if events := _listed_events(file, edges):
        onsets, names = zip(*events, strict=True)
        annotate(raw, edges[1:-1], edges[1:-1], SEAM)
        times = np.array(onsets) / raw.info["sfreq"]
        raw.annotations.append(times, 0.0, list(names), extras=_flags(file, len(events)))
    elif n_pieces > 1:
        labels, flags = _labels(file, n_pieces) or ["epoch"] * n_pieces, _flags(file, n_pieces)
        spans = zip(edges, edges[1:], labels, flags, strict=False)
        mark_segments(raw, [Segment(at, at, stop, label, own) for at, stop, label, own in spans])
    else:
        _annotate_samples(file, raw)
        unused = beside(file.variables, file.chosen, f"{_TRIGGERS}|y|{_ONSETS}")
        if unused and not len(raw.annotations):
            notify(
                f"{listing(unused)} gave no events. If the file has trials, "
                "list their times in a manifest.",
                recording=file.path.name,
            )


def _flags(file: _File, count: int) -> list[dict[str, object]]:
    """For each trial, whether its publisher has flagged it. That becomes a column of its rows."""
    flags: list[dict[str, object]] = [{} for _ in range(count)]
    for name in beside(file.variables, file.chosen, _FLAGS):
        value = file.variables[name]
        values = [
            own
            for piece in (value if isinstance(value, list) else [value])
            for own in as_list(piece)
        ]
        if len(values) == count and set(values) <= {0, 1}:
            for own, flag in zip(flags, values, strict=True):
                own[name.rpartition(".")[2].lower()] = int(flag == 1)
            if flagged := values.count(1):
                notify(
                    f"{flagged} of its {count} trials are flagged in {name}. They are kept, and "
                    "their rows have 1 in the column of that name.",
                    recording=file.path.name,
                )
    return flags


def _listed_events(file: _File, edges: np.ndarray) -> list[tuple[int, str]]:
    """Events as sample numbers with as many labels, for the whole or in a cell for each piece."""
    n_pieces, first = len(edges) - 1, int(file.path.suffix.lower() == ".mat")

    def by_piece(value: object) -> Sequence[object]:
        return value if n_pieces > 1 and isinstance(value, list) else [value]

    for positions in map(by_piece, file.values(_ONSETS)):
        for labels in map(by_piece, file.values(_LABELS)):
            if not len(positions) == len(labels) == n_pieces:
                continue
            events: list[tuple[int, str]] = []
            for start, stop, at, named in zip(edges, edges[1:], positions, labels, strict=False):
                numbers = [n for n in as_list(at) if isinstance(n, int | float)]
                onsets = start + np.rint(numbers).astype(int) - first
                spelled = _spelled(named, len(onsets)) if len(onsets) < (stop - start) / 4 else []
                whole = np.allclose(numbers, np.rint(numbers)) or file.values("latency")
                if whole and ((onsets >= start) & (onsets < stop)).all():
                    events += zip(onsets.tolist(), spelled, strict=False)
            if events:
                return events
    return []


def _annotate_samples(file: _File, raw: mne.io.BaseRaw) -> None:
    """A vector as long as the recording is a trigger line, or each sample's label."""
    for pattern in (_TRIGGERS, _LABELS):
        for line in (np.ravel(arrays[0]) for v in file.values(pattern) if (arrays := _arrays(v))):
            if len(line) != raw.n_times or is_analog(line):
                continue
            if pattern == _TRIGGERS or np.mean(line == 0) > 0.95:
                onsets, codes = trigger_onsets(line, raw.info["sfreq"])
                annotate(raw, onsets, onsets, codes.astype(str))
            else:
                starts = np.flatnonzero(np.diff(line, prepend=np.nan))
                starts = starts[np.isfinite(line[starts])]
                stops = np.append(np.flatnonzero(np.diff(line)) + 1, len(line))
                stops = stops[np.searchsorted(stops, starts, side="right")]
                annotate(raw, starts, stops, _spelled(line[starts], len(starts)))
            break
