"""The scores that a method gets when the labels are shuffled."""

from dataclasses import replace
from itertools import islice

import numpy as np
import pandas as pd

from eegpipe.core.design.permutation import with_levels_swapped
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
    if not (count := settings.evaluation.permutations):
        return pd.DataFrame()
    rng, within_subjects = (
        np.random.default_rng(settings.seed),
        options.adapt or split.tests_known_subjects,
    )
    shuffles = list(
        islice(split.design.permutations(rng, of_stimuli=split.new_stimuli is not None), count)
    )
    if method.task.kind == "ratings" and not within_subjects:  # r then also rests on who rates high
        shuffles = [with_levels_swapped(own, split.design.subject, rng) for own in shuffles]
    runs = [(method, labels) for labels in shuffles]
    quick = replace(options, every_setting=False, probabilities=False, importance=None)
    scores = []
    for results in run_folds(runs, features, split.folds, quick, settings):
        table = over_folds(method.name, [result.table for result in results])
        predicted = table["prediction"].to_numpy()
        scores.append(method.task.brief_scores(table, predicted, within_subjects=within_subjects))
    return pd.DataFrame(scores)
