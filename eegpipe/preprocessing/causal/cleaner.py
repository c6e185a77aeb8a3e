"""The steps of causal cleaning in their order. A file and a live stream both go through them."""

from typing import NamedTuple

import mne
import numpy as np

from eegpipe.core.positions import is_placed, positions_in
from eegpipe.core.recording.raw import picks_of, source_name
from eegpipe.core.settings.provenance import CleaningPass
from eegpipe.preprocessing import spatial
from eegpipe.preprocessing.causal import filters
from eegpipe.preprocessing.causal.eyes import EyeRegression
from eegpipe.preprocessing.causal.failing_channels import FailingChannels
from eegpipe.preprocessing.causal.faults import FaultWatch, State
from eegpipe.runtime.errors import InputError, listing


class Cleaned(NamedTuple):
    """Samples in volts, and the `State` of each. Both are (channels, samples)."""

    samples: np.ndarray
    states: np.ndarray

    @property
    def sound(self) -> np.ndarray:
        """Whether no channel has a fault, for each sample."""
        return self.states.max(axis=0) < State.NOISY


class CausalCleaner:
    """Cleans the samples of a recording in chunks, whose sizes make no difference.

    It reads only the description of `raw`. `done` is the pass with nothing left "auto".

    Attributes
    ----------
    picks : ndarray of int
        The channels of `raw` that it takes and returns: the EEG and the reference. A channel that
        is marked bad is among them if it can be interpolated.
    ch_names : list of str
        Their names.
    sfreq : float
        The rate of what it returns.
    """

    def __init__(self, raw: mne.io.BaseRaw, done: CleaningPass) -> None:
        rate, self.sfreq = raw.info["sfreq"], done.resample or raw.info["sfreq"]
        named = spatial.reference_picks(raw, done.reference)
        self.picks = np.union1d(_usable_eeg(raw), named)
        info, n = mne.pick_info(raw.info, self.picks), len(self.picks)
        self.ch_names: list[str] = info.ch_names
        absent, is_named = np.isin(self.ch_names, raw.info["bads"]), np.isin(self.picks, named)
        if bad := [raw.ch_names[pick] for pick in named if raw.ch_names[pick] in raw.info["bads"]]:
            raise InputError(
                f"{source_name(raw)}: the reference channel {listing(bad)} is bad. Choose another."
            )
        self._is_eeg = np.isin(self.picks, picks_of(raw, "eeg"))
        self._reference = self._is_eeg if done.reference == "average" else is_named
        positions = np.where(self._is_eeg[:, None], positions_in(info, range(n)), np.nan)

        self._faults = FaultWatch(n, rate)
        self._high_pass = filters.Filter(n, filters.high_pass(done.l_freq, rate))
        self._resampler = filters.Resampler(n, rate, self.sfreq)
        # At the final rate, these filters are the same for a device of any rate.
        self._low_pass = filters.Filter(n, filters.low_pass_and_notches(done, self.sfreq))
        self._channels = FailingChannels(info, self.sfreq, absent, ~is_named & done.bad_channels)
        self._eyes = EyeRegression(positions, self.sfreq)
        self.removes_eyes = bool(done.ica) and self._eyes.is_possible

    def push(self, x: np.ndarray) -> Cleaned:
        """Return what the next samples give. `x` is in volts, with NaN for one that was lost."""
        return self.without_eyes(self.with_eyes(x))

    def with_eyes(self, x: np.ndarray) -> Cleaned:
        """Take every step but the last: find faults, filter, resample, interpolate, reference."""
        x, states = self._faults.push(x)
        x, states = self._resampler.push(self._high_pass.push(x), states)
        if x.size:
            x = self._low_pass.push(x)
            self._channels.push(x, states)
        if self._reference.any():
            x[self._is_eeg] -= x[self._reference].mean(axis=0)
        return Cleaned(x, states)

    def without_eyes(self, chunk: Cleaned) -> Cleaned:
        """Take the last step."""
        if not (self.removes_eyes and chunk.samples.size):
            return chunk
        return Cleaned(self._eyes.push(chunk.samples, chunk.sound), chunk.states)


def _usable_eeg(raw: mne.io.BaseRaw) -> np.ndarray:
    eeg = picks_of(raw, "eeg")
    placed = is_placed(positions_in(raw.info, eeg))
    good = np.isin(eeg, spatial.good_eeg(raw))
    if not good.any():
        raise InputError(f"{source_name(raw)}: every EEG channel is bad.")
    return eeg[good | (placed & ((good & placed).sum() >= spatial.LEAST_SOURCES))]
