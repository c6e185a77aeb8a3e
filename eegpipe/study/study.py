"""A study: recordings and settings, and the things that can be made from them."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from eegpipe.core.errors import SettingError
from eegpipe.core.matrix import FeatureMatrix
from eegpipe.core.matrix_file import check_name
from eegpipe.core.output import StrPath, write_csv, write_text
from eegpipe.evaluation import fitting
from eegpipe.evaluation.catalog import build_pipeline
from eegpipe.evaluation.evaluate import evaluate
from eegpipe.evaluation.result import Evaluation
from eegpipe.io.reader import files_of
from eegpipe.io.recording import Recording
from eegpipe.study import batch
from eegpipe.study.cache import FOLDER_NAME
from eegpipe.study.inputs import CLEAN_MANIFEST, find_recordings, folder_manifest, is_feature_file
from eegpipe.study.labels import labels_for
from eegpipe.study.outputs import refuse_overwrite, write_clean_manifest
from eegpipe.study.predictor import Predictor
from eegpipe.study.quality import Outcome, quality_table
from eegpipe.study.settings import merge, parse_settings
from eegpipe.study.study_file import read_study_file, study_text


class Study:
    """Recordings, with the settings that take them to features and predictions.

    Parameters
    ----------
    *inputs
        Recordings, folders, manifests, public data sets or feature files; or a study file, and
        then any other inputs take the place of those that it names.
    **settings
        The settings of a study file, which they override: `jobs=4`, `preprocess={"ica": False}`.

    Attributes
    ----------
    quality
        After a run, a row for each recording that says what became of it.
    failures
        After a run, the reason for each recording that was left out.
    """

    def __init__(self, *inputs: StrPath, **settings: Any) -> None:
        self._inputs = [Path(path) for path in inputs]
        files = [path for path in self._inputs if path.suffix.lower() == ".toml"]
        if len(files) > 1:
            raise SettingError(f"A study has one study file, not {len(files)}.")
        content = read_study_file(files[0]) if files else {}
        if data := [str(path) for path in self._inputs if path not in files]:
            content = merge(content, {"data": {"input": data}})
        self.settings = parse_settings(merge(content, settings))
        self.quality = quality_table([])
        self.failures: dict[str, str] = {}

    def save(self, path: StrPath) -> None:
        """Write the settings as a commented study file. An existing file is left alone."""
        path = Path(path)
        if path.exists():
            raise SettingError(f"{path}: exists already. Remove it, or choose another name.")
        inputs = [
            Path(os.path.relpath(p, path.parent)).as_posix() for p in self.settings.data.input
        ]
        write_text(path, study_text(self.settings.but(data={"input": inputs})))

    def preprocess(self, out: StrPath) -> pd.DataFrame:
        """Clean each recording into the folder `out`, with `quality.csv` and `report.html`.

        Returns the quality table. The folder's `manifest.csv` makes it the input of a later study.
        """
        from eegpipe.viz.quality_report import write_quality_report

        out, recordings = Path(out), find_recordings(self.settings.data)
        names = [*batch.output_names(recordings), "quality.csv", "report.html", CLEAN_MANIFEST]
        self._protect([out / name for name in names], recordings)
        outcomes = batch.clean_all(recordings, self.settings, self._cache(out), out)
        figures = [outcome.figure for outcome in outcomes]
        write_quality_report(out / "report.html", quality_table(outcomes), figures)
        self._conclude(outcomes, out)
        # Among the inputs, a manifest of the outputs would be taken for theirs on the next run.
        if not any(Path(text).resolve() == out.resolve() for text in self.settings.data.input):
            write_clean_manifest(
                out / CLEAN_MANIFEST, outcomes, self.settings.labels, recordings[0].labels
            )
        return self.quality

    def extract(self, out: StrPath | None = None) -> FeatureMatrix:
        """The features of every usable recording, saved to the `.parquet` or `.csv` file `out`."""
        if out is None:
            return self._features(None, [])
        check_name(out)
        features = self._features(Path(out).parent, [Path(out)])
        features.save(out)
        return features

    def evaluate(self, out: StrPath | None = None) -> Evaluation:
        """Score the model, and write the results to the folder `out`."""
        settings = self.settings
        result = evaluate(
            self._features(None if out is None else Path(out), []),
            model=settings.model.name,
            select=settings.model.select,
            n_features=settings.model.n_features,
            protocol=settings.evaluation.protocol,
            n_jobs=settings.jobs,
        )
        if out is not None:
            result.save(out)
        return result

    def train(self, out: StrPath | None = None) -> Predictor:
        """Fit the model on every labelled row, and save the whole pipeline to the file `out`."""
        model = self.settings.model
        pipeline = build_pipeline(model.name, model.select, n_features=model.n_features)
        folder, outputs = (None, []) if out is None else (Path(out).parent, [Path(out)])
        features = fitting.labelled(self._features(folder, outputs))
        predictor = Predictor(fitting.fit(pipeline, features), features.columns, features.info)
        if out is not None:
            predictor.save(out)
        return predictor

    def _features(self, folder: Path | None, outputs: list[Path]) -> FeatureMatrix:
        """Extract or load the features. The cache and `quality.csv` go into `folder`."""
        settings, paths = self.settings, [Path(text) for text in self.settings.data.input]
        if paths and all(map(is_feature_file, paths)):
            self._protect(outputs, [])
            features = FeatureMatrix.concat([FeatureMatrix.load(path) for path in paths])
            if not settings.labels.model_fields_set:
                return features
        else:
            recordings = find_recordings(settings.data)
            self._protect([*outputs, folder / "quality.csv"] if folder else outputs, recordings)
            outcomes = batch.extract_all(recordings, settings, self._cache(folder))
            self._conclude(outcomes, folder)
            features = FeatureMatrix.concat(
                [o.features for o in outcomes if o.features is not None]
            )
            made_by = {"seed", "data", "trials", "preprocess", "features"}
            features.info["settings"] = settings.model_dump(
                include=made_by, exclude={"data": {"input"}}
            )
            features.info["labels"] = recordings[0].labels
        labels = labels_for(features.rows, settings.labels, features.info.get("labels", {}))
        return FeatureMatrix(
            features.values,
            features.columns,
            features.rows.assign(label=labels),
            info=features.info,
        )

    def _conclude(self, outcomes: Sequence[Outcome], folder: Path | None) -> None:
        self.quality = quality_table(outcomes)
        if folder is not None:
            write_csv(folder / "quality.csv", self.quality)
        self.failures = batch.report_outcomes(outcomes)

    def _cache(self, folder: Path | None) -> Path | None:
        if self.settings.cache:
            return Path(self.settings.cache).absolute()
        return None if folder is None else folder.absolute() / FOLDER_NAME

    def _protect(self, outputs: list[Path], recordings: Sequence[Recording]) -> None:
        inputs = [*self._inputs, *map(Path, self.settings.data.input)]
        inputs += filter(None, map(folder_manifest, inputs))
        files = (file for r in recordings if r.path.is_file() for file in files_of(r.path))
        refuse_overwrite(outputs, [*inputs, *files])
