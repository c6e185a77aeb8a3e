"""Finding the samples that hold no EEG: NaN, flat padding, clipping and huge spikes."""

from dataclasses import dataclass

import numpy as np

_FLAT_SECONDS = 0.25
_CLIPPED_SECONDS = 0.008
LEAST_AT_RAIL = 10  # samples. Fewer lie at an extreme by chance, where the steps are coarse
# A spike is a step from one sample to the next that exceeds both of these.
SPIKE_VOLTS, SPIKE_OVER_USUAL = 1e-3, 30
# A channel that is damaged for this much more of the time than the others is given up whole.
_HOPELESS_SHARE = 0.2


@dataclass
class Damage:
    """`spans[channel][cause]` holds rows of (first, past-the-last) sample.

    `hopeless` gives the cause for each channel that is too damaged to keep.
    """

    spans: dict[int, dict[str, np.ndarray]]
    hopeless: dict[int, str]
    n_samples: int

    def by_cause(self) -> dict[str, np.ndarray]:
        """The stretches in which any channel worth keeping is damaged, merged for each cause."""
        gathered: dict[str, list[np.ndarray]] = {}
        for channel, causes in self.spans.items():
            if channel not in self.hopeless:
                for cause, spans in causes.items():
                    gathered.setdefault(cause, []).append(spans)
        return {
            cause: runs_of(mask_of(np.concatenate(spans), self.n_samples))
            for cause, spans in gathered.items()
        }


def find_damage(data: np.ndarray, picks: np.ndarray, sfreq: float) -> Damage:
    """Scan the channels `picks` of `data`, which is in volts and not yet filtered."""
    spans = {int(pick): _scan(data[pick], sfreq) for pick in picks}
    seconds = {
        pick: {cause: _seconds_touched(found, sfreq) for cause, found in causes.items()}
        for pick, causes in spans.items()
    }
    total = np.ceil(data.shape[1] / sfreq)
    shares = {pick: sum(causes.values()) / total for pick, causes in seconds.items()}
    usual = np.quantile(list(shares.values()), 0.25, method="lower") if shares else 0.0
    hopeless = {
        pick: max(seconds[pick], key=seconds[pick].__getitem__)
        for pick, share in shares.items()
        if share > usual + _HOPELESS_SHARE
    }
    return Damage(spans, hopeless, data.shape[1])


def least_flat(sfreq: float) -> int:
    """How many samples in a row must repeat the one before, for a channel to be flat."""
    return max(4, round(_FLAT_SECONDS * sfreq))


def least_clipped(sfreq: float) -> int:
    """How many samples in a row must lie at a channel's extreme, for it to be clipped."""
    return max(3, round(_CLIPPED_SECONDS * sfreq))


def runs_of(mask: np.ndarray, least: int = 1) -> np.ndarray:
    """Rows of (first, past-the-last) index for each run of at least `least` true values."""
    if np.count_nonzero(mask) < least:
        return np.empty((0, 2), dtype=int)
    runs = np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)
    return runs[runs[:, 1] - runs[:, 0] >= least]


def mask_of(spans: np.ndarray, length: int) -> np.ndarray:
    """True inside the spans."""
    mask = np.zeros(length, dtype=bool)
    for start, stop in spans:
        mask[max(start, 0) : max(stop, 0)] = True
    return mask


def _scan(x: np.ndarray, sfreq: float) -> dict[str, np.ndarray]:
    found = {}
    if not np.isfinite(x.sum()):
        finite = np.isfinite(x)
        found["nan"] = runs_of(~finite)
        if not finite.any():
            return found
        x = np.where(finite, x, np.nan)
    steps = np.abs(np.diff(x))
    found["flat"] = runs_of(steps == 0, least_flat(sfreq)) + np.array([0, 1])
    at_rail = (x == np.fmax.reduce(x)) | (x == np.fmin.reduce(x))
    if np.count_nonzero(at_rail) >= LEAST_AT_RAIL:
        at_rail &= ~mask_of(found["flat"], len(x))
        found["clipped"] = runs_of(at_rail, least_clipped(sfreq))
    found["spike"] = _spikes(steps, sfreq)
    return {cause: spans for cause, spans in found.items() if len(spans)}


def _spikes(steps: np.ndarray, sfreq: float) -> np.ndarray:
    """The samples around jumps that no brain makes; a jump out and back is one stretch."""
    jumps = np.flatnonzero(steps > SPIKE_VOLTS)
    if len(jumps):
        jumps = jumps[steps[jumps] > SPIKE_OVER_USUAL * np.median(steps[steps > 0])]
    if not len(jumps):
        return np.empty((0, 2), dtype=int)
    groups = np.split(jumps, np.flatnonzero(np.diff(jumps) > 0.1 * sfreq) + 1)
    return np.array([(group[0], group[-1] + 2) for group in groups])


def _seconds_touched(spans: np.ndarray, sfreq: float) -> int:
    seconds = np.column_stack([spans[:, 0] // sfreq, (spans[:, 1] - 1) // sfreq + 1]).astype(int)
    return int(mask_of(seconds, seconds.max()).sum())
