"""Scoring a method on parts of the features: each family, each band, or sets of channels."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from eegpipe.core.matrix.matrix import FeatureMatrix
from eegpipe.methods.column_subsets import Part, Selection, names_in, selection_of
from eegpipe.methods.method import Method
from eegpipe.runtime.errors import EegpipeError, SettingError, listing
from eegpipe.runtime.notices import notify
from eegpipe.scoring import method_tests

Subsets: TypeAlias = str | Mapping[str, Part]
"""A field with a subset for each of its values, or named lists of features, bands and channels."""

WHOLE = "all"
COLUMNS = ["method", "subset", "n_columns", "score", "low", "high", "difference", "p", "p_holm"]


def on_subsets(methods: Sequence[Method], features: FeatureMatrix, asked: Subsets) -> list[Method]:
    """Return each method on all its features, and then on each subset that those have."""
    wanted, extended = _selections(features, asked), []
    for selection in wanted.values():  # what no method could have is a mistake
        features[:1].select(**selection)
    for method in methods:
        own = method.own_features(features[:1])
        had = {name: selection for name, selection in wanted.items() if _has(own, selection)}
        extended.append(method)
        if isinstance(asked, str) and len(had) < 2:
            notify(f"{method.name} gets no subsets, as its own features have only one {asked}.")
            continue
        if not isinstance(asked, str) and (lacking := [n for n in wanted if n not in had]):
            notify(
                f"{method.name} is not scored on the subset {listing(lacking)}, which is not among "
                "its own features. To give all methods the same, name them with --features."
            )
        extended += [
            replace(method, name=f"{method.name} [{name}]", subset=selection, subset_name=name)
            for name, selection in had.items()
        ]
    return extended


def _has(features: FeatureMatrix, selection: Selection) -> bool:
    try:
        features.select(**selection)
    except EegpipeError:
        return False
    return True


def _selections(features: FeatureMatrix, asked: Subsets) -> dict[str, Selection]:
    if not isinstance(asked, str):
        if WHOLE in asked:
            raise SettingError(
                f"{WHOLE!r} is the name for all the features. Give the subset another."
            )
        return {name: selection_of(features, given) for name, given in asked.items()}
    names = names_in(features, asked)
    if len(names) < 2:
        raise SettingError(f"Subsets by {asked} need two or more, and there are {len(names)}.")
    return {name: {asked: (name,)} for name in names}


def subset_table(
    methods: Sequence[Method],
    features: FeatureMatrix,
    summaries: Mapping[str, Mapping[str, Any]],
    parts: Mapping[str, pd.Series],
    *,
    by_rank: bool,
) -> pd.DataFrame:
    """Return each subset's score, and its paired test against all the features.

    `parts` has, for each method, each subject's part of what is tested. The `difference` is
    in that too: the balanced accuracy, or in a regression the mean absolute error.
    """
    rows, whole = [], methods[0].name
    if not any(method.subset for method in methods):
        return pd.DataFrame(columns=COLUMNS)
    for method in methods:  # each subset follows its method on all the features
        whole = whole if method.subset else method.name
        own, gaps = summaries[method.name], (parts[method.name] - parts[whole]).to_numpy().round(12)
        rows.append(
            (
                whole,
                method.subset_name or WHOLE,
                method.inputs(features[:1]).shape[1],
                own[method.task.scores[0]],
                *(own["confidence_interval"] or (np.nan, np.nan)),
                method.task.error_sign * gaps.sum(),
                method_tests.paired_p(gaps, by_rank=by_rank) if method.subset else np.nan,
            )
        )
    table = pd.DataFrame(rows, columns=COLUMNS[:-1])
    tested = table["p"].dropna().astype(float)
    by_method = tested.groupby(table["method"])
    return table.assign(p_holm=by_method.transform(lambda own: method_tests.holm(own.to_numpy())))
