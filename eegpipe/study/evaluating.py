"""The command `evaluate`: a study at its own settings, in its sweep, and in its experiments."""

import importlib
import tempfile
from contextlib import nullcontext
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from eegpipe.batch.cache import FOLDER_NAME
from eegpipe.config.version_1 import as_its_version_meant
from eegpipe.core.matrix.label_rule import label_rule
from eegpipe.core.settings.sections import Settings, Unchecked
from eegpipe.evaluation.evaluate import mark_if_leaky, run_evaluation
from eegpipe.evaluation.result import Evaluation
from eegpipe.evaluation.splitters import named_protocol
from eegpipe.io.outputs.names import BY_SUBJECT, ON_REQUEST, TABLES
from eegpipe.io.outputs.places import (
    EXPERIMENTS,
    QUALITY,
    REPORT,
    output_folder,
    with_earlier_cleaning,
)
from eegpipe.methods.building import methods_in
from eegpipe.methods.method import Method
from eegpipe.runtime.notices import overhear_notices
from eegpipe.runtime.output import StrPath, write_csv
from eegpipe.runtime.output_folder import OutputFolder
from eegpipe.runtime.parallel import while_waiting
from eegpipe.sources.discovery import data_set_of
from eegpipe.study import experiments
from eegpipe.study.experiments import Notices, Planned
from eegpipe.study.extraction import Extraction, Outputs
from eegpipe.study.published import with_published

_OUTPUTS = [*(f"{name}.csv" for name in TABLES), *BY_SUBJECT, "summary.json", REPORT, QUALITY]


def evaluate_all(
    extraction: Extraction, settings: Settings, overrides: Unchecked, out: StrPath | None
) -> Evaluation:
    """Do what `Study.evaluate` does. `overrides` are the flags or keywords beside a study file."""
    if not (settings.sweep or settings.experiments or isinstance(settings.evaluation.run, list)):
        return _Runs(extraction, overrides).run(Planned(settings), out)
    plan = experiments.planned(
        settings, lambda own: _essentials(as_its_version_meant(own, overrides))
    )
    with tempfile.TemporaryDirectory() as scratch:
        cache = settings.cache or str(Path(out or scratch).absolute() / FOLDER_NAME)
        return _Runs(extraction, overrides, cache).run(plan, out)


def checked_methods(settings: Settings) -> list[Method]:
    """Return the study's methods. A wrong model or protocol is thus found before the long work."""
    if settings.evaluation.protocol:
        named_protocol(settings.evaluation.protocol, settings)
    return methods_in(settings)


