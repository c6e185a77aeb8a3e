"""What the recordings of a study must share, so that their features mean the same.

Each recording is first worked on alone. Those that then differ from the agreement are done again.
"""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from eegpipe.batch.request import Request
from eegpipe.core.matrix.matrix import FeatureMatrix
from eegpipe.core.recording.facts import RecordingFacts, facts_in
from eegpipe.core.settings.provenance import CleaningPass, Provenance, WindowRecord
from eegpipe.features.engine.notices import cropped_notices
from eegpipe.features.engine.whole_trials import shared_length
from eegpipe.runtime.errors import InputError, listing
from eegpipe.runtime.notices import Notice, NoticeKind

PassBand = tuple[float, float]

_SAME_HZ = 1e-3  # FIF holds a filter's edges in single precision
_SAME_SECONDS = 0.01


@dataclass(frozen=True)
class Agreement:
    """The commonest rate, and the channels, frequencies and length of trial that are shared.

    Attributes
    ----------
    sfreq : float or None
    channels : tuple of str
    rereference : bool
        Whether the recordings' average references are over different channels.
    pass_band : tuple of float, or None
        What the bands are trimmed to. None where every recording has the same bands already.
    crop : float or None
        The seconds of each trial that are used, where trials are to be of equal length.
    """

    sfreq: float | None
    channels: tuple[str, ...]
    rereference: bool
    pass_band: PassBand | None
    crop: float | None

    @classmethod
    def among(cls, made: Sequence[FeatureMatrix], *, common_channels: bool, equal: bool) -> Self:
        """Return the agreement of these features. `equal` asks for trials of one length."""
        records = [features.provenance for features in made]
        rates = Counter(record.sfreq for record in records)
        sfreq = min(rates, key=lambda rate: (-rates[rate], rate or 0))
        lengths = [seconds for own in made for seconds in _facts_of(own).uncropped]
        return cls(
            sfreq,
            _shared_channels(records, in_all=common_channels),
            len({record.averaged_over for record in records} - {None}) > 1,
            _shared_pass_band(made, sfreq),
            shared_length(np.array(lengths)) if equal and lengths else None,
        )

    def is_met_by(self, record: Provenance) -> bool:
        """Whether features with this record need not be made again."""
        averages = (None, frozenset(self.channels))
        return (
            record.sfreq == self.sfreq
            and set(record.ch_names or ()) == set(self.channels)
            and (not self.rereference or record.averaged_over in averages)
            and not self._trims(record)
            and not self._crops(record)
        )

    def asked_by(self, request: Request) -> Request:
        """Return the request that gives a recording's features as agreed."""
        wanted = request.wanted.with_features(pass_band=self.pass_band)
        passes = [step.as_a(CleaningPass, resample=self.sfreq) for step in wanted.cleaning or ()]
        wanted = replace(wanted, sfreq=self.sfreq, ch_names=self.channels, cleaning=tuple(passes))
        if self.crop and wanted.windowing:
            wanted = replace(wanted, windowing=wanted.windowing.as_a(WindowRecord, crop=self.crop))
        averaged = self.channels if self.rereference or request.average_over else None
        return replace(request, wanted=wanted, average_over=averaged)

    def changes_to(self, first: FeatureMatrix) -> Iterator[Notice]:
        """Say what the agreement changed of a recording that first had these features."""
        record = first.provenance
        if rare := [name for name in record.ch_names or () if name not in self.channels]:
            yield Notice(NoticeKind.OTHER, f"{listing(rare)} left out, as others lack it.")
        if record.sfreq != self.sfreq:
            yield Notice(NoticeKind.OTHER, f"resampled to the study's {self.sfreq:g} Hz.")
        if self.crop and self._crops(record):
            yield from cropped_notices(self.crop, _facts_of(first).uncropped)

    def trimming(self, records: Mapping[str, Provenance]) -> str | None:
        """Say which of these recordings, by name, have narrowed the bands of the whole study."""
        bands = {name: band for name, own in records.items() if (band := _pass_band_of(own))}
        if not self.pass_band:
            return None
        (low, high), edges = self.pass_band, np.array(list(bands.values()))
        limiting = np.isclose(edges, self.pass_band) & (np.ptp(edges, axis=0) > _SAME_HZ)
        names = [name for name, own in zip(bands, limiting, strict=True) if own.any()]
        return (
            f"The bands of all recordings are trimmed to the {low:g}-{high:g} Hz that they share, "
            f"as {listing(names, limit=4)} had a narrower filter or a lower rate when recorded."
        )

    def _trims(self, record: Provenance) -> bool:
        own = _pass_band_of(record)
        return bool(own and self.pass_band and not np.allclose(own, self.pass_band, atol=_SAME_HZ))

    def _crops(self, record: Provenance) -> bool:
        own = _crop_of(record)
        return bool(own and self.crop and abs(own - self.crop) > _SAME_SECONDS)


def _shared_channels(records: Sequence[Provenance], *, in_all: bool) -> tuple[str, ...]:
    counts = Counter(name for record in records for name in record.ch_names or ())
    least = len(records) if in_all else len(records) / 2
    channels = tuple(name for name, count in counts.items() if count >= least)
    if counts and not channels:
        raise InputError(f"The recordings have no EEG channel in common: {listing(counts)}.")
    return channels


def _shared_pass_band(made: Sequence[FeatureMatrix], sfreq: float | None) -> PassBand | None:
    """A recording that was cleaned with another filter fails anyway, and so has no say."""
    usual = Counter(_filters_of(own.provenance) for own in made).most_common(1)[0][0]
    alike = [own for own in made if _filters_of(own.provenance) == usual]
    bands = np.array([band for own in alike if (band := _pass_band_of(own.provenance))])
    if not (sfreq and len(bands)) or np.ptp(bands.clip(0, sfreq / 2), axis=0).max() < _SAME_HZ:
        return None
    if len({tuple(_facts_of(own).band_edges) for own in alike}) == 1:
        return None
    return float(bands[:, 0].max()), float(min(bands[:, 1].min(), sfreq / 2))


def _facts_of(features: FeatureMatrix) -> RecordingFacts:
    return next(iter(facts_in(features.info).values()), RecordingFacts())


def _filters_of(record: Provenance) -> tuple[object, ...]:
    return tuple((step.l_freq, step.h_freq) for step in record.cleaning or ())


def _pass_band_of(record: Provenance) -> PassBand | None:
    return record.features.pass_band if record.features else None


def _crop_of(record: Provenance) -> float | None:
    crop = record.windowing.crop if record.windowing else None
    return crop if isinstance(crop, float) else None
