"""Raw, Epochs and arrays, seen as one thing: samples, and the trials that lie in them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, get_args

import mne
import numpy as np
from numpy.typing import ArrayLike

from eegpipe.core.channels import standard_names
from eegpipe.core.positions import is_placed, positions_in, standard_positions
from eegpipe.core.private_apis import samples_of
from eegpipe.core.recording.damage import find_damage
from eegpipe.core.recording.epoch_times import liveliest, starts_by_content, starts_of_epochs
from eegpipe.core.recording.events import bad_stretches, marked_artifacts
from eegpipe.core.recording.facts import Acquisition
from eegpipe.core.recording.loading import loaded_copy
from eegpipe.core.recording.raw import (
    MICROVOLTS_PER_VOLT,
    history,
    picks_of,
    provenance_of,
    source_name,
)
from eegpipe.core.recording.segments import fields_of_epochs, segment_trials
from eegpipe.core.recording.trials import Notes, Trial, annotated_trials, is_whole
from eegpipe.core.settings.provenance import Provenance, TrialRecord
from eegpipe.core.settings.sections import MarkedArtifact
from eegpipe.io.units import UNITS, doubt_unit_of_array, volts_of_setting
from eegpipe.runtime.errors import InputError, SettingError, listing
from eegpipe.runtime.notices import notify


@dataclass
class Signals:
    """`data` is (pieces, all channels, samples), and is not a copy. A Raw is one piece.

    Each trial lies in the piece that `pieces` names. `unusable` has, for each cause, the spans of
    samples that no window may touch, counted along the pieces laid end to end. `marks` has those
    of the artefacts that cleaning annotated, and `most_microvolts` is the limit from peak to peak.
    `provenance` says what has been done so far. `piece_starts` are the seconds of their recording
    at which epochs begin, and `event_time` the second of each epoch at which its event lies.
    """

    name: str
    data: np.ndarray
    picks: np.ndarray
    scale: float
    sfreq: float
    ch_names: tuple[str, ...]
    pass_band: tuple[float, float]
    trials: list[Trial]
    pieces: np.ndarray
    provenance: Provenance
    history: Mapping[str, Any] = field(default_factory=dict)
    own_positions: np.ndarray | None = None
    unusable: dict[str, np.ndarray] = field(default_factory=dict)
    marks: dict[str, np.ndarray] = field(default_factory=dict)
    most_microvolts: float | None = None
    piece_starts: np.ndarray | None = None
    event_time: float = 0.0
    acquisition: Acquisition | None = None
    rereferenced: bool = False

    @property
    def positions(self) -> np.ndarray:
        """The recording's own electrode positions, or else those that the names stand for."""
        if self.own_positions is not None and is_placed(self.own_positions).any():
            return self.own_positions
        return standard_positions(standard_names(self.ch_names))

    def of_channels(self, order: Sequence[int]) -> "Signals":
        """Return the signals of these channels, in this order. The samples are not copied."""
        names, places = tuple(self.ch_names[i] for i in order), self.own_positions
        return replace(
            self,
            picks=self.picks[list(order)],
            ch_names=names,
            own_positions=None if places is None else places[list(order)],
        )

    def gather(self, windows: np.ndarray) -> np.ndarray:
        """Windows of one length, given as rows of (piece, start, stop), in µV."""
        pieces, (_, start, stop) = windows[:, 0], windows[0]
        as_given = self.scale == 1 and np.array_equal(self.picks, np.arange(self.data.shape[1]))
        if as_given and stop - start == self.data.shape[2] and (np.diff(pieces) == 1).all():
            return np.ascontiguousarray(self.data[pieces[0] : pieces[-1] + 1], dtype=np.float64)
        x = np.empty((len(windows), len(self.picks), stop - start))
        for out, (piece, start, stop) in zip(x, windows, strict=True):
            np.multiply(self.data[piece, self.picks, start:stop], self.scale, out=out)
        return x


