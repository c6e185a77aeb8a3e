"""Ratings, or another column, as the labels. This follows the cache, so a new target is free."""

from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd

from eegpipe.core.design.rows import FIELDS, IDS, as_ids
from eegpipe.core.matrix.label_rule import LABEL_RULE
from eegpipe.core.matrix.lost_trials import lost_trials, with_lost_trials
from eegpipe.core.matrix.matrix import FeatureMatrix
from eegpipe.core.settings.fields import comma_list
from eegpipe.core.settings.idle import tell_idle
from eegpipe.core.settings.sections import Labels, LabelSources
from eegpipe.core.settings.steps import Step
from eegpipe.io.manifests.event_columns import RENAMED_LABELS
from eegpipe.io.manifests.ratings import join_ratings, read_ratings
from eegpipe.io.manifests.sheet import normalized_name
from eegpipe.runtime.errors import EegpipeError, SettingError, listing, unknown
from eegpipe.runtime.notices import collect_notices, notify
from eegpipe.sources.rating_classes import classes_of

# The column that keeps ratings which were the labels before a threshold was applied.
RATING = "label_rating"


def relabelled(features: FeatureMatrix, chosen: Labels) -> FeatureMatrix:
    """Return the same features under the labels that `chosen` asks for."""
    rows, lost, counted = _one_type_each(features.rows), lost_trials(features.info), {}
    every_trial = _joined(rows.drop_duplicates([*IDS, "label"]), lost) if len(lost) else rows
    if chosen.ratings and features.provenance.trials and features.provenance.trials.counted:
        counted = counted_trials(every_trial)
    rows, rule = with_labels(rows, chosen, counted)
    if len(lost):
        with collect_notices(), suppress(EegpipeError):  # said of the rows
            lost = with_labels(every_trial, chosen, counted)[0][-len(lost) :]
    info = with_lost_trials({k: v for k, v in features.info.items() if k != LABEL_RULE}, lost)
    info |= {LABEL_RULE: rule.non_default()} if rule.non_default() else {}
    return FeatureMatrix(
        features.values, features.columns, rows, info=info, provenance=features.provenance
    )


def with_defaults(chosen: Labels, features: FeatureMatrix) -> Labels:
    """Fill in what `chosen` leaves open from the ways of the features' data set."""
    labels = Labels.checked(**features.info.get("labels", {})).overlaid(chosen)
    if labels.regression:
        tell_idle(chosen, {Step.CLASSIFYING: "regression predicts the ratings themselves"})
    elif labels.threshold is None:
        tell_idle(chosen, {Step.THRESHOLDING: "no threshold is set"})
    return labels


def counted_trials(rows: pd.DataFrame) -> dict[str, int]:
    """Return the number of trials in each recording whose trials are numbered by counting."""
    numbers = pd.to_numeric(rows["trial"], errors="coerce").groupby(rows["recording"])
    from_one = (numbers.min() == 1) & (numbers.count() == numbers.size())
    return {str(name): int(last) for name, last in numbers.max()[from_one].items()}


def with_labels(
    rows: pd.DataFrame, chosen: Labels, counted: Mapping[str, int] | None = None
) -> tuple[pd.DataFrame, Labels]:
    """Return the rows under the chosen labels, and the rule that makes the same of other rows.

    Ratings that were the labels stay beside them. `counted` is as for `join_ratings`.
    """
    if chosen.ratings:
        rows = with_ratings(rows, Path(chosen.ratings), chosen.target, counted)
    if chosen.or_own_labels and not _has_ratings(rows, chosen.target):
        chosen = _for_own_labels(rows, chosen)
    rule = chosen.as_a(Labels, **dict.fromkeys(LabelSources.model_fields), or_own_labels=False)
    column, *others = columns = _columns(rows, chosen.target)
    if others and (chosen.regression or chosen.threshold is None):
        raise SettingError(
            f"The targets {listing(columns)} make classes together, and so need --threshold. For "
            "--regression, or for labels as they are, name one of them."
        )
    if chosen.regression:
        column = RATING if column == "label" and RATING in rows else column
        return rows.assign(label=_as_numbers(rows, column)), rule.as_a(Labels, threshold=None)
    if chosen.threshold is None:
        return rows.assign(label=rows[column].where(rows[column] != "")), rule
    if "label" in columns and RATING not in rows:
        rows = rows.assign(**{RATING: rows["label"]})
    ratings = {name: _as_numbers(rows, RATING if name == "label" else name) for name in columns}
    classes, rule = classes_of(rows, pd.DataFrame(ratings), rule)
    return rows.assign(label=classes), rule


