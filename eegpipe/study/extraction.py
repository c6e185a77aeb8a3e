"""From a study's inputs to its labelled features. Every command but `preprocess` starts here."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import pandas as pd

from eegpipe.batch.cache import FOLDER_NAME
from eegpipe.batch.dropped_windows import wholly_lost
from eegpipe.batch.quality import quality_table
from eegpipe.batch.run import extract_all, report_outcomes
from eegpipe.batch.steps import finish
from eegpipe.core.matrix.lost_trials import with_lost_trials
from eegpipe.core.matrix.matrix import FeatureMatrix
from eegpipe.core.settings.causality import CAUSAL, obstacles_in, refuse_unless_causal
from eegpipe.core.settings.idle import Skipped, tell_idle
from eegpipe.core.settings.provenance import FeatureOptions, FeatureRecord, Provenance
from eegpipe.core.settings.sections import DataSet, Settings
from eegpipe.core.settings.steps import Step
from eegpipe.features.registry import expand
from eegpipe.io.outputs.places import QUALITY, refuse_overwrite, write_file, write_quality_beside
from eegpipe.runtime.errors import SettingError, listing
from eegpipe.runtime.output import write_csv
from eegpipe.runtime.output_folder import OutputFolder
from eegpipe.runtime.text import joined
from eegpipe.sources.discovery import data_set_of
from eegpipe.sources.feature_files import stored_features
from eegpipe.sources.inputs import Given, Inputs, resolve
from eegpipe.sources.labels import relabelled, with_defaults
from eegpipe.sources.made_already import check_shipped

if TYPE_CHECKING:  # cleaning and extracting load no model
    from eegpipe.methods.method import Method


@dataclass(frozen=True)
class Outputs:
    """The folder that a command writes to, and the names of the files that it will write."""

    folder: OutputFolder
    names: Sequence[str]


class Prepared(NamedTuple):
    """A study's features, its methods with their own among them, and settings with no "auto"."""

    features: FeatureMatrix
    methods: list["Method"]
    settings: Settings