def from_raw(raw: mne.io.BaseRaw, trials: Sequence[Trial] | None, window: float | None) -> Signals:
    """The good EEG channels of a recording. Without `trials`, see `default_trials`."""
    if not raw.preload:
        raw = loaded_copy(raw)
    name, sfreq, data = source_name(raw), raw.info["sfreq"], samples_of(raw)
    picks = _good_eeg(raw, name)
    marked = np.array([(e.onset, e.onset + e.duration) for e in bad_stretches(raw)])
    causes = np.array([_drop_cause(event.name) for event in bad_stretches(raw)])
    unusable = {c: np.rint(marked[causes == c] * sfreq).astype(int) for c in dict.fromkeys(causes)}
    if "preprocess" not in history(raw):
        for cause, spans in find_damage(data, picks, sfreq).by_cause().items():
            if cause == "spike":  # the step from one epoch to the next is none
                seams = marked[marked[:, 0] == marked[:, 1], 0] * sfreq if len(marked) else marked
                at_seam = np.diff(np.searchsorted(np.sort(seams), np.add(spans, [-1, 1])))[:, 0] > 0
                spans = spans[~at_seam]
            known = unusable.get(_drop_cause(f"BAD_{cause}"), spans[:0])
            unusable[_drop_cause(f"BAD_{cause}")] = np.vstack([known, spans])
    listed = trials is not None
    trials = list(default_trials(raw, window) if trials is None else trials)
    signals = _from_mne(raw, name, data[None], picks, trials, np.zeros(len(trials), dtype=int))
    return replace(
        signals,
        provenance=replace(signals.provenance, trials=trial_record(trials, listed=listed)),
        unusable={str(cause): spans for cause, spans in unusable.items()},
        marks=_marks_in(raw),
    )


def _marks_in(raw: mne.io.BaseRaw) -> dict[str, np.ndarray]:
    """A kind that cleaning has looked for may have no mark, or none that the user has left."""
    looked_for, marks = history(raw).get("preprocess", {}).get("marked_seconds", {}), {}
    for kind in get_args(MarkedArtifact):
        seconds = [(e.onset, e.onset + e.duration) for e in marked_artifacts(raw, kind)]
        if seconds or kind in looked_for:
            marks[kind] = np.rint(np.reshape(seconds, (-1, 2)) * raw.info["sfreq"]).astype(int)
    return marks


def trial_record(trials: Sequence[Trial], *, listed: bool) -> TrialRecord:
    """Say where trials came from that were `listed` by the user, or else found by default."""
    if is_whole(trials):
        return TrialRecord(source="whole")
    return TrialRecord(source="listed" if listed else "annotations")


def default_trials(
    raw: mne.io.BaseRaw, window: float | None, notes: Notes | None = None
) -> list[Trial]:
    """A recording's epochs; or else its annotations that last a window; or else all of it.

    Annotations that cover little of it are no trials if `notes` takes them for notes.
    """
    if epochs := segment_trials(raw, window):
        return epochs
    trials = annotated_trials(raw, window or 1.0)
    covered = sum((trial.stop or 0.0) - trial.start for trial in trials)
    duration = raw.n_times / raw.info["sfreq"]
    if trials and covered < duration / 2:
        if notes and notes.fit(trials):
            return [Trial()]
        notify(
            f"its annotations were taken as the trials, and cover only "
            f"{covered:.0f} of {duration:.0f} s. To use all of it, give the trials yourself.",
            recording=source_name(raw),
        )
    return trials or [Trial()]


def from_epochs(epochs: mne.BaseEpochs) -> Signals:
    """Each epoch is a trial, labelled with its event's name and carrying its metadata."""
    data = epochs.get_data(copy=False, verbose="ERROR")
    names = {code: name for name, code in epochs.event_id.items()}
    metadata = fields_of_epochs(epochs)
    trials = [
        Trial(label=names[code], name=str(number), fields=fields)
        for number, (code, fields) in enumerate(zip(epochs.events[:, 2], metadata, strict=True), 1)
    ]
    picks = _good_eeg(epochs, "epochs")
    signals = _from_mne(epochs, "epochs", data, picks, trials, np.arange(len(data)))
    starts = starts_of_epochs(epochs, liveliest(data, picks)) if len(data) else None
    return replace(signals, piece_starts=starts, event_time=-epochs.tmin)


