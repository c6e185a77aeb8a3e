"""Choosing what is predicted among the fields of the rows."""

from eegpipe.core.design.rows import FIELDS
from eegpipe.core.matrix.label_rule import LABEL_RULE
from eegpipe.core.matrix.lost_trials import lost_trials, with_lost_trials
from eegpipe.core.matrix.matrix import FeatureMatrix
from eegpipe.runtime.errors import unknown


def with_target(features: FeatureMatrix, target: str | None) -> FeatureMatrix:
    """Return the features with this column of their rows as the labels."""
    if not isinstance(features, FeatureMatrix):
        raise TypeError(
            f"Expected a FeatureMatrix, not {type(features).__name__}. For files, use Study."
        )
    if target is None:
        return features
    if target not in features.rows:
        raise unknown("target", target, ["label", *features.rows.columns.difference(FIELDS)])
    features = features.with_values(features.values)
    features.rows["label"] = features.rows[target].where(features.rows[target] != "")
    lost = lost_trials(features.info)
    features.info = with_lost_trials(features.info, lost.assign(label=lost.get(target)))
    features.info[LABEL_RULE] = {"target": target}
    return features
