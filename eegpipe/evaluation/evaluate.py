"""Scoring a model under a protocol."""

from typing import Any

import numpy as np
import pandas as pd

from eegpipe.core.matrix import FeatureMatrix
from eegpipe.core.parallel import run_tasks
from eegpipe.evaluation import fitting
from eegpipe.evaluation.catalog import build_pipeline
from eegpipe.evaluation.importance import column_weights, total_by
from eegpipe.evaluation.protocols import Fold, choose_protocol
from eegpipe.evaluation.result import Evaluation


def evaluate(
    features: FeatureMatrix,
    *,
    model: Any = "default",
    select: Any = None,
    n_features: int = 30,
    protocol: str | None = None,
    n_jobs: int | None = None,
) -> Evaluation:
    """Fit and test `model` on each fold. Everything fitted sees the training rows alone."""
    features = fitting.labelled(features)
    splitter = choose_protocol(protocol, features.rows)
    pipeline = build_pipeline(model, select, n_features=n_features)
    tasks = [(pipeline, features, fold) for fold in splitter.folds(features.rows)]
    results = [r for r in run_tasks(_run_fold, tasks, title="Folds", n_jobs=n_jobs) if r]
    predictions = pd.concat([table for table, _ in results], ignore_index=True)
    cases = predictions.assign(hit=predictions["label"] == predictions["prediction"])
    keys = ["subject", "task"]
    recalls = cases.groupby([*keys, "label"], sort=False)["hit"].mean()
    scores = pd.DataFrame(
        {
            "accuracy": cases.groupby(keys, sort=False)["hit"].mean(),
            "balanced_accuracy": recalls.groupby(keys, sort=False).mean(),
        }
    )
    weights = np.mean([w for _, w in results], axis=0)
    groupings = [by for by in ("band", "channel", "feature") if features.columns[by].notna().any()]
    shares = pd.concat({by: total_by(features.columns, weights, by) for by in groupings})
    summary = {
        **scores.groupby("subject").mean().mean().to_dict(),
        "chance": 1 / features.rows["label"].nunique(),
        "protocol": splitter.name,
        "adapt": False,
    }
    importance = shares.rename_axis(["by", "name"]).reset_index()
    return Evaluation(summary, scores.reset_index(), predictions, importance)


def _run_fold(
    pipeline: Any, features: FeatureMatrix, fold: Fold
) -> tuple[pd.DataFrame, np.ndarray]:
    fitted, test = fitting.fit(pipeline, features[fold.train]), features[fold.test]
    table = pd.concat([test.rows.assign(task=fold.task), fitting.predict(fitted, test)], axis=1)
    return table, column_weights(fitted)[1][None]
