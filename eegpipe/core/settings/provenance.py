"""The record of how data was made. A Raw, a feature matrix and a saved pipeline each carry one.

Its parts are the settings' own classes, so a new setting is recorded, hashed and compared without
being listed again. Each stage fills in its part, with "auto" resolved. What cleaning found, such
as the bad channels, varies from one recording to the next, and is kept in `history` instead.
"""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, TypeAdapter, ValidationError

from eegpipe.core.channels import is_bipolar, standard_name
from eegpipe.core.settings.fields import MayDiffer
from eegpipe.core.settings.sections import (
    MAINS,
    NAMED_LOW_PASSES,
    Cleaning,
    Computing,
    DataSet,
    Reading,
    Trials,
    Windowing,
)
from eegpipe.runtime.errors import InputError
from eegpipe.runtime.output import as_stored, to_json

LEAST_CHANNELS_FOR_AVERAGE = 3
LEAST_CHANNELS_FOR_ICA = 8

# The options of each feature, by its name.
FeatureOptions = dict[str, dict[str, Any]]


class CleaningPass(Cleaning):
    """One run of `preprocess`. Its `resample` is the rate that it ended at."""

    seed: Annotated[int | None, MayDiffer()] = 0
    ch_names: tuple[str, ...] | None = None
    """The EEG channels that it worked on, and so those of an average reference."""
    by_publisher: bool = False
    """Done by the publisher of a data set, by steps that are not known."""
    guessed: tuple[str, ...] = ()
    """The settings that an older file does not record."""

    def suited_to(self, ch_names: Sequence[str] | None) -> Self:
        """Return the pass without its average reference if the channels are a bipolar montage.

        This is apart from `resolved`, as a stored record that has such an average must keep it.
        """
        if self.reference == "average" and is_bipolar(ch_names or ()):
            return self.as_a(type(self), reference=None)
        return self

    def resolved(self, sfreq: float, ch_names: Sequence[str] | None) -> Self:
        """Return the pass as it works out on such a recording, so that equal work is equal."""
        final_rate = self.resample or sfreq
        changes: dict[str, object] = {"resample": final_rate, "ch_names": ch_names}
        if isinstance(self.h_freq, str):
            edge = NAMED_LOW_PASSES[self.h_freq]
            changes["h_freq"] = edge if min(sfreq, final_rate) / 2 > edge else None
        if self.notch == "auto" and not self._lets_hum_through(final_rate / 2):
            changes["notch"] = None
        if self.reference == "average":
            if ch_names and len(ch_names) < LEAST_CHANNELS_FOR_AVERAGE:
                changes["reference"] = None
        elif self.reference is not None:
            named = [self.reference] if isinstance(self.reference, str) else self.reference
            changes["reference"] = sorted(map(standard_name, named))
        if not self.ica or (ch_names and len(ch_names) < LEAST_CHANNELS_FOR_ICA):
            changes |= {"ica": False, "ica_components": None, "artifacts": ["eye"], "eog": "auto"}
        elif "blink" in self.artifacts and ("eye" in self.artifacts or self.eog != "auto"):
            changes["artifacts"] = ["eye" if kind == "blink" else kind for kind in self.artifacts]
        return self.as_a(type(self), **changes)

    def _lets_hum_through(self, nyquist: float) -> bool:
        """The default notch is part of the band-pass, and so needs one that reaches the mains."""
        high = NAMED_LOW_PASSES[self.h_freq] if isinstance(self.h_freq, str) else self.h_freq
        passes = end_of_low_pass(high) > min(MAINS) if high else bool(self.l_freq)
        return passes and nyquist >= min(MAINS)


def end_of_low_pass(edge: float) -> float:
    """Return the frequency from which MNE's low-pass lets nothing through."""
    return edge + max(edge / 4, 2.0)


def _with_its_rules(stored: object) -> object:
    """A record that names no rules is from before there was a choice."""
    return {"rules": 2, **stored} if isinstance(stored, Mapping) else stored


class TrialRecord(Trials):
    """How the trials were found."""

    source: Literal["events", "listed", "annotations", "whole"] = "events"
    """"listed" is by their times, as in a manifest. "whole" is one trial for each recording."""

    @property
    def counted(self) -> bool:
        """Whether trials got their numbers by counting, so that a lost event shifts them."""
        return self.source in ("events", "annotations")


class WindowRecord(Windowing):
    """How the trials were cut. Its `crop` is in seconds."""

    lengths: tuple[float, float] | None = None
    """The shortest and the longest window, in seconds."""


class FeatureRecord(Computing):
    """What was computed."""

    names: FeatureOptions = Field(default={})
    """Each feature with all its options, the defaults included."""
    pass_band: Annotated[tuple[float, float] | None, MayDiffer()] = None
    """The frequencies to which the sets of bands were trimmed, in Hz."""
    iaf: Literal["baseline", "recording", "given", "unknown"] | None = None
    """Where the alpha frequency came from, if any bands follow it."""
    average: Literal["mean", "median"] = "mean"
    """How the windows of a trial were aggregated."""
    shipped: bool = False
    """Computed by the publisher of a data set."""
    altered: bool = False
    """The values were replaced afterwards, as by scaling."""