@dataclass
class _Runs:
    """Several runs share a `cache`, and give each warning once.

    `extraction` is left with the quality of the study's own run, and the failures of all.
    """

    extraction: Extraction
    overrides: Unchecked
    cache: str | None = None
    notices: Notices = field(default_factory=Notices)

    def run(self, plan: Planned, out: StrPath | None) -> Evaluation:
        names = [*_OUTPUTS, *_on_request(plan.settings, asked=True)]
        outputs = None if out is None else Outputs(output_folder(Path(out), "evaluate"), names)
        own = Extraction(self.extraction.given) if plan.name else self.extraction
        with overhear_notices() as heard, while_waiting(_load_report) if outputs else nullcontext():
            result = self._whole(plan, own, outputs)
        beside_score = {*result.summary["warnings"], *result.summary["failures"].values()}
        result.summary["notices"] = [said for said in map(str, heard) if said not in beside_score]
        if outputs:
            _write(result, outputs.folder, own.quality, plan.settings)
        return result

    def _whole(self, plan: Planned, own: Extraction, outputs: Outputs | None) -> Evaluation:
        """The result at the plan's own settings, with its sweep and its experiments."""
        with self.notices.of(plan.name, plan.settings) if self.cache else nullcontext():
            result, has_signals = self._scored(own, plan.settings, outputs)
        if plan.title:
            result.summary["title"] = plan.title

        left_out: dict[str, str] = {}
        experiments.add_sweep(result, self._at_each_point(plan, result, has_signals, left_out))
        mark_if_leaky(result)
        for name, experiment in plan.experiments.items():
            with self.notices.unless_impossible(name, left_out):
                place = outputs.folder.path / EXPERIMENTS / name if outputs else None
                result.experiments[name] = self.run(experiment, place)
        if left_out:
            result.summary["left_out"] = left_out
        if not plan.name:
            result.summary["warnings"] += self.notices.tell_idle_in_every_run()
        return result

    def _at_each_point(
        self, plan: Planned, result: Evaluation, has_signals: bool, left_out: dict[str, str]
    ) -> dict[experiments.Point, Evaluation]:
        points = {}
        for point, settings in plan.points.items():
            name = ", ".join(filter(None, (plan.name, str(point))))
            with self.notices.unless_impossible(name, left_out):
                if not has_signals:
                    point.refuse_without_signals()
                points[point] = result if settings is plan.settings else self._at(name, settings)
        return points

    def _at(self, name: str, settings: Settings) -> Evaluation:
        with self.notices.of(name, settings):
            return self._scored(Extraction(self.extraction.given), settings, None)[0]

    def _scored(
        self, extraction: Extraction, settings: Settings, outputs: Outputs | None
    ) -> tuple[Evaluation, bool]:
        """The result at these settings, and whether its features were made from signals."""
        settings = as_its_version_meant(settings, self.overrides)
        if self.cache:
            settings = settings.but(cache=self.cache)
        features, methods, settings = extraction.for_methods(
            checked_methods(settings), settings, outputs
        )
        failures = extraction.failures
        self.extraction.failures = self.extraction.failures | failures
        result = run_evaluation(features, methods, settings)
        result.summary |= {
            "study": features.info.get("settings"),
            "failures": failures,
            "figures": settings.evaluation.figures,
        }
        made = features.provenance.features
        shipped = bool(made and made.shipped)
        if settings.published:
            facts = {
                "data_set": data_set_of(settings.data.input),
                "shipped": shipped,
                "labels.target": label_rule(features).target,
            }
            result.means = with_published(result.means, settings, facts)
        return result, bool(len(extraction.quality)) and not shipped


def _essentials(settings: Settings) -> list[object]:
    """What differs between two settings whose methods differ."""
    methods = checked_methods(settings)
    return [(m.name, m.grid, m.on, m.bands, m.pipeline.get_params()) for m in methods]


def _on_request(settings: Settings, *, asked: bool) -> list[str]:
    """The files of the optional tables that these settings ask for, or of the others."""
    wishes = {name: bool(getattr(settings.evaluation, key)) for name, key in ON_REQUEST.items()}
    return [f"{name}.csv" for name, wished in wishes.items() if wished == asked]


def _load_report() -> None:
    """Matplotlib takes most of a second, which need not keep the other cores idle."""
    for module in ("eegpipe.viz.reports.evaluation", "matplotlib.pyplot", "mne.viz.topomap"):
        importlib.import_module(module)


def _write(
    result: Evaluation, folder: OutputFolder, quality: pd.DataFrame, settings: Settings
) -> None:
    from eegpipe.viz.reports.evaluation import write_evaluation_page

    reported = with_earlier_cleaning(quality, settings.data.input)
    experiments.report_earlier_experiments(folder.path / EXPERIMENTS, result.experiments)
    with folder.locked(), folder.staged() as scratch:
        result.save(scratch)
        for name in _on_request(settings, asked=False):
            if (folder.path / name).exists():  # that of an earlier run would pass for this one's
                folder.discard([name])
        write_evaluation_page(result, scratch / REPORT, reported, n_jobs=settings.jobs)
        if len(quality):  # again, in case another run has written its own meanwhile
            write_csv(scratch / QUALITY, quality)