@dataclass
class Extraction:
    """Makes the features of some inputs under any settings, and keeps what became of each.

    Attributes
    ----------
    given : sequence
        The inputs, as the user gave them.
    quality : pandas.DataFrame
        The table of the last run. It is empty if the inputs were features.
    failures : dict of str to str
        The recordings that the last run left out.
    """

    given: Sequence[Given]
    quality: pd.DataFrame = field(default_factory=lambda: quality_table([]))
    failures: dict[str, str] = field(default_factory=dict)

    def features(
        self, settings: Settings, outputs: Outputs | None, *, usual: FeatureOptions | None = None
    ) -> FeatureMatrix:
        """Extract or load the features. The cache and `quality.csv` go beside the `outputs`.

        `usual` are those to extract in place of the ones that the settings name.
        """
        refuse_unless_causal(settings)
        inputs = resolve(self.given, settings)
        if outputs:
            refuse_overwrite(outputs.folder, outputs.names, inputs.files)
        parts = [stored_features(inputs.stored, settings)] if inputs.stored else []
        if inputs.recordings:
            parts.append(self._extracted(inputs, settings, outputs, usual))
        wanted = settings.features.as_a(FeatureRecord, names={})
        if settings.preprocess.causal and wanted.smooth:
            wanted = wanted.as_a(FeatureRecord, smooth=CAUSAL + wanted.smooth.removeprefix(CAUSAL))
        tell_idle(settings.features, _skipped_after(parts[-1], settings))
        parts = [finish(part, wanted) for part in parts]
        for part in parts if settings.preprocess.causal else ():
            _refuse_if_made_with_hindsight(part)
        return FeatureMatrix.concat(parts) if len(parts) > 1 else parts[0]

    def for_methods(
        self, methods: list["Method"], settings: Settings, outputs: Outputs | None
    ) -> Prepared:
        """Return the features that the study's first methods need, and what follows from them."""
        from eegpipe.evaluation.audit.overview import has_one_label_each
        from eegpipe.methods.building import methods_in
        from eegpipe.methods.own_features import (
            features_for,
            with_own_features,
            with_shared_windows,
        )

        named = expand(settings.features.names) if settings.features.names else None
        usual = features_for(methods, named, corrected=bool(settings.features.baseline))
        features = self.features(settings, outputs, usual=None if usual == named else usual)
        if named and not named.keys() & usual.keys():
            tell_idle(settings.features, {"features.names": "a model on signals takes the signal"})
        if settings.model.align == "auto":
            mixed = not has_one_label_each(features.rows, ("subject", "session"))
            settings = settings.but(model={"align": mixed or not settings.model.adapt})
            methods = methods_in(settings)[: len(methods)]
        if len(self.quality):
            methods = with_own_features(methods, named, features)
        return Prepared(with_shared_windows(methods, features), methods, settings)

    def _extracted(
        self,
        inputs: Inputs,
        settings: Settings,
        outputs: Outputs | None,
        usual: FeatureOptions | None,
    ) -> FeatureMatrix:
        recordings = inputs.recordings
        meant = settings.but(features={"names": usual or settings.features.names or "de"})
        outcomes = extract_all(
            recordings, meant, cache_of(settings, outputs.folder if outputs else None)
        )
        self.quality = quality_table(outcomes, recordings[0].labels.overlaid(settings.labels))
        if outputs:
            _write_quality(self.quality, outputs)
        self.failures = report_outcomes(outcomes)
        features = FeatureMatrix.concat([o.features for o in outcomes if o.features is not None])
        for outcome in outcomes:  # which may outlive this call, with a second copy of it all
            outcome.features = None
        _check_against_settings(features.provenance, settings)
        # A recording that lost every window has no features, but counts towards its class's loss.
        lost = wholly_lost({outcome.name: outcome.counts for outcome in outcomes})
        features.info = with_lost_trials(features.info, lost)
        made_by = {"seed", "data", "trials", "preprocess", "features"}
        features.info["settings"] = meant.model_dump(include=made_by, exclude={"data": {"input"}})
        features.info["labels"] = recordings[0].labels.non_default()
        return relabelled(features, with_defaults(settings.labels, features))


def _refuse_if_made_with_hindsight(features: FeatureMatrix) -> None:
    if obstacles := obstacles_in(features.provenance):
        raise SettingError(
            f"{listing(features.rows['recording'].unique(), limit=2)}: cannot be used with "
            f"--causal, as {joined(obstacles)}. Give raw recordings, and let them be cleaned."
        )


def _skipped_after(features: FeatureMatrix, settings: Settings) -> Skipped:
    """The steps over the windows of a trial that will change nothing."""
    made = features.provenance.features
    if made and (made.smooth or made.aggregate):  # said with the others that come too late
        return {}
    if features.trial_index.max() + 1 == len(features):
        return {Step.JOINING_WINDOWS: "each trial has only one window"}
    return {} if settings.features.smooth else {Step.SMOOTHING: "features.smooth is not set"}


def cache_of(settings: Settings, folder: OutputFolder | None) -> Path | None:
    """Return where finished work is kept: where the settings say, or else beside the output."""
    if settings.cache:
        return Path(settings.cache).absolute()
    return None if folder is None else folder.path.absolute() / FOLDER_NAME


def _write_quality(quality: pd.DataFrame, outputs: Outputs) -> None:
    folder = outputs.folder
    if QUALITY in outputs.names[1:]:
        write_file(folder.path / QUALITY, folder.command, partial(write_csv, table=quality))
    else:
        write_quality_beside(folder.path / outputs.names[0], quality)


def _check_against_settings(made: Provenance, settings: Settings) -> None:
    """Report the settings that no recording had any use for."""
    if settings.data.as_a(DataSet).non_default() or (made.features and made.features.shipped):
        data_set = data_set_of(settings.data.input)
        check_shipped(made, settings, data_set)
    uses = made.features and (made.features.baseline or made.features.iaf or made.features.shipped)
    if made.features and not (uses or settings.evaluation.controls):
        why = "features.baseline is not set, and no band follows the alpha frequency"
        tell_idle(settings.trials, {Step.USING_BASELINES: why})
