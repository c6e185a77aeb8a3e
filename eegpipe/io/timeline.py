"""From a timestamp on every sample to a steady rate, with the gaps kept open."""

from pathlib import Path
from typing import NamedTuple

import mne
import numpy as np

from eegpipe.core.recording.raw import annotate
from eegpipe.io.limits import check_sfreq, check_shape
from eegpipe.runtime.errors import InputError
from eegpipe.runtime.notices import notify
from eegpipe.runtime.scratch import new_array

_USUAL_RATES = np.array(
    [100, 125, 128, 160, 200, 220, 250, 256, 300, 500, 512, 1000, 1024, 2000, 2048]
)


class Timeline(NamedTuple):
    """`sample_indices` is each row's sample number. It skips the samples that were lost."""

    sfreq: float
    sample_indices: np.ndarray

    def places(self, rows: slice = slice(None)) -> slice | np.ndarray:
        """Where these rows go among the samples: as a slice, which is faster, if none is lost."""
        indices = self.sample_indices[rows]
        if len(indices) and indices[-1] - indices[0] == len(indices) - 1:
            return slice(indices[0], indices[-1] + 1)
        return indices


def typical_step(times: np.ndarray) -> float:
    """Time per sample, over stretches that are long against jitter and short against gaps."""
    steps = np.diff(times)
    usual = np.median(steps)
    is_gap = steps > (1.5 if _in_whole_steps(steps) else 2.5) * usual
    if usual > 0 and is_gap.mean() < 0.2 and steps.min() > 0.45 * usual:
        return float(steps[~is_gap].mean())  # a steady clock, whose gaps may be many
    changes = int(np.count_nonzero(steps))
    lag = int(np.clip(max(len(times) // 50, 4 * len(times) // max(changes, 1)), 1, len(times) - 1))
    if changes == len(times) - 1:
        lag = min(lag, 256)
    return float(np.median(times[lag:] - times[:-lag]) / lag)


def _in_whole_steps(steps: np.ndarray) -> bool:
    """Whether the clock is so exact that a single lost sample shows.

    A step of one millisecond may be no more than the clock's rounding.
    """
    usual = np.median(steps)
    if usual <= 0 or np.isclose(usual, 1e-3, rtol=0.01) or steps.min() < 0.7 * usual:
        return False
    return bool(np.mean(np.abs(steps / usual - np.rint(steps / usual)) < 0.3) > 0.99)


def usual_rate(rate: float) -> float | None:
    """The common EEG rate within 1% of this one, if there is one."""
    closest = _USUAL_RATES[np.abs(_USUAL_RATES - rate).argmin()]
    return float(closest) if abs(rate / closest - 1) < 0.01 else None


def timeline_of(path: Path, seconds: np.ndarray, stated: float | None) -> Timeline:
    """The rate and the gaps that the timestamps show. A stated rate is used if they agree."""
    seconds = _packets_spread(seconds)
    step = typical_step(seconds)
    if not step > 0:
        raise InputError(f"{path}: the timestamps do not advance. Remove them, and give sfreq.")
    check_sfreq(path, 1 / step)
    lost, steps = np.zeros(len(seconds)), np.diff(seconds)
    lateness = seconds - step * np.arange(len(seconds))
    deviation = np.abs(steps - step)
    jitter = max(0.9 * step, 2 * np.quantile(deviation, 0.9))
    jumps = np.flatnonzero(deviation > (step / 2 if _in_whole_steps(steps) else jitter))
    reach = int(np.ceil(1 / step))
    for i in jumps:
        # A packet that was merely late is caught up on; after a real gap, everything stays late.
        to_catch_up = reach + int(min(2 * max(steps[i], 0) / step, len(seconds)))
        after = lateness[i + 1 : i + 1 + to_catch_up]
        before = lateness[max(0, i + 1 - reach) : i + 1]
        if steps[i] > step and after.min() - before.max() > 0.5 * step:
            lost[i + 1] = round(steps[i] / step) - 1
        elif steps[i] < -0.5:
            raise InputError(
                f"{path}: the time runs backwards by {-steps[i]:g} s after sample {i + 1}. "
                "Put each recording in a file of its own."
            )
    sample_indices = np.arange(len(seconds)) + np.cumsum(lost).astype(np.int64)
    if sample_indices[-1] > 20 * len(seconds):
        raise InputError(f"{path}: the timestamps span 20 times the samples. Split it at its gaps.")
    if seconds[-1] - seconds[0] < step * len(seconds) / 4:
        raise InputError(
            f"{path}: the time runs backwards again and again. If the rows are epochs, add a "
            "column named epoch."
        )
    rate = 1 / np.polyfit(sample_indices, seconds - seconds[0], 1)[0]
    if stated and abs(rate / stated - 1) > 0.02:
        raise InputError(
            f"{path}: the timestamps show {rate:.4g} samples a second, but the rate is given as "
            f"{stated:g} Hz. Give the right one with --sfreq, or remove the timestamps."
        )
    whole = float(round(rate)) if abs(rate - round(rate)) < 1e-4 * rate else None
    return Timeline(stated or usual_rate(rate) or whole or round(float(rate), 3), sample_indices)


def _packets_spread(seconds: np.ndarray) -> np.ndarray:
    """Give each sample a time of its own, where packets of one size come at a steady pace.

    Their samples share a timestamp, behind which a lost packet would hide.
    """
    firsts = np.flatnonzero(np.diff(seconds, prepend=np.nan))
    sizes, waits = np.diff(firsts, append=len(seconds)), np.diff(seconds[firsts])
    size = int(np.median(sizes))
    if size < 2 or len(waits) < 8 or np.mean(sizes == size) < 0.95 or np.median(waits) <= 0:
        return seconds
    passed = np.maximum(np.rint(waits / np.median(waits)), 1)
    pace, number = waits.sum() / passed.sum(), np.cumsum([0, *passed])
    caught_up = sizes.max() > size or waits.min() < pace / 2  # so late packets were not lost
    if caught_up or np.mean(np.abs(waits / pace - passed) < 0.3) < 0.95:
        return seconds
    within = np.arange(len(seconds)) - firsts.repeat(sizes)
    within += np.where(np.arange(len(seconds)) < sizes[0], max(size - sizes[0], 0), 0)
    return seconds[0] + pace * (number.repeat(sizes) + within / size)


def samples_on(path: Path, timeline: Timeline, n_channels: int) -> np.ndarray:
    """Room for a recording, to be filled at the timeline's `places`. The lost samples are NaN."""
    n_samples = int(timeline.sample_indices[-1]) + 1
    check_shape(path, n_channels, n_samples)
    data = new_array((n_channels, n_samples), path.name)
    lost = np.ones(n_samples, dtype=bool)
    lost[timeline.sample_indices] = False
    data[:, lost] = np.nan
    return data


def raw_on(
    path: Path, timeline: Timeline, data: np.ndarray, names: list[str], types: list[str]
) -> mne.io.RawArray:
    """A recording of what `samples_on` made room for, with the lost samples marked as a gap."""
    sample_indices = timeline.sample_indices
    raw = mne.io.RawArray(data, mne.create_info(names, timeline.sfreq, types))
    before = np.flatnonzero(np.diff(sample_indices) > 1)
    annotate(raw, sample_indices[before] + 1, sample_indices[before + 1], "BAD_gap")
    if len(before):
        seconds = (len(data[0]) - len(sample_indices)) / timeline.sfreq
        notify(
            f"{len(before)} gap(s) in the timestamps, {seconds:.3g} s in all.", recording=path.name
        )
    return raw
