"""Epochs laid end to end as one Raw, so that every later stage can treat them as a recording.

A seam between two is crossed by no filter and no window. Each epoch's event is an annotation whose
extras say how far the epoch reaches on either side.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import mne
import numpy as np

from eegpipe.core.design.rows import column_for
from eegpipe.core.design.spans import EPOCH_START
from eegpipe.core.private_apis import samples_of
from eegpipe.core.recording.epoch_times import liveliest, starts_of_epochs
from eegpipe.core.recording.events import EPOCH_AFTER, EPOCH_BEFORE, SEAM, find_events
from eegpipe.core.recording.raw import annotate, picks_of, record, source_name
from eegpipe.core.recording.trials import Trial
from eegpipe.runtime.errors import InputError

_RESERVED = ("onset", "duration", "description", "ch_names")  # no names for MNE's extras


@dataclass(frozen=True)
class Segment:
    """One epoch: its first sample, that of its event, and the one past its last."""

    start: int
    event: int
    stop: int
    label: str
    fields: Mapping[str, object] = field(default_factory=dict)


def mark_segments(raw: mne.io.BaseRaw, segments: Sequence[Segment]) -> None:
    """Annotate the seams and the events of the epochs that `raw` is made of."""
    sfreq, seams = raw.info["sfreq"], np.array([segment.start for segment in segments[1:]])
    annotate(raw, seams, seams, SEAM)
    extras = [
        {
            **{str(k): v for k, v in s.fields.items() if str(k).lower() not in _RESERVED},
            EPOCH_BEFORE: (s.event - s.start) / sfreq,
            EPOCH_AFTER: (s.stop - s.event) / sfreq,
        }
        for s in segments
    ]
    onsets = np.array([segment.event for segment in segments]) / sfreq + raw.first_time
    raw.annotations.append(onsets, 0.0, [segment.label for segment in segments], extras=extras)


def raw_from_epochs(epochs: mne.BaseEpochs) -> mne.io.RawArray:
    """Return the epochs end to end, with their event names and their metadata."""
    data = epochs.get_data(copy=False, verbose="ERROR")
    raw = mne.io.RawArray(np.hstack(list(data)), epochs.info.copy(), verbose="ERROR")
    names = {code: name for name, code in epochs.event_id.items()}
    metadata = fields_of_epochs(epochs)
    length, sfreq = data.shape[2], epochs.info["sfreq"]
    event = int(np.clip(round(-epochs.tmin * sfreq), 0, length - 1))
    real_starts = starts_of_epochs(epochs, liveliest(data, picks_of(raw, "eeg")))
    segments = []
    for k, (code, own) in enumerate(zip(epochs.events[:, 2], metadata, strict=True)):
        fields = {
            name: v if isinstance(v, int | float | None) else str(v) for name, v in own.items()
        }
        if real_starts is not None:
            fields[EPOCH_START] = float(real_starts[k] - k * length / sfreq)
        segments.append(
            Segment(k * length, k * length + event, (k + 1) * length, names[code], fields)
        )
    mark_segments(raw, segments)
    return raw


def fill_epochs(epochs: mne.BaseEpochs, raw: mne.io.BaseRaw) -> None:
    """Give loaded epochs the samples and the `info` of the recording that was made of them."""
    by_epoch = samples_of(raw).reshape(-1, len(epochs), len(epochs.times)).swapaxes(0, 1)
    epochs.get_data(copy=False)[:] = by_epoch
    epochs.info = raw.info


def fields_of_epochs(epochs: mne.BaseEpochs) -> list[dict[str, object]]:
    """Return each epoch's metadata, with the subject that its `info` names if that has none."""
    if epochs.metadata is None:
        return [_subject_of(epochs.info) for _ in epochs.events]
    person = {} if column_for("subject", epochs.metadata.columns) else _subject_of(epochs.info)
    return [person | own for own in epochs.metadata.to_dict("records")]


def _subject_of(info: mne.Info) -> dict[str, object]:
    """EDF writes "X" for a subject who is not named."""
    person = info["subject_info"] or {}
    name = next(
        (person[k] for k in ("his_id", "id") if person.get(k, "") not in ("", "X", 0)), None
    )
    return {} if name is None else {"subject": name}


def segment_trials(raw: mne.io.BaseRaw, window: float | None) -> list[Trial]:
    """Return a trial for each epoch of a recording that is made of them, and else none.

    A trial begins at its event, with the rest before it as its baseline, if a window then fits.
    """
    trials: list[Trial] = []
    for event in find_events(raw):
        if EPOCH_AFTER in event.extras:
            before, after = (float(event.extras[key] or 0) for key in (EPOCH_BEFORE, EPOCH_AFTER))
            first, stop = max(event.onset - before, 0.0), event.onset + after
            from_event = before > 0 and window is not None and window <= after + 1e-6
            start, rest = (event.onset, (first, event.onset)) if from_event else (first, None)
            trials.append(Trial(start, stop, event.name, str(len(trials) + 1), rest, event.fields))
    return trials


def end_to_end(epochs: mne.BaseEpochs) -> mne.io.BaseRaw:
    """Return the samples of epochs that are loaded, as a new Raw."""
    if not len(epochs):
        raise InputError(
            f"{source_name(epochs)}: the Epochs object is empty. Its drop_log says why."
        )
    raw = raw_from_epochs(epochs)
    record(raw, triggers_annotated=True)  # its events are those of the epochs
    return raw
