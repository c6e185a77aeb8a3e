"""The part of a recording that one ICA works on."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import mne
import numpy as np

from eegpipe.core.positions import positions_in
from eegpipe.core.private_apis import drop_projectors, samples_of
from eegpipe.core.recording.excerpts import excerpts, samples_at
from eegpipe.core.recording.raw import picks_of
from eegpipe.preprocessing.artifacts import excess
from eegpipe.preprocessing.artifacts.decomposition import samples_needed
from eegpipe.preprocessing.spatial import good_eeg

_PIECE = 65_536
_FRAMES_FOR_TYPICAL = 300
_MOST_FRAMES = 4000
_LEAST_USABLE = 0.05
_EXCERPT_SECONDS, _MOST_EXCERPTS = 30, 120


@dataclass
class Stretch:
    """The samples from `start` to `stop`, of which those in `usable` are not marked bad."""

    raw: mne.io.BaseRaw
    start: int
    stop: int
    usable: np.ndarray

    @property
    def sfreq(self) -> float:
        """The sampling rate."""
        return self.raw.info["sfreq"]

    @property
    def data(self) -> np.ndarray:
        """All channels, and no copy."""
        return samples_of(self.raw)[:, self.start : self.stop]

    @cached_property
    def picks(self) -> np.ndarray:
        """The good EEG channels."""
        return good_eeg(self.raw)

    @property
    def channels(self) -> list[np.ndarray]:
        """Their samples, and no copy."""
        data = self.data
        return [data[pick] for pick in self.picks]

    @property
    def positions(self) -> np.ndarray:
        """Their positions."""
        return positions_in(self.raw.info, self.picks)

    @property
    def info(self) -> mne.Info:
        """Their description, without the projectors that an ICA would apply."""
        info = mne.pick_info(self.raw.info, self.picks)
        drop_projectors(info)
        info["description"] = None
        return info

    @cached_property
    def kept(self) -> np.ndarray:
        """The indices of the usable samples."""
        return np.flatnonzero(self.usable)

    @cached_property
    def frame_starts(self) -> np.ndarray:
        """Where the usable frames begin; all frames, if bad stretches leave too few."""
        starts = excess.frame_starts(self.usable, self.sfreq)
        everywhere = np.ones_like(self.usable)
        return starts if len(starts) >= 8 else excess.frame_starts(everywhere, self.sfreq)

    def parts(self, seconds: float) -> list["Stretch"]:
        """Return it in equal parts of at least `seconds`, less those with little that is usable."""
        count = int(len(self.usable) / self.sfreq // seconds)
        if count < 2:
            return [self]
        edges = np.linspace(0, len(self.usable), count + 1).astype(int).tolist()
        return [
            Stretch(self.raw, self.start + first, self.start + last, self.usable[first:last])
            for first, last in pairwise(edges)
            if self.usable[first:last].mean() > _LEAST_USABLE
        ]

    def sample(self, n_components: int | None = None) -> np.ndarray:
        """Return as many evenly spaced samples of the EEG as an ICA needs."""
        stride = max(1, len(self.kept) // samples_needed(n_components or len(self.picks)))
        return samples_at(self.data, self.picks, self.kept[::stride])

    def excerpt(self, stride: int) -> np.ndarray:
        """Return every `stride`-th usable index. Of a long stretch, an hour in pieces all over."""
        every, length = self.kept[::stride], round(_EXCERPT_SECONDS * self.sfreq / stride)
        if len(every) <= _MOST_EXCERPTS * length:
            return every
        firsts = np.linspace(0, len(every) - length, _MOST_EXCERPTS).astype(int)
        return every[(firsts[:, None] + np.arange(length)).ravel()]

    def sources_at(self, filters: np.ndarray, indices: np.ndarray) -> np.ndarray:
        """Return weighted sums of the EEG channels, at these samples."""
        parts = np.array_split(indices, 1 + len(indices) // _PIECE)
        return np.hstack([filters @ samples_at(self.data, self.picks, part) for part in parts])

    def spectra(self, band: excess.Band) -> tuple[np.ndarray, np.ndarray]:
        """Return the frequencies in `band`, and the EEG's spectra (channels, freqs, frames)."""
        freqs, starts = excess.frequencies(self.sfreq), self._telling_frames
        inside = (freqs >= band[0]) & (freqs <= band[1])
        return freqs[inside], self._frame_spectra(starts, inside)

    def _frame_spectra(self, starts: np.ndarray, bins: np.ndarray | slice) -> np.ndarray:
        blocks = excerpts(self.data, self.picks, starts, excess.frame_length(self.sfreq))
        spectra = np.concatenate([excess.spectra_of(frames)[..., bins] for frames in blocks])
        return np.ascontiguousarray(spectra.transpose(1, 2, 0))

    @cached_property
    def _telling_frames(self) -> np.ndarray:
        """Of a long stretch, evenly spaced frames and the loudest, which hold its rare bursts."""
        starts, half = self.frame_starts, excess.frame_length(self.sfreq) // 2
        if len(starts) <= _MOST_FRAMES:
            return starts
        halves = (x[: len(x) // half * half].reshape(-1, half) for x in self.channels)
        power = np.sum([np.einsum("ij,ij->i", own, own) for own in halves], axis=0)
        loudest = np.argsort((power[:-1] + power[1:])[starts // half])[-_MOST_FRAMES // 16 :]
        spaced = np.linspace(0, len(starts) - 1, _MOST_FRAMES - len(loudest)).astype(int)
        return starts[np.union1d(spaced, loudest)]

    def typical_power(self, filters: np.ndarray) -> np.ndarray:
        """Return the usual spectrum of the median one of the sources that `filters` give."""
        starts = self.frame_starts[:: max(1, len(self.frame_starts) // _FRAMES_FOR_TYPICAL)]
        spectra = self._frame_spectra(starts, slice(None))
        return excess.typical_power(np.abs(np.tensordot(filters, spectra, 1)) ** 2)

    def source(self, weights: np.ndarray) -> np.ndarray:
        """Return a weighted sum of the EEG channels."""
        starts = range(0, self.stop - self.start, _PIECE)
        return np.concatenate([weights @ self.data[self.picks, s : s + _PIECE] for s in starts])

    def subtract(self, topography: np.ndarray, course: np.ndarray) -> None:
        """Take a source out of the EEG channels, in place."""
        for channel, weight in zip(self.channels, topography, strict=True):
            for start in range(0, len(course), _PIECE):
                channel[start : start + _PIECE] -= weight * course[start : start + _PIECE]


def good_picks(raw: mne.io.BaseRaw, kind: str) -> np.ndarray:
    """Return the channels of one type that are not marked bad."""
    picks = [p for p in picks_of(raw, kind) if raw.ch_names[p] not in raw.info["bads"]]
    return np.array(picks, dtype=int)
