"""What every format's reader is given, and what it hands back."""

from dataclasses import dataclass
from pathlib import Path

import mne
import numpy as np

from eegpipe.core.recording.loading import load
from eegpipe.core.settings.steps import Step
from eegpipe.io.limits import check_shape


@dataclass
class Source:
    """A recording as its format's reader left it, with what else the file says of its channels.

    Attributes
    ----------
    gain : float or ndarray of shape (n_channels,)
        The factor by which the stored numbers were turned into volts. It is NaN where the file
        names no unit of voltage, and there the numbers are still as stored.
    usual_unit : str or None
        The unit that is taken without comment for such a format, if it is plausible.
    untyped : bool
        The format calls every channel EEG that it knows nothing of, so that says nothing.
    plain : bool
        It is a table, a stream or an array of any numbers, whose trigger codes have no fixed width.
    named : bool
        The reader has used the setting `ch_names`.
    renamed : tuple of str
        The old names in the setting `rename` that the reader has dealt with.
    events_listed : bool
        Its annotations come from a list that was made of its triggers, as in BIDS.
    steps : tuple of Step
        Those that its reader has and others lack, as choosing a stream.
    in_memory : bool
        It is an object of the user's, and no file.
    shared : bool
        Its samples are another object's too, and must stay as they are.
    rates : ndarray of shape (n_channels,), optional
        The rate at which each channel is stored.
    filters : ndarray of shape (n_channels, 2), optional
        The edges of each channel's filter, in Hz.
    """

    raw: mne.io.BaseRaw
    gain: float | np.ndarray
    usual_unit: str | None = None
    untyped: bool = False
    plain: bool = False
    named: bool = False
    renamed: tuple[str, ...] = ()
    events_listed: bool = False
    steps: tuple[Step, ...] = ()
    in_memory: bool = False
    shared: bool = False
    rates: np.ndarray | None = None
    filters: np.ndarray | None = None


def loaded(path: Path, raw: mne.io.BaseRaw) -> mne.io.BaseRaw:
    """Load a lazily opened recording, once its size is known to be within the limits."""
    check_shape(path, len(raw.ch_names), int(raw.n_times))
    return load(raw)
