"""Preparing new rows for a pipeline that standardises each session on its own."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from eegpipe.core.design.rows import group_index, group_members
from eegpipe.core.matrix.matrix import FeatureMatrix
from eegpipe.methods.class_mix import UNEVEN_SHARE, ClassMix
from eegpipe.methods.fitted import ADAPTED, ONE_CLASS, one_class_notices
from eegpipe.runtime.errors import listing
from eegpipe.runtime.notices import notify


def as_new_sessions(features: FeatureMatrix) -> FeatureMatrix:
    """Return the rows under subject ids that training has not seen.

    Otherwise a subject who comes back would be standardised by the recordings of training.
    """
    renamed = features.with_values(features.values)
    renamed.rows["subject"] = "\0new " + features.rows["subject"]
    return renamed


def report_sessions(
    rows: pd.DataFrame,
    predictions: pd.DataFrame,
    mix: ClassMix | None,
    class_shares: Mapping[str, float],
    per: str,
) -> None:
    """Warn of sessions that were not adapted to, or had a poor mix. Labels serve only for this."""
    rebalanced = ADAPTED in predictions
    adapted = predictions[ADAPTED].to_numpy() if rebalanced else np.ones(len(rows), dtype=bool)
    members = group_members(rows, ("subject", "session"))
    sessions = [rows.iloc[own] for own in members if adapted[own[0]]]
    rated, said = predictions.columns.tolist() == ["prediction"], []
    if (rows["subject"] == "").all() and len(members) == 1 and adapted.all():
        said.append("The pipeline adapts, and takes all these recordings for one new session.")
    if not adapted.all():
        said += one_class_notices(rows[~adapted])
    unsure = [
        own
        for own in sessions
        if mix
        and own["label"].isna().any()
        and mix.is_close_call(predictions[ONE_CLASS][own.index[0]], group_index(own).max() + 1)
    ]
    if unsure:
        names = listing(name for session in unsure for name in session["recording"].unique())
        said.append(
            f"Adapting needs a mix of classes, and the scores of {names} do not show one for "
            "sure. If a session holds one class, half of its predictions are "
            "wrong, so use a pipeline that was trained without --adapt."
        )
    if uneven := [session for session in sessions if _has_other_mix(session, class_shares, rated)]:
        names = listing(name for session in uneven for name in session["recording"].unique())
        harm = (
            "That was allowed for as far as the scores show it, but may still do harm."
            if rebalanced
            else "It then removes the very difference that it should find."
        )
        said.append(
            f"Adapting needs the mix of classes that training had, which {names} does not seem to "
            f"hold. {harm} Give whole sessions, or train without --adapt."
        )
    if rated and per == "recording":
        said.append(
            "This pipeline centres each session, so a session's mean rating is always that of "
            "training. For a rating of each recording, train without --adapt."
        )
    if said:
        notify(" ".join(said))


def _has_other_mix(session: pd.DataFrame, class_shares: Mapping[str, float], rated: bool) -> bool:
    if rated or session["label"].isna().any():
        return not group_index(session).any()  # a single trial has one class
    shares = session["label"].astype(str).value_counts(normalize=True)
    gaps = [abs(shares.get(label, 0.0) - share) for label, share in class_shares.items()]
    comparable = set(shares.index) <= set(class_shares)
    return len(shares) == 1 or (comparable and max(gaps) > UNEVEN_SHARE)
