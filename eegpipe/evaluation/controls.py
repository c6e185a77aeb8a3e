"""Scoring the same folds on what should know nothing, and saying what follows."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from eegpipe.core.design.split import Split
from eegpipe.core.matrix.controls import CONTROLS, control_values
from eegpipe.core.matrix.matrix import FeatureMatrix
from eegpipe.core.recording.facts import facts_in
from eegpipe.core.settings.provenance import Provenance
from eegpipe.core.settings.sections import Model, Settings
from eegpipe.evaluation.fold_runs import FoldOptions, run_folds
from eegpipe.evaluation.result_tables import predictions_of
from eegpipe.features.smoothing import smooth
from eegpipe.methods.building import methods_in
from eegpipe.methods.task import task_in
from eegpipe.runtime.errors import InputError
from eegpipe.runtime.notices import collect_notices
from eegpipe.runtime.text import joined

_MODEL_FOR = {"classes": "lsr", "ratings": "ridge"}
_SOURCES = {
    "eyes": "the eyes",
    "muscle": "muscle",
    "above-band": "noise, hum or muscle above the low-pass",
    "before-stimulus": "what was there before the stimulus, such as drift",
}
# A control casts doubt on a score if it gets this share of the way there from chance.
_WORRYING_SHARE = 0.5
_REACH_OF_MUSCLE = 65.0  # Hz


@dataclass(frozen=True)
class Controls:
    """The scores of the controls.

    Attributes
    ----------
    table : pandas.DataFrame
        A row for each `control` that the data gives: its score, and an interval `low` to `high`.
    left_out : dict of str to str
        The reason for each of the others.
    verdict : str
        What follows, in a sentence or two.
    doubts : list of str
        The verdict, if it casts doubt on the score.
    """

    table: pd.DataFrame
    left_out: dict[str, str]
    verdict: str
    doubts: list[str] = field(default_factory=list)

    def to_dict(self) -> dict[str, object]:
        """Return what "summary.json" holds."""
        rows = self.table.astype(object).where(self.table.notna(), None).to_dict("records")
        return {"scores": rows, "left_out": self.left_out, "verdict": self.verdict}


def score_controls(
    features: FeatureMatrix,
    split: Split,
    options: FoldOptions,
    settings: Settings,
    summary: Mapping[str, Any],
) -> Controls:
    """Score each control with a linear model. `summary` is that of the real features."""
    task, rows, left_out, blank = task_in(settings), [], {}, set()
    measure, judged = task.scores[0], {}
    # A control that only recognises who rates high is as harmless as it is to the real score.
    judged_by = "r_within_subjects" if summary.get("judged_within_subjects") else measure
    for name in CONTROLS:
        try:
            values = control_values(name, features.rows, features.info)
        except InputError as reason:
            left_out[name] = str(reason)
        else:
            if np.mean(values == values.min()) > 0.5:  # as above a publisher's own low-pass
                blank.add(name)
            own = _scores_of(_like(features, values), split, options, settings)
            rows.append((name, own[measure], *(own["confidence_interval"] or (np.nan, np.nan))))
            if own["beats_chance"] or name not in blank:
                judged[name] = (own[judged_by] or 0.0, bool(own["beats_chance"]))
    table = pd.DataFrame(rows, columns=["control", measure, "low", "high"])
    real = summary["methods"][summary["method"]]
    verdict, worrying = _verdict(
        pd.DataFrame.from_dict(judged, "index", columns=["score", "beats_chance"]),
        real[judged_by] or 0.0,
        summary["chance"],
        sees_muscle=not _cut_off_by_the_device(features),
    )
    if judged_by != measure and len(table):
        verdict += " That goes by r within subjects."
    if blank:
        verdict += f" The recordings hold next to nothing for {joined(sorted(blank))} to measure."
    is_doubt = table.empty or (worrying and real["beats_chance"])
    if table.empty:
        verdict = f"No control could be scored: {left_out[CONTROLS[0]]}."
    return Controls(table, left_out, verdict, [verdict] if is_doubt else [])


def _like(features: FeatureMatrix, values: np.ndarray) -> FeatureMatrix:
    """Smoothing raises the score of whatever marks a trial, so the controls get it too."""
    cleaned, smoothed = (
        Provenance(cleaning=features.provenance.cleaning),
        features.info.get("smooth"),
    )
    control = FeatureMatrix(values, rows=features.rows, provenance=cleaned)
    return smooth(control, **smoothed) if smoothed else control


def _scores_of(
    control: FeatureMatrix, split: Split, options: FoldOptions, settings: Settings
) -> dict[str, Any]:
    task, asked = task_in(settings), settings.model
    model = Model(name=_MODEL_FOR[task.kind], adapt=asked.adapt, align=asked.align, rebalance=False)
    (method,) = methods_in(settings.model_copy(update={"model": model}))
    plain = replace(options, every_setting=False, probabilities=False, importance=None)
    # The fits are so small that starting workers would take longer.
    here = settings.model_copy(update={"jobs": 1, "scheduler": None})
    with collect_notices():  # what they say of the folds has been said
        (results,) = run_folds([(method, control.labels)], control, split.folds, plain, here)
        within = asked.adapt or split.tests_known_subjects
        scores = task.summarise([predictions_of(method, results)], split, within_subjects=within)
    return scores.methods[method.name]


def _cut_off_by_the_device(features: FeatureMatrix) -> bool:
    """A headset's own low-pass leaves nothing of muscle above ours."""
    ends = [
        own.traits.roll_off < min(_REACH_OF_MUSCLE, 0.49 * own.acquisition.sfreq)
        for own in facts_in(features.info).values()
        if own.traits and own.acquisition
    ]
    return sum(ends) > len(ends) / 2


def _verdict(
    table: pd.DataFrame, score: float, chance: float, *, sees_muscle: bool
) -> tuple[str, bool]:
    """What follows, and whether any control comes near the score.

    `sees_muscle` says that above-band would show muscle, if there were any.
    """
    scores = table["score"]
    near = scores - chance >= _WORRYING_SHARE * (score - chance)
    telling = scores[table["beats_chance"].astype(bool)].sort_values(ascending=False)
    if telling.index.tolist() == ["muscle"] and sees_muscle and not near.get("above-band", True):
        return (
            f"The control muscle ({telling.iloc[0]:.2f}) beats chance, but above-band does not. "
            "Muscle reaches above the low-pass too, so this is more likely the brain's gamma.",
            False,
        )
    if len(telling):
        named = joined([f"{name} ({value:.2f})" for name, value in telling.items()])
        found = f"The control{'s' * (len(telling) > 1)} {named} beat{'s' * (len(telling) == 1)}"
        source = _SOURCES[telling.index[0]]
        if near[telling.index].any():
            return f"{found} chance, so the score of {score:.2f} may rest on {source}.", True
        return f"{found} chance, so a small part of the score may rest on {source}.", False
    if score > chance and (unsure := near.index[near].tolist()):
        return (
            f"No control has been shown to beat chance, but {joined(unsure)} came near the real "
            "score, and the study is too small to rule that out.",
            False,
        )
    return "No control beats chance, so nothing suggests that the score rests on them.", False