@dataclass(frozen=True)
class Provenance:
    """How data was made. A part is None where it is unknown, or has not been reached.

    Attributes
    ----------
    sfreq : float or None
        The sampling rate of the windows, in Hz.
    ch_names : tuple of str, or None
        The channels that gave features.
    reading, data_set : Reading or None, DataSet or None
        What the reader was told.
    cleaning : tuple of CleaningPass, or None
        Each time that the data was cleaned. Empty means that it was not.
    trials : TrialRecord or None
    windowing : WindowRecord or None
    features : FeatureRecord or None
    joined : tuple of FeatureRecord
        In place of `features`, where columns were joined that no single extraction could give.
    """

    sfreq: float | None = None
    ch_names: tuple[str, ...] | None = None
    reading: Reading | None = None
    data_set: DataSet | None = None
    cleaning: tuple[Annotated[CleaningPass, BeforeValidator(_with_its_rules)], ...] | None = None
    trials: TrialRecord | None = None
    windowing: WindowRecord | None = None
    features: FeatureRecord | None = None
    joined: tuple[FeatureRecord, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        """Return the record as JSON holds it."""
        return as_stored(_ADAPTER.dump_python(self))

    @staticmethod
    def from_dict(content: object, source: str) -> "Provenance":
        """Rebuild the record that `to_dict` gave. `source` names its file in an error."""
        try:
            return _ADAPTER.validate_python(content)
        except ValidationError as error:
            raise InputError(
                f"{source}: its record of how it was made cannot be read. It is damaged, or "
                "comes from a newer eegpipe."
            ) from error

    @property
    def averaged_over(self) -> frozenset[str] | None:
        """The channels of the average reference, if the data has one and they are known."""
        last = self.cleaning[-1] if self.cleaning else None
        if last is None or last.reference != "average" or last.ch_names is None:
            return None
        return frozenset(last.ch_names)

    @property
    def cleaned_causally(self) -> bool:
        """Whether the signals were cleaned, and only by steps that use the past alone."""
        return bool(self.cleaning) and all(step.causal for step in self.cleaning or ())

    def with_features(self, **changes: object) -> Self:
        """Return the record with changes to its features, unless those are unknown."""
        if self.features is None:
            return self
        return replace(self, features=self.features.as_a(FeatureRecord, **changes))

    def narrowed_to(self, features: Iterable[str]) -> Self:
        """Return the record without the features whose columns have been left out."""
        kept = set(features)
        names = self.features.names if self.features else {}
        return self.with_features(names={name: names[name] for name in names if name in kept})


_ADAPTER = TypeAdapter(Provenance)


def of_joined_rows(parts: Sequence[Provenance]) -> Provenance:
    """Return the record of the rows of `parts` together, once they are known to agree."""
    first = parts[0].with_features(altered=any(p.features and p.features.altered for p in parts))
    ranges = [p.windowing.lengths for p in parts if p.windowing and p.windowing.lengths]
    if first.windowing is None or not ranges:
        return first
    lengths = (min(low for low, _ in ranges), max(high for _, high in ranges))
    return replace(first, windowing=first.windowing.as_a(WindowRecord, lengths=lengths))


def works_in_bands(feature: str, options: Mapping[str, Any], banded: Collection[str]) -> bool:
    """Whether a set of bands went into a feature. `banded` are those whose columns name a band."""
    base = options.get("of") or [feature]
    base = base if isinstance(base, str) else next(iter(base))
    return base == "band_ratio" or (feature in banded and base not in ("wavelet", "spectrum"))


def of_joined_columns(parts: Sequence[Provenance], banded: Collection[str]) -> Provenance:
    """Return the record of the columns of `parts` together.

    Its features are unknown if no single extraction could have given them all. `banded` are the
    features whose columns name a band.
    """
    channels = dict.fromkeys(name for part in parts for name in part.ch_names or ())
    joined = replace(parts[0], ch_names=tuple(channels) or None)
    records = [part.features for part in parts if part.features]
    each = tuple(record for part in parts for record in (*part.joined, part.features) if record)
    apart = replace(joined, features=None, joined=each)
    if len(records) < len(parts):
        return apart
    names: FeatureOptions = {}
    for record in records:
        for name, own in record.names.items():
            options = {"bands": record.bands, **own} if works_in_bands(name, own, banded) else own
            if to_json(names.setdefault(name, options)) != to_json(options):
                return apart
    shared: list[Mapping[str, object]] = [
        record.model_dump(exclude={"names", "bands", "pass_band", "iaf"}) for record in records
    ]
    if any(settings != shared[0] for settings in shared):
        return apart
    iaf = next((record.iaf for record in records if record.iaf), None)
    return joined.with_features(names=names, iaf=iaf)
