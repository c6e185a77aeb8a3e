"""What a worker is asked to make of a recording."""

from dataclasses import dataclass, replace
from typing import Literal, Self

from eegpipe.core.recording.trials import Notes
from eegpipe.core.settings.provenance import (
    CleaningPass,
    FeatureRecord,
    Provenance,
    TrialRecord,
    WindowRecord,
)
from eegpipe.core.settings.sections import Cleaning, DataSet, Reading, Rejection, Settings
from eegpipe.features.registry import expand

# "missing" does the passes that the input has not had, as prediction needs. The others are the
# values "auto", true and false of the setting `enabled`.
WhenToClean = Literal["missing", "if raw", "always", "never"]


@dataclass(frozen=True)
class Request:
    """Everything that decides a recording's result, and so, with its files, the key to the cache.

    Attributes
    ----------
    wanted : Provenance
        The record that the result should have. None leaves the rate or the channels as they are.
    clean : {"missing", "if raw", "always", "never"}
        When `wanted.cleaning` is done.
    stated : tuple of str
        The cleaning settings that the user gave, which must not be ignored in silence.
    inherits : tuple of str
        The settings of rejection that the user left open, which a cleaned file may then supply.
    average_over : tuple of str, or None
        The channels over which an average reference that the input already has is taken anew.
    trials_stated : bool
        Whether `wanted.trials` is the user's word on these very recordings, and not a pipeline's.
    notes : Notes or None
        Which annotations that cover little of a recording are not its trials. With None, all are.
    repeats : bool
        Whether `wanted` is a pipeline's record of its training. A few channels that a recording
        lacks are then interpolated, and what was said of the settings in training is not repeated.
    controls : bool
        Whether the controls are measured too.
    """

    wanted: Provenance
    clean: WhenToClean = "if raw"
    stated: tuple[str, ...] = ()
    inherits: tuple[str, ...] = ()
    average_over: tuple[str, ...] | None = None
    trials_stated: bool = True
    notes: Notes | None = None
    repeats: bool = False
    controls: bool = False

    @classmethod
    def of(cls, settings: Settings) -> Self:
        """Return what a study with these settings asks for."""
        data, cleaning, features = settings.data, settings.preprocess, settings.features
        wanted = Provenance(
            sfreq=cleaning.resample,
            ch_names=tuple(data.channels) if isinstance(data.channels, list) else None,
            reading=data.as_a(Reading),
            data_set=data.as_a(DataSet),
            cleaning=(cleaning.as_a(CleaningPass, seed=settings.seed),),
            trials=settings.trials.as_a(TrialRecord),
            windowing=features.as_a(WindowRecord),
            # Smoothing and aggregation follow the cache, so that changing them is free.
            features=FeatureRecord.checked(
                names=expand(features.names) if features.names else {"de": {}},
                bands=features.bands,
                baseline=features.baseline,
            ),
        )
        stated = sorted(cleaning.model_fields_set & set(Cleaning.model_fields))
        left_open = sorted(set(Rejection.model_fields) - features.model_fields_set)
        when = when_to_clean(cleaning.enabled)
        return cls(
            wanted,
            when,
            tuple(stated),
            tuple(left_open),
            average_over=wanted.ch_names,
            controls=settings.evaluation.controls,
        )

    def without_features(self) -> Self:
        """Return the request for the cleaned signals alone."""
        return replace(self, wanted=replace(self.wanted, features=None), controls=False)


def when_to_clean(enabled: bool | Literal["auto"]) -> WhenToClean:
    """Translate the setting `enabled`."""
    if enabled == "auto":
        return "if raw"
    return "always" if enabled else "never"
