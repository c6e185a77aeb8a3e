"""The command `compare`: testing a study's features between its conditions, with a report."""

from pathlib import Path

import pandas as pd

from eegpipe.core.settings.sections import Settings
from eegpipe.evaluation.conditions.compare import compared
from eegpipe.features.registry import expand
from eegpipe.io.outputs.places import QUALITY, REPORT, STATISTICS, output_folder
from eegpipe.runtime.output import StrPath, write_csv
from eegpipe.study.extraction import Extraction, Outputs
from eegpipe.viz.reports.conditions import write_comparison_report


def compare_study(extraction: Extraction, settings: Settings, out: StrPath | None) -> pd.DataFrame:
    """Do what `Study.compare` does."""
    asked, outputs = expand(settings.features.names or "de"), None
    if out is not None:
        outputs = Outputs(output_folder(Path(out), "compare"), [STATISTICS, REPORT, QUALITY])
    # The report draws spectra, which are extracted too where there are recordings.
    only_drawn = [] if outputs is None or "spectrum" in asked else ["spectrum"]
    features = extraction.features(
        settings, outputs, usual=asked | {name: {} for name in only_drawn}
    )
    tested = features
    if len(extraction.quality):
        tested = features[:, ~features.columns["feature"].isin(only_drawn).to_numpy()]
    stated = "regression" in settings.labels.model_fields_set
    result = compared(
        tested, settings.comparison, settings.labels.regression if stated else None, settings.seed
    )
    if outputs:
        spectra = features[features.rows["label"].notna().to_numpy()]
        spectra.rows = result.features.rows
        with outputs.folder.locked(), outputs.folder.staged() as scratch:
            write_csv(scratch / STATISTICS, result.table)
            write_comparison_report(result, scratch / REPORT, spectra)
    return result.table
