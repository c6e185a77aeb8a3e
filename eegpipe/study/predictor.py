"""A fitted pipeline, with all that it takes to apply it to new recordings."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.pipeline import Pipeline

import eegpipe.models  # noqa: F401  (a saved pipeline may name any of its classes)
from eegpipe.core.columns import plain_columns
from eegpipe.core.matrix import FeatureMatrix
from eegpipe.core.output import StrPath, write_csv
from eegpipe.evaluation import fitting
from eegpipe.study import pipeline_file
from eegpipe.study.batch import extract_all, report_outcomes
from eegpipe.study.inputs import find_recordings, is_feature_file
from eegpipe.study.settings import parse_settings


class Predictor:
    """What `Study.train` returns: the settings that made the features, and the fitted steps."""

    def __init__(self, pipeline: Pipeline, columns: pd.DataFrame, info: dict[str, Any]) -> None:
        self.pipeline = pipeline
        self.columns = columns
        self.info: dict[str, Any] = {
            key: info.get(key) for key in ("sfreq", "channels", "settings")
        }
        self.failures: dict[str, str] = {}

    def predict(
        self, *inputs: StrPath, out: StrPath | None = None, **settings: Any
    ) -> pd.DataFrame:
        """A row for each window, with its prediction and a score for each class."""
        paths = [Path(path) for path in inputs]
        if all(map(is_feature_file, paths)):
            parts = [FeatureMatrix.load(path) for path in paths]
        else:
            channels = self.info["channels"]
            chosen = (
                parse_settings(self.info["settings"])
                .but(
                    data={"input": list(map(str, paths)), "channels": channels},
                    preprocess={"resample": self.info["sfreq"]},
                )
                .but(**settings)
            )
            outcomes = extract_all(find_recordings(chosen.data), chosen, None)
            self.failures = report_outcomes(outcomes)
            parts = [o.features for o in outcomes if o.features is not None]
        template = FeatureMatrix(np.empty((0, len(self.columns))), self.columns)
        features = FeatureMatrix.concat([template, *parts])
        table = pd.concat([features.rows, fitting.predict(self.pipeline, features)], axis=1)
        if out is not None:
            write_csv(out, table)
        return table

    def save(self, path: StrPath) -> None:
        """Write the whole pipeline to one file."""
        columns = plain_columns(self.columns)
        pipeline_file.write(path, {"columns": columns, "info": self.info}, self.pipeline)

    @classmethod
    def load(cls, path: StrPath, *, trusted: Sequence[type] = ()) -> Self:
        """Read a saved pipeline. `trusted` lists any classes of your own that it holds."""
        header, pipeline = pipeline_file.read(path, trusted)
        return cls(pipeline, pd.DataFrame(header["columns"]), header["info"])
