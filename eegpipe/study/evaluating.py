"""Evaluating a study: at its own settings, at each point of its sweep, and in each experiment."""

import tempfile
from contextlib import nullcontext
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

from eegpipe.batch.cache import FOLDER_NAME
from eegpipe.core.matrix.label_rule import label_rule
from eegpipe.core.settings.sections import Settings
from eegpipe.evaluation.evaluate import mark_if_leaky, run_evaluation
from eegpipe.evaluation.result import Evaluation
from eegpipe.evaluation.splitters import named_protocol
from eegpipe.io.outputs.names import BY_SUBJECT, TABLES
from eegpipe.io.outputs.places import (
    EXPERIMENTS,
    QUALITY,
    REPORT,
    output_folder,
    with_earlier_cleaning,
)
from eegpipe.methods.building import methods_in
from eegpipe.methods.method import Method
from eegpipe.runtime.output import StrPath, write_csv
from eegpipe.runtime.output_folder import OutputFolder
from eegpipe.sources.discovery import data_set_of
from eegpipe.study import experiments
from eegpipe.study.experiments import Notices, Planned
from eegpipe.study.from_settings import usual_features
from eegpipe.study.published import with_published

if TYPE_CHECKING:
    from eegpipe.study.study import Study

_OUTPUTS = [*(f"{name}.csv" for name in TABLES), *BY_SUBJECT, "summary.json", REPORT, QUALITY]


def evaluate_all(study: "Study", out: StrPath | None) -> Evaluation:
    """Do what `Study.evaluate` does, and leave the study its `quality` and `failures`."""
    settings = study.settings
    if not (settings.sweep or settings.experiments or isinstance(settings.evaluation.run, list)):
        return _Runs(study).run(Planned(settings), out)
    plan = experiments.planned(settings, lambda own: _checked(study._under(own)._as_meant()))
    with tempfile.TemporaryDirectory() as scratch:
        cache = settings.cache or str(Path(out or scratch).absolute() / FOLDER_NAME)
        return _Runs(study, cache).run(plan, out)


@dataclass
class _Runs:
    """Several runs share a `cache`, and give each warning once."""

    study: "Study"
    cache: str | None = None
    notices: Notices = field(default_factory=Notices)

    def run(self, plan: Planned, out: StrPath | None) -> Evaluation:
        folder = None if out is None else output_folder(Path(out), "evaluate")
        own = self.study._under(plan.settings) if plan.name else self.study
        with self.notices.of(plan.name) if self.cache else nullcontext():
            result, has_signals = self._scored(own, folder)
        result.summary |= {"title": plan.title} if plan.title else {}

        left_out: dict[str, str] = {}
        points = {}
        for point, settings in plan.points.items():
            name = ", ".join(filter(None, (plan.name, str(point))))
            with self.notices.unless_impossible(name, left_out), self.notices.of(name):
                if not has_signals:
                    point.refuse_without_signals()
                is_own, at_point = settings is plan.settings, self.study._under(settings)
                points[point] = result if is_own else self._scored(at_point, None)[0]
        experiments.add_sweep(result, points)
        mark_if_leaky(result)
        for name, experiment in plan.experiments.items():
            with self.notices.unless_impossible(name, left_out):
                place = None if out is None else Path(out) / EXPERIMENTS / name
                result.experiments[name] = self.run(experiment, place)
        result.summary |= {"left_out": left_out} if left_out else {}
        if folder:
            _write(result, folder, own)
        return result

    def _scored(self, study: "Study", folder: OutputFolder | None) -> tuple[Evaluation, bool]:
        """The result at a study's own settings, and whether its features were made from signals."""
        settings = study._as_meant()
        methods = _checked_methods(settings)
        features = study._features(
            folder, _OUTPUTS, usual_features(methods, settings), cache=self.cache
        )
        self.study.failures = self.study.failures | study.failures
        result = run_evaluation(features, methods, settings)
        result.summary |= {
            "study": features.info.get("settings"),
            "failures": study.failures,
            "figures": settings.evaluation.figures,
        }
        if settings.published:
            facts = {
                "data_set": data_set_of(settings.data.input),
                "labels.target": label_rule(features).target,
            }
            result.means = with_published(result.means, settings, facts)
        made = features.provenance.features
        return result, bool(len(study.quality)) and not (made and made.shipped)


def _checked_methods(settings: Settings) -> list[Method]:
    """A wrong name of a model or protocol is found before the long work."""
    if settings.evaluation.protocol:
        named_protocol(settings.evaluation.protocol, settings)
    return methods_in(settings)


def _checked(settings: Settings) -> list[object]:
    methods = _checked_methods(settings)
    return [(m.name, m.grid, m.on, m.bands, m.pipeline.get_params()) for m in methods]


def _write(result: Evaluation, folder: OutputFolder, study: "Study") -> None:
    from eegpipe.viz.reports.evaluation import write_report

    quality = study.quality
    reported = with_earlier_cleaning(quality, study.settings.data.input)
    experiments.report_earlier_experiments(folder.path / EXPERIMENTS, result.experiments)
    with folder.locked(), folder.staged() as scratch:
        result.save(scratch)
        write_report(result, scratch / REPORT, quality=reported)
        if len(quality):  # again, in case another run has written its own meanwhile
            write_csv(scratch / QUALITY, quality)
