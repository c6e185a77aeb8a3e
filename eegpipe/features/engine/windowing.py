"""The windows of every trial, the rows that describe them, and the count of those dropped."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
import pandas as pd

from eegpipe.core.design.spans import EPOCH_START
from eegpipe.core.recording.trials import Trial
from eegpipe.core.settings.sections import Windowing
from eegpipe.features.engine import whole_trials
from eegpipe.features.engine.signals import Signals
from eegpipe.runtime.errors import InputError, SettingError, listing
from eegpipe.runtime.notices import notify

# Seconds. A trial is not shortened below this, where some features could no longer be computed.
_LEAST_SHORTENED = 2.0


@dataclass
class Windows:
    """`spans` has rows of (piece, start, stop), and `trial` the number of each one's trial.

    Where whole trials were cropped, `crop` and `uncropped` are their seconds after and before.
    """

    spans: np.ndarray
    trial: np.ndarray
    dropped: Counter[str] = field(default_factory=Counter)
    trial_of_dropped: list[int] = field(default_factory=list)
    spans_of_dropped: list[np.ndarray] = field(default_factory=list)
    crop: float | None = None
    uncropped: list[float] = field(default_factory=list)

    def drop(self, which: np.ndarray, cause: str) -> None:
        """Remove windows, and count them."""
        if which.any():
            self.dropped[cause] += int(which.sum())
            self.trial_of_dropped += self.trial[which].tolist()
            self.spans_of_dropped += list(self.spans[which])
            self.spans, self.trial = self.spans[~which], self.trial[~which]


def trial_windows(signals: Signals, asked: Windowing, *, by_sample: bool) -> Windows:
    """The usable windows inside the trials. `by_sample` is as for `asked_windows`."""
    duration, window = signals.data.shape[2] / signals.sfreq, asked.window
    for trial in signals.trials:
        if trial.start >= duration or (trial.stop or 0.0) > duration + 1.0:
            raise InputError(
                f"{signals.name}: a trial runs from {trial.start:g} to {trial.stop} s, "
                f"but the recording ends at {duration:g} s. Times are in seconds."
            )
    stretches = [(t.start, duration if t.stop is None else t.stop) for t in signals.trials]
    windows = asked_windows(signals, stretches, asked, by_sample=by_sample)
    short = [stop - start for start, stop in stretches if window and stop - start < window - 1e-6]
    if not len(windows.spans) and not windows.dropped:
        raise InputError(
            f"{signals.name}: the longest trial lasts {max(short, default=0):g} s, which is less "
            f"than one window of {window} s. Use a shorter window."
        )
    if short:
        notify(
            f"{len(short)} trials are shorter than a window, and give no rows.",
            recording=signals.name,
        )
    _leave_out_before_event(signals, windows)
    return windows


def _leave_out_before_event(signals: Signals, windows: Windows) -> None:
    """The label of an epoch is that of its event, and says nothing of the rest before it."""
    early = windows.spans[:, 1:].mean(axis=1) / signals.sfreq < signals.event_time
    if early.any() and not early.all():
        notify(
            f"{early.sum()} windows lie mostly before their epoch's event, and "
            "were left out. To keep them, first call epochs.shift_time(0, relative=False).",
            recording=signals.name,
        )
        windows.dropped["before the event"] += int(early.sum())
        windows.spans, windows.trial = windows.spans[~early], windows.trial[~early]


def asked_windows(
    signals: Signals,
    stretches: list[tuple[float, float]],
    asked: Windowing,
    *,
    by_sample: bool = False,
) -> Windows:
    """The usable windows that the settings ask for, inside one stretch for each trial.

    `by_sample` says that a feature has a column for each sample. A whole trial must then keep its
    start, and the length of the others.
    """
    windows = _all_windows(signals, stretches, asked.window, asked.step)
    if asked.window is None and len(windows.spans):
        whole = windows.spans.copy()
        _shorten_past_damage(signals, windows.spans, asked)
        if by_sample:
            undone = (windows.spans[:, 1] != whole[:, 1]) | (not asked.crop)
            windows.spans[undone] = whole[undone]
        if asked.crop:
            _crop(windows, asked.crop, signals.sfreq, drop_shorter=by_sample)
    return without_unusable(signals, windows)


def windows_in(
    signals: Signals, stretches: list[tuple[float, float]], window: float, step: float | None
) -> Windows:
    """The usable windows of one length inside one stretch for each trial, given in seconds."""
    return without_unusable(signals, _all_windows(signals, stretches, window, step))


def _all_windows(
    signals: Signals, stretches: list[tuple[float, float]], window: float | None, step: float | None
) -> Windows:
    sfreq, length = signals.sfreq, signals.data.shape[2]
    cuts = {
        stretch: cut(
            round(stretch[0] * sfreq), min(round(stretch[1] * sfreq), length), sfreq, window, step
        )
        for stretch in set(stretches)
    }
    each = [cuts[stretch] for stretch in stretches]
    trial = np.repeat(np.arange(len(each)), [len(spans) for spans in each])
    spans = np.concatenate([np.empty((0, 2), dtype=int), *each])
    return Windows(np.column_stack([signals.pieces[trial], spans]), trial)


def without_unusable(signals: Signals, windows: Windows) -> Windows:
    """Drop the windows that touch an unusable stretch, or exceed the limit."""
    for cause, unusable in signals.unusable.items():
        end_to_end = windows.spans[:, 1:] + signals.data.shape[2] * windows.spans[:, :1]
        windows.drop(touches(end_to_end, unusable), cause)
    if limit := signals.most_microvolts:
        windows.drop(_peak_to_peak(signals, windows.spans) > limit, f"over {limit:g} µV")
    return windows


def _shorten_past_damage(signals: Signals, spans: np.ndarray, asked: Windowing) -> None:
    """A trial that holds what the user asked to drop is only saved by `trim`."""
    unusable, length = signals.unusable, signals.data.shape[2]
    if asked.trim and unusable:
        whole_trials.keep_longest_stretch(spans, np.vstack(list(unusable.values())), length)
    elif damage := [own for cause, own in unusable.items() if cause not in asked.drop]:
        least = round(_LEAST_SHORTENED * signals.sfreq)
        whole_trials.cut_damaged_edges(spans, np.vstack(damage), length, least)


def _crop(
    windows: Windows, crop: float | Literal["equal"], sfreq: float, *, drop_shorter: bool
) -> None:
    lengths = np.diff(windows.spans[:, 1:])[:, 0]
    most = round(whole_trials.shared_length(lengths) if crop == "equal" else crop * sfreq)
    windows.spans[:, 2] = windows.spans[:, 1] + np.minimum(lengths, most)
    windows.crop, windows.uncropped = most / sfreq, (lengths / sfreq).tolist()
    if drop_shorter:  # the times of two trials may round differently
        windows.drop(lengths < most - 1, f"shorter than {windows.crop:.4g} s")


def _peak_to_peak(signals: Signals, spans: np.ndarray) -> np.ndarray:
    """The widest range of any channel in each window, in µV."""
    with np.errstate(invalid="ignore"):
        return np.array([np.ptp(signals.gather(span[None]), axis=2).max() for span in spans])


def row_table(signals: Signals, windows: Windows) -> pd.DataFrame:
    """What is known of each window."""
    trials = signals.trials
    table = pd.DataFrame(
        {
            "recording": signals.name,
            "trial": trial_names(trials),
            "label": pd.Series([trial.label for trial in trials], dtype=object),
        }
    )
    for name in dict.fromkeys(name for trial in trials for name in trial.fields):
        table[name] = [trial.fields.get(name) for trial in trials]
    rows = table.iloc[windows.trial].reset_index(drop=True)
    rows["start"], rows["stop"] = windows.spans[:, 1:].T / signals.sfreq
    if signals.piece_starts is not None:
        rows[EPOCH_START] = signals.piece_starts[windows.spans[:, 0]]
    return rows


def trial_row(trial: Trial, name: str) -> dict[str, object]:
    """What is known of a trial, in the fields of feature rows."""
    times = {"start": trial.start, "stop": trial.stop}
    return {"trial": name, "label": trial.label, **trial.fields, **times}


def rows_of_lost_trials(signals: Signals, windows: Windows) -> pd.DataFrame:
    """A row for each trial that had windows, and has lost them all."""
    lost = sorted(set(windows.trial_of_dropped) - set(windows.trial.tolist()))
    names = trial_names(signals.trials) if lost else []
    rows = [trial_row(signals.trials[i], names[i]) | {"recording": signals.name} for i in lost]
    return pd.DataFrame(rows, dtype=object)


def trial_names(trials: Sequence[Trial]) -> list[str]:
    """Return a name for each trial. One that comes again, as in a second block, becomes "1 (2)".

    Stretches that follow each other under one name and one label are parts of a single trial.
    """
    names = [trial.name or str(number) for number, trial in enumerate(trials, 1)]
    if len(set(names)) == len(names):
        return names
    occurrences: Counter[tuple[object, ...]] = Counter()
    previous = None
    for i in sorted(range(len(trials)), key=lambda i: trials[i].start):
        key = (names[i], trials[i].fields.get("subject"), trials[i].fields.get("session"))
        occurrences[key] += (key, trials[i].label) != previous
        previous = (key, trials[i].label)
        names[i] += f" ({occurrences[key]})" if occurrences[key] > 1 else ""
    return names


class NothingLeftError(InputError):
    """All windows of a recording were dropped. `dropped` counts them by cause."""

    dropped: Mapping[str, int]


def nothing_left(signals: Signals, windows: Windows, detail: str = "") -> NothingLeftError:
    """The error for a recording whose windows were all dropped."""
    causes = listing(f"{count} {cause}" for cause, count in windows.dropped.items())
    error = NothingLeftError(f"{signals.name}: every window was dropped ({causes}){detail}.")
    error.dropped = windows.dropped
    return error


def cut(
    first: int, last: int, sfreq: float, window: float | None, step: float | None, skip: int = 0
) -> np.ndarray:
    """Rows of (first, past-the-last) sample for the whole windows between two samples.

    With `window=None` the stretch is one window. The first `skip` windows are left out.
    """
    if window is None:
        return np.array([(first, last)] if last > first else [], dtype=int).reshape(-1, 2)
    length = round(window * sfreq)
    stride = length if step is None else step * sfreq
    if length < 1 or stride < 1:
        raise SettingError(
            f"window={window} and step={step} must each be at least one sample, "
            f"which is {1 / sfreq:g} s."
        )
    count = (
        max(0, int((last - first - length) / stride + 1e-9) + 1) if last - first >= length else 0
    )
    starts = first + np.rint(np.arange(skip, count) * stride).astype(int)
    return np.column_stack([starts, starts + length])


def touches(windows: np.ndarray, spans: Sequence[tuple[int, int]] | np.ndarray) -> np.ndarray:
    """Which windows share a sample with a span, or have a span of no length inside them."""
    spans = np.asarray(spans, dtype=int).reshape(-1, 2)
    begun = np.searchsorted(np.sort(spans[:, 0]), windows[:, 1], side="left")
    ended = np.searchsorted(np.sort(spans[:, 1]), windows[:, 0], side="right")
    return begun > ended
