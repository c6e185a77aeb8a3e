"""What a saved pipeline knows of its training data, and how that is repeated on new recordings."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Self

import pandas as pd

from eegpipe.batch.request import Request, WhenToClean, when_to_clean
from eegpipe.core.matrix.columns import complete_columns, plain_columns
from eegpipe.core.recording.trials import Notes
from eegpipe.core.settings.fields import PerFile
from eegpipe.core.settings.former_bands import with_bands_as_meant
from eegpipe.core.settings.migration import provenance_in_info
from eegpipe.core.settings.provenance import CleaningPass, Provenance, TrialRecord, WindowRecord
from eegpipe.core.settings.sections import DataSet, Labels, Reading, Settings
from eegpipe.features.registry import expand
from eegpipe.prediction.usual_range import UsualRange
from eegpipe.runtime.errors import InputError
from eegpipe.runtime.notices import notify

# More annotations than this are cues, unless training took its recordings whole.
_MOST_NOTES = 3


@dataclass(frozen=True)
class TrainingRecord:
    """The header of a saved pipeline.

    Attributes
    ----------
    columns : pandas.DataFrame
        The columns that the first step takes.
    provenance : Provenance
        How they were made.
    labels : Labels
        How the labels were made.
    class_shares : dict of str to float
        Each class's share of the training rows. Empty where it is not known.
    usual_range : UsualRange or None
        Where the training features lay.
    clean : {"missing", "if raw", "always", "never"}
        When new recordings are cleaned. Only a pipeline of version 1 has another than "missing".
    forgot_trials : bool
        Whether it is of version 1 and ignores events on which its features depend.
    """

    columns: pd.DataFrame
    provenance: Provenance
    labels: Labels = field(default_factory=Labels)
    class_shares: dict[str, float] = field(default_factory=dict)
    usual_range: UsualRange | None = None
    clean: WhenToClean = "missing"
    forgot_trials: bool = False

    @classmethod
    def of(
        cls, columns: pd.DataFrame, info: Mapping[str, object], provenance: Provenance | None
    ) -> Self:
        """Return the record of features with these columns, `info` and provenance."""
        columns = complete_columns(columns)
        return cls(
            columns, (provenance or provenance_in_info(info)).narrowed_to(columns["feature"])
        )

    @property
    def cleaning_assumed(self) -> bool:
        """Version 1 stored the cleaning that was asked for, also where none was done."""
        return self.clean != "missing"

    def to_header(self) -> dict[str, object]:
        """Return the record as JSON holds it."""
        return {
            "provenance": self.provenance.to_dict(),
            "labels": self.labels.model_dump(),
            "class_shares": self.class_shares,
            "usual_range": self.usual_range and vars(self.usual_range),
            "clean": self.clean,
            "forgot_trials": self.forgot_trials,
            "columns": plain_columns(self.columns),
        }

    @classmethod
    def from_header(cls, header: Mapping[str, Any], source: str) -> Self:
        """Rebuild the record from the header of a file of any version."""
        header = with_bands_as_meant(header)
        columns = complete_columns(pd.DataFrame(header["columns"]))
        if header["format_version"] == 1:
            return cls.of(columns, header["info"], None)._as_version_1(header["info"]["settings"])
        return cls(
            columns,
            Provenance.from_dict(header["provenance"], source),
            Labels.checked(**header["labels"]),
            header["class_shares"],
            UsualRange.from_dict(header.get("usual_range")),
            header["clean"],
            header["forgot_trials"],
        )

    def request(self, changes: Settings, classes: Sequence[str] = ()) -> Request:
        """Return what repeats training on new recordings, with the user's `changes`.

        A change that alters what the features mean is made, and the result is then refused.
        `classes` are those that the pipeline predicts.
        """
        trained = self.provenance
        if (
            trained.features is None
            or trained.windowing is None
            or (trained.cleaning is None and not trained.features.shipped)
        ):
            raise InputError(
                "This pipeline was trained on features that do not say how their recordings were "
                "cleaned and cut, so it takes feature files only. Train on the recordings instead."
            )
        if self.forgot_trials and not changes.trials.events:
            notify(
                "This pipeline comes from an earlier eegpipe, and does not cut trials at events as "
                "its training did, although its features depend on them. Train it again."
            )
        reading = trained.reading or Reading()
        for_any_file = reading.as_a(Reading, **dict.fromkeys(Reading.marked(PerFile)))
        for_any_file = for_any_file.as_a(Reading, montage=_where_it_is_now(reading.montage))
        passes = [step.changed_by(changes.preprocess) for step in trained.cleaning or ()]
        if "seed" in changes.model_fields_set:
            passes = [step.as_a(CleaningPass, seed=changes.seed) for step in passes]
        names = expand(changes.features.names) if changes.features.names else trained.features.names
        wanted = replace(
            trained,
            reading=for_any_file.changed_by(changes.data),
            data_set=(trained.data_set or DataSet()).changed_by(changes.data),
            cleaning=tuple(passes),
            trials=(trained.trials or TrialRecord()).changed_by(changes.trials),
            windowing=trained.windowing.changed_by(changes.features).as_a(
                WindowRecord, lengths=None
            ),
            features=trained.features.changed_by(changes.features, names=names),
        )
        chose_when = "enabled" in changes.preprocess.model_fields_set
        averaged = trained.averaged_over
        return Request(
            wanted,
            clean=when_to_clean(changes.preprocess.enabled) if chose_when else self.clean,
            average_over=tuple(sorted(averaged)) if averaged else None,
            trials_stated=bool(changes.trials.non_default()),
            notes=self._notes(classes),
            repeats=True,
        )

    def _notes(self, classes: Sequence[str]) -> Notes | None:
        """The cues of a new recording need not name a class, as its labels may be unknown."""
        source = self.provenance.trials.source if self.provenance.trials else None
        if source == "annotations" and (not classes or self.labels.non_default()):
            return None  # training's did not name one either
        return Notes(tuple(classes), None if source == "whole" else _MOST_NOTES)

    def _as_version_1(self, settings: Mapping[str, Any] | None) -> Self:
        """Keep to what version 1 did: it used events only for baselines and ICA by trial."""
        trained = self.provenance
        if not settings or trained.features is None or trained.windowing is None:
            return replace(self, clean="if raw")
        features, cleaning = trained.features, settings["preprocess"]
        uses_events = features.baseline or cleaning["ica"] == "trial"
        needs_events = features.aggregate or features.iaf or trained.windowing.window is None
        reading = Reading(types=settings["data"]["types"])
        return replace(
            self,
            provenance=replace(
                trained, reading=reading, trials=trained.trials if uses_events else None
            ),
            clean=when_to_clean(cleaning["enabled"]),
            forgot_trials=bool(trained.trials and needs_events and not uses_events),
        )


def _where_it_is_now(montage: str | None) -> str | None:
    """A file of positions may have moved with its project. The end of its path then finds it."""
    parts = Path(montage).parts if montage else ()
    ends = (Path(*parts[k:]) for k in range(len(parts)))
    return next((str(end) for end in ends if end.is_file()), montage)