def with_ratings(
    rows: pd.DataFrame, path: Path, target: str | None, counted: Mapping[str, int] | None = None
) -> pd.DataFrame:
    """Return the rows with the columns of a ratings sheet, in place of any of the same name."""
    rated = join_ratings(rows, read_ratings(path), counted)
    names = {normalized_name(name): name for name in rated}
    replaced = [name for name in rows if normalized_name(str(name)) in names]
    changed = [
        name
        for name in replaced
        if rows[name].notna().any()
        and not as_ids(rows[name]).equals(as_ids(rated[names[normalized_name(name)]]))
        and not (name == "label" and RATING in rows)
    ]
    if changed:
        notify(f"{path.name}: its {listing(changed)} takes the place of what the study had.")
    if not target and "label" not in rated:
        notify(
            f"{path.name}: gives no labels until --target names one of its columns: "
            f"{listing(rated.columns)}."
        )
    stale = [name for name in replaced if name != "label"]
    if "label" in rated:
        stale.append(RATING)
    return rows.drop(columns=stale, errors="ignore").assign(**rated)


def _joined(rows: pd.DataFrame, lost: pd.DataFrame) -> pd.DataFrame:
    return pd.DataFrame([*rows.to_dict("records"), *lost.to_dict("records")], dtype=object)


def _one_type_each(rows: pd.DataFrame) -> pd.DataFrame:
    """A column that holds numbers for one recording and text for another becomes text."""
    mixed = [
        name
        for name in rows.columns.difference(FIELDS)
        if rows[name].dtype == object and len({isinstance(v, str) for v in rows[name].dropna()}) > 1
    ]
    texts = {name: as_ids(rows[name]).set_axis(rows.index) for name in mixed}
    return rows.assign(
        **{name: text.where(rows[name].notna(), None) for name, text in texts.items()}
    )


def _columns(rows: pd.DataFrame, target: str | None) -> list[str]:
    """The columns that a target names. A column whose own name has a comma is still one."""
    if not target:
        return ["label"]
    is_one = normalized_name(target) in map(normalized_name, map(str, rows.columns))
    names = [target] if is_one else comma_list(target) or [target]
    return list(dict.fromkeys(_column(rows, name) for name in names))


def _column(rows: pd.DataFrame, target: str) -> str:
    by_name = {normalized_name(str(name)): name for name in rows.columns}
    wanted = normalized_name(target)
    if wanted == "label":
        return next((name for name in RENAMED_LABELS if name in rows), "label")
    if target not in rows and wanted not in by_name:
        error = unknown("label column", target, ["label", *rows.columns.difference(FIELDS)])
        hint = " A column of events.tsv needs trials that start at its events; see [trials]."
        raise SettingError(f"{error}{hint}" if "bids_task" in rows else str(error))
    return target if target in rows else by_name[wanted]


def _for_own_labels(rows: pd.DataFrame, chosen: Labels) -> Labels:
    """The threshold still holds where those labels are ratings on both sides of it."""
    numbers = pd.to_numeric(rows.get(RATING, rows["label"]), errors="coerce").dropna()
    given = chosen.threshold
    cuts = np.ravel(given if isinstance(given, float | tuple) else ())
    splits = isinstance(chosen.threshold, str) or any(
        numbers.min() <= cut <= numbers.max() for cut in cuts
    )
    threshold = chosen.threshold if len(numbers) and splits else None
    notify(
        f"The data has no ratings of {chosen.target or 'label'}, so its own labels are used, "
        f"{'with no threshold' if threshold is None else f'split at {threshold}'}."
    )
    return chosen.as_a(Labels, target=None, threshold=threshold)


def _has_ratings(rows: pd.DataFrame, target: str | None) -> bool:
    try:
        column = _columns(rows, target or "label")[0]
        return column != "label" or RATING in rows or _as_numbers(rows, column).notna().any()
    except SettingError:
        return False


def _as_numbers(rows: pd.DataFrame, column: str) -> pd.Series:
    values = rows[column].where(rows[column] != "")
    ratings = pd.to_numeric(values, errors="coerce").astype(float)
    name = "label" if column == RATING else column
    if len(text := values[ratings.isna() & values.notna()]):
        raise SettingError(
            f"The column {name!r} holds text, where ratings are needed: {text.iloc[0]!r} for "
            f"{rows['recording'][text.index[0]]}. Correct that, or name the ratings with --target."
        )
    if ratings.isna().all():
        others = listing(rows.columns.difference([*FIELDS, RATING, column]))
        raise SettingError(
            f"The column {name!r} is empty, where ratings are needed. Give the ratings with "
            f"--ratings, and name their column with --target{f': {others}' if others else ''}."
        )
    return ratings