def from_array(
    x: ArrayLike,
    sfreq: float | None,
    ch_names: Sequence[str] | None,
    trials: Sequence[Trial] | None,
    *,
    unit: str | None = None,
) -> Signals:
    """(windows, channels, samples) is a trial for each window; (channels, samples) a recording."""
    data = np.asarray(x)
    if data.ndim not in (2, 3) or data.dtype.kind not in "fiu" or not data.size:
        raise InputError(
            "extract takes a Raw, Epochs, or numbers shaped (windows, channels, samples), "
            f"not {type(x).__name__} of shape {data.shape}. Open a file with read(path)."
        )
    if not sfreq or sfreq < 0:
        raise SettingError("An array does not know its sampling rate. Give sfreq, in Hz.")
    n_channels = data.shape[-2]
    names = tuple(f"ch{i + 1}" for i in range(n_channels)) if ch_names is None else tuple(ch_names)
    if len(names) != n_channels or len(set(names)) != n_channels:
        raise InputError(
            f"The array of shape {data.shape} has {n_channels} channels on its last axis but one, "
            f"and ch_names has {len(set(names))} distinct names."
        )
    provenance = Provenance(float(sfreq), names)
    if data.ndim == 2:
        data, trials = data[None], list(trials or [Trial()])
        provenance = replace(provenance, trials=trial_record(trials, listed=True))
        pieces = np.zeros(len(trials), dtype=int)
    else:
        trials, pieces = [Trial()] * len(data), np.arange(len(data))
    scale = volts_of_setting(unit or "uV") / UNITS["uV"]
    doubt_unit_of_array(data, sfreq, unit)
    picks, band = np.arange(n_channels), (0.0, sfreq / 2)
    starts = starts_by_content(liveliest(data, picks), sfreq) if len(data) > 1 else None
    return Signals(
        "array", data, picks, scale, float(sfreq), names, band, trials, pieces, provenance,
        piece_starts=starts,
    )  # fmt: skip


def _from_mne(
    instance: mne.io.BaseRaw | mne.BaseEpochs,
    name: str,
    data: np.ndarray,
    picks: np.ndarray,
    trials: list[Trial],
    pieces: np.ndarray,
) -> Signals:
    info, as_read = instance.info, history(instance).get("acquisition")
    names = tuple(instance.ch_names[pick] for pick in picks)
    band = (float(info["highpass"]), float(min(info["lowpass"], info["sfreq"] / 2)))
    return Signals(
        name=name,
        data=data,
        picks=picks,
        scale=MICROVOLTS_PER_VOLT,
        sfreq=float(info["sfreq"]),
        ch_names=names,
        pass_band=band,
        trials=trials,
        pieces=pieces,
        provenance=replace(provenance_of(instance), trials=None),
        history=history(instance),
        own_positions=positions_in(info, picks),
        acquisition=Acquisition(**as_read) if as_read else Acquisition.of(info),
        rereferenced=bool(info["custom_ref_applied"]),
    )


def _good_eeg(instance: mne.io.BaseRaw | mne.BaseEpochs, name: str) -> np.ndarray:
    eeg = picks_of(instance, "eeg")
    bad = [instance.ch_names[p] for p in eeg if instance.ch_names[p] in instance.info["bads"]]
    if len(bad) == len(eeg):
        raise InputError(f"{name}: has no good channel of type EEG.")
    if bad:
        notify(f"{listing(bad)} is marked bad, and gives no features.", recording=name)
    return np.array([pick for pick in eeg if instance.ch_names[pick] not in bad])


def _drop_cause(annotation: str) -> str:
    """Return why a window is dropped that touches an annotation of this name."""
    causes = {"BAD_nan": "non-finite", "BAD_flat": "flat", "BAD_clipped": "clipped"}
    causes |= {"BAD_spike": "spike", "BAD_gap": "gap", "BAD_noisy": "noisy"}
    return causes.get(annotation, "marked bad")
