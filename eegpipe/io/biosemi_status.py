"""What a BioSemi amplifier says of itself, in the bits of Status above the trigger inputs."""

import mne
import numpy as np

from eegpipe.core.recording.damage import runs_of
from eegpipe.core.recording.events import SEAM
from eegpipe.core.recording.raw import annotate
from eegpipe.runtime.notices import notify

_NEW_EPOCH, _CMS_IN_RANGE, _BATTERY_LOW = 1 << 16, 1 << 20, 1 << 22
_LONGEST_PULSE = 1.5  # seconds; the bit of a new epoch is high for one record


def annotate_status(raw: mne.io.BaseRaw, status: np.ndarray, file: str) -> None:
    """Mark where saving was resumed, and where the common mode sense (CMS) was out of range.

    Other writers leave these bits low, so a bit that is never high says nothing.
    """
    sfreq, high = raw.info["sfreq"], int(np.bitwise_or.reduce(status))
    if high & _NEW_EPOCH and len(seams := _resumptions(status, sfreq)):
        annotate(raw, seams, seams, SEAM)
        notify(
            f"saving was paused {len(seams)} time(s), first at {seams[0] / sfreq:g} s. No window "
            "crosses a pause, and times count only what was recorded.",
            recording=file,
        )
    if high & _CMS_IN_RANGE and len(lost := runs_of(status & _CMS_IN_RANGE == 0)):
        annotate(raw, lost[:, 0], lost[:, 1], "BAD_CMS")
        notify(
            f"the CMS electrode was out of range for {np.diff(lost).sum() / sfreq:.3g} s, which "
            "are marked bad, as the amplifier then records no EEG.",
            recording=file,
        )
    if high & _BATTERY_LOW and high & _CMS_IN_RANGE:
        first = np.argmax(status & _BATTERY_LOW) / sfreq
        notify(f"the amplifier's battery was low from {first:.0f} s on.", recording=file)


def _resumptions(status: np.ndarray, sfreq: float) -> np.ndarray:
    """The samples at which a new epoch begins. A bit that comes and goes otherwise is not that."""
    starts, stops = runs_of(status & _NEW_EPOCH > 0).T
    are_pulses = (stops - starts).max() <= _LONGEST_PULSE * sfreq or not (starts % sfreq).any()
    return starts[(starts > 0) & are_pulses]
