"""A study: recordings and settings, and the things that can be made from them."""

from pathlib import Path
from typing import Any

from eegpipe.core.errors import InputError, notify
from eegpipe.core.matrix import FeatureMatrix
from eegpipe.core.output import StrPath
from eegpipe.evaluation import fitting
from eegpipe.evaluation.catalog import build_pipeline
from eegpipe.evaluation.evaluate import evaluate
from eegpipe.evaluation.result import Evaluation
from eegpipe.study.batch import extract_all
from eegpipe.study.inputs import find_recordings, is_feature_file
from eegpipe.study.predictor import Predictor
from eegpipe.study.settings import parse_settings


class Study:
    """Recordings, with the settings that take them to features and predictions."""

    def __init__(self, *inputs: StrPath, **settings: Any) -> None:
        self.settings = parse_settings(settings).but(data={"input": [str(p) for p in inputs]})
        self.failures: dict[str, str] = {}

    def extract(self) -> FeatureMatrix:
        """The features of every recording that can be used."""
        paths = [Path(text) for text in self.settings.data.input]
        if paths and all(map(is_feature_file, paths)):
            return FeatureMatrix.concat([FeatureMatrix.load(path) for path in paths])
        outcomes = extract_all(find_recordings(self.settings), self.settings)
        self.failures = {o.name: o.error for o in outcomes if o.error}
        if len(self.failures) == len(outcomes):
            raise InputError(next(iter(self.failures.values())))
        for message in [n for o in outcomes for n in o.notes] + list(self.failures.values()):
            notify(message)
        features = FeatureMatrix.concat([o.features for o in outcomes if o.features is not None])
        features.info["settings"] = self.settings.model_dump(
            exclude={"model": True, "data": {"input"}}
        )
        return features

    def evaluate(self, out: StrPath | None = None) -> Evaluation:
        """Score the model, and write the results to the folder `out`."""
        settings = self.settings
        result = evaluate(
            self.extract(),
            model=settings.model.name,
            select=settings.model.select,
            n_features=settings.model.n_features,
            protocol=settings.evaluation.protocol,
            n_jobs=settings.jobs,
        )
        if out is not None:
            result.save(out)
        return result

    def train(self) -> Predictor:
        """Fit the model on every labelled row."""
        features = fitting.labelled(self.extract())
        model = self.settings.model
        pipeline = build_pipeline(model.name, model.select, n_features=model.n_features)
        pipeline = fitting.fit(pipeline, features)
        return Predictor(pipeline, features.columns, features.info)
