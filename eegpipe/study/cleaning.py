"""The command `preprocess`: cleaning a study's recordings into a folder, with its tables."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from eegpipe.batch.choices_table import ChoicesTable
from eegpipe.batch.cleaned_folder import (
    manifest_of,
    output_names,
    refuse_other_sources,
    study_mark,
    with_other_studies,
)
from eegpipe.batch.quality import Outcome, quality_table
from eegpipe.batch.run import clean_all, report_outcomes
from eegpipe.core.settings.sections import Labels, Settings
from eegpipe.io.exports.bids_derivative import ROOT_FILES, write_root_files
from eegpipe.io.exports.formats import check_writer
from eegpipe.io.manifests.recording import Recording
from eegpipe.io.outputs.places import CHOICES, QUALITY, REPORT, output_folder, refuse_overwrite
from eegpipe.runtime.errors import SettingError
from eegpipe.runtime.output import write_csv
from eegpipe.runtime.output_folder import OutputFolder
from eegpipe.sources.discovery import CLEAN_MANIFEST
from eegpipe.sources.inputs import Given, resolve
from eegpipe.study.extraction import cache_of
from eegpipe.viz.reports.quality import write_quality_report


@dataclass
class CleaningRun:
    """One run. Its last three fields are filled in as it goes, and are those of `Study`."""

    given: Sequence[Given]
    settings: Settings
    quality: pd.DataFrame = field(default_factory=lambda: quality_table([]))
    failures: dict[str, str] = field(default_factory=dict)
    reused: list[str] = field(default_factory=list)

    def write_to(self, out: Path) -> None:
        """Clean each recording into the folder, and write the tables and the report."""
        folder, inputs = output_folder(out, "preprocess"), resolve(self.given, self.settings)
        if inputs.stored:
            raise SettingError(f"{inputs.stored[0].name}: holds features, and no signals to clean.")
        recordings, paths = inputs.recordings, self.settings.data.input
        check_writer(kind := self.settings.preprocess.format)
        names, study = output_names(recordings, kind), study_mark(paths, folder.path)
        # Among the inputs, a manifest of the outputs would be taken for theirs on the next run.
        listed = not any(Path(text).resolve() == folder.path.resolve() for text in paths)
        tables = [QUALITY, REPORT, CLEAN_MANIFEST] if listed else [QUALITY, REPORT]
        root_files = ROOT_FILES if kind == "bids" else ()
        refuse_overwrite(folder, [*names, *tables, *root_files], inputs.files)
        labels = recordings[0].labels.overlaid(self.settings.labels)
        with folder.locked():
            outcomes = self._cleaned(recordings, names, folder, labels)
            with folder.staged() as scratch:
                write_quality_report(scratch / REPORT, self.quality, [o.figure for o in outcomes])
                quality = with_other_studies(self.quality, QUALITY, folder, study, names)
                write_csv(scratch / QUALITY, quality)
                if root_files:
                    write_root_files(scratch, (own.name for own in folder.path.glob("sub-*/")))
            self.failures = report_outcomes(outcomes)
            if listed:
                own = manifest_of(outcomes, labels)
                manifest = with_other_studies(own, CLEAN_MANIFEST, folder, study, names)
                with folder.staged() as scratch:
                    write_csv(scratch / CLEAN_MANIFEST, manifest)

    def _cleaned(
        self, recordings: list[Recording], names: list[str], folder: OutputFolder, labels: Labels
    ) -> list[Outcome]:
        """Clean as `choices.csv` says, and write that table anew."""
        refuse_other_sources(folder, recordings, names)
        choices = ChoicesTable.read(folder.path / CHOICES)
        choices.report_strangers([recording.name for recording in recordings])
        cache = cache_of(self.settings, folder)
        outcomes = clean_all(recordings, self.settings, cache, folder, choices.rows)
        self.quality = quality_table(outcomes, labels)
        self.reused = [outcome.name for outcome in outcomes if outcome.reused]
        had_a_run = (folder.path / names[0]).exists()
        if had_a_run and all(outcome.error for outcome in outcomes):
            report_outcomes(outcomes)  # raises, and leaves the last run's tables alone
        choices.write({o.name: o.choices for o in outcomes if o.choices and not o.error}, folder)
        return outcomes
