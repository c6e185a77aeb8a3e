"""Marking blinks and muscle bursts, for headsets with too few channels to remove them."""

import mne
import numpy as np
from scipy import ndimage, signal, stats

from eegpipe.core.positions import positions_in
from eegpipe.core.private_apis import samples_of
from eegpipe.core.recording.damage import mask_of
from eegpipe.core.recording.events import ARTIFACT_MARK
from eegpipe.core.recording.raw import annotate
from eegpipe.preprocessing.artifacts import muscle, ocular
from eegpipe.preprocessing.artifacts.stretch import good_picks

_LEAST_SAMPLES = 15  # what the filters need
_BLINK_BAND = (1.0, 6.0)
_LEAST_BLINK_VOLTS = 30e-6
_LEAST_BLINK_DEVIATIONS = 4.0
_BLINK_SECONDS = 0.25  # to either side of the peak
_BURST_BAND = (30.0, 45.0)
_BURST_SECONDS = 0.3
_LEAST_BURST_POWER = 8.0  # times the channel's usual power
_LEAST_BURST_VOLTS = 1.5e-6


def mark_artifacts(raw: mne.io.BaseRaw, usable: np.ndarray) -> dict[str, float]:
    """Annotate the blinks and bursts in place, and return the seconds of each kind."""
    picks, sfreq = good_picks(raw, "eeg"), raw.info["sfreq"]
    channels, positions = [samples_of(raw)[pick] for pick in picks], positions_in(raw.info, picks)
    seconds = {}
    for kind in ("blink", "muscle")[: 1 + (raw.info["lowpass"] >= muscle.LEAST_HZ)]:
        spans = find_marks(kind, channels, positions, usable, sfreq)
        raw.annotations.delete(np.flatnonzero(raw.annotations.description == ARTIFACT_MARK + kind))
        annotate(raw, spans[:, 0], spans[:, 1], ARTIFACT_MARK + kind)
        seconds[kind] = float(np.diff(spans).sum() / sfreq)
    return seconds


def find_marks(
    kind: str, channels: list[np.ndarray], positions: np.ndarray, usable: np.ndarray, sfreq: float
) -> np.ndarray:
    """Return (start, stop) samples for each "blink" or "muscle" burst in channels of volts.

    A channel may be (epochs, samples). Then samples are counted along the epochs laid end to end.
    """
    front = ocular.on_forehead(positions)
    if kind == "blink" and front.any() and not front.all():
        # The forehead against the rest shows a blink at its full height, under any reference.
        weights = np.where(front, 1 / front.sum(), -1 / (~front).sum())
        channels = [np.asarray(sum(map(np.multiply, weights, channels)))]
    marked = np.zeros(len(usable), dtype=bool)
    for x in channels if usable.any() and channels[0].shape[-1] > _LEAST_SAMPLES else ():
        marked |= (_blinks if kind == "blink" else _bursts)(_bridged(x, usable), usable, sfreq)
    return np.flatnonzero(np.diff(marked, prepend=False, append=False)).reshape(-1, 2)


def _bridged(x: np.ndarray, usable: np.ndarray) -> np.ndarray:
    """A straight line across what is damaged keeps the filters from ringing."""
    flat = x.ravel()
    sound = np.flatnonzero(usable & np.isfinite(flat))
    if len(sound) in (0, len(flat)):
        return np.nan_to_num(x, posinf=0.0, neginf=0.0)
    return np.interp(np.arange(len(flat)), sound, flat[sound]).reshape(x.shape)


def _blinks(x: np.ndarray, usable: np.ndarray, sfreq: float) -> np.ndarray:
    """Slow waves that stand far out. The reference decides their sign, so either counts."""
    slow = ocular.band_pass(x, sfreq, _BLINK_BAND).ravel()
    spread = stats.median_abs_deviation(slow[usable], scale="normal")
    height = max(_LEAST_BLINK_VOLTS, _LEAST_BLINK_DEVIATIONS * spread)
    reach = round(_BLINK_SECONDS * sfreq)
    peaks, _ = signal.find_peaks(np.abs(slow), height=height, distance=2 * reach)
    return mask_of(np.clip(peaks[:, None] + [-reach, reach], 0, len(slow)), len(slow))


def _bursts(x: np.ndarray, usable: np.ndarray, sfreq: float) -> np.ndarray:
    length = round(_BURST_SECONDS * sfreq)
    fast = ocular.band_pass(ocular.band_pass(x, sfreq, _BURST_BAND), sfreq, _BURST_BAND)
    power = ndimage.uniform_filter1d(fast**2, length).ravel()
    least = max(_LEAST_BURST_POWER * np.median(power[usable]), _LEAST_BURST_VOLTS**2)
    return ndimage.maximum_filter1d(power > least, length // 2)
