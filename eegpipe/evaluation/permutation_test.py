"""The scores that a method gets when the labels are shuffled."""

from dataclasses import replace
from itertools import islice

import numpy as np
import pandas as pd

from eegpipe.core.design.split import Split
from eegpipe.core.matrix.matrix import FeatureMatrix
from eegpipe.core.settings.sections import Settings
from eegpipe.evaluation.fold_runs import FoldOptions, run_folds
from eegpipe.evaluation.result_tables import over_folds
from eegpipe.methods.method import Method


def null_scores(
    method: Method, features: FeatureMatrix, split: Split, options: FoldOptions, settings: Settings
) -> pd.DataFrame:
    """Return the scores of each rerun with shuffled labels. The first column is the one tested."""
    shuffles = split.design.permutations(np.random.default_rng(settings.seed))
    runs = [(method, labels) for labels in islice(shuffles, settings.evaluation.permutations)]
    if not runs:
        return pd.DataFrame()
    quick = replace(options, every_setting=False, probabilities=False, importance=None)
    within_subjects, scores = options.adapt or split.tests_known_subjects, []
    for results in run_folds(runs, features, split.folds, quick, settings):
        table = over_folds(method.name, [result.table for result in results])
        predicted = table["prediction"].to_numpy()
        scores.append(method.task.brief_scores(table, predicted, within_subjects=within_subjects))
    return pd.DataFrame(scores)
