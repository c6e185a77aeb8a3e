"""Whether a model could learn the clips that everyone watched, in place of their labels."""

from itertools import islice

import numpy as np
import pandas as pd
from scipy import sparse

from eegpipe.core.design.design import Design
from eegpipe.core.design.permutation import shuffled_within
from eegpipe.core.design.rows import as_ids, first_rows, means_by
from eegpipe.core.design.split import Split
from eegpipe.core.matrix.matrix import FeatureMatrix
from eegpipe.evaluation.audit.findings import Finding

_MOST_COLUMNS, _SHUFFLES, _LEVEL = 256, 199, 0.01
# By this share, the stimuli must raise the variance of a mean over their showings.
_LEAST_INFLATION = 0.25
_ADVICE = "To score on new stimuli, use --protocol cross-stimulus."
_ONE_EACH = (
    "Each class has a single stimulus, so an effect of the label cannot be told from one of that "
    "clip's brightness or sound. The result holds for these stimuli alone."
)


def seen_stimuli(split: Split, features: FeatureMatrix, classes: Design) -> list[Finding]:
    """Note that tested stimuli were trained on, and warn if the EEG shows which one is running.

    `classes` is the design under labels that are classes.
    """
    stimulus = split.design.stimulus
    if stimulus is None or not split.parts(stimulus):
        return []
    if doubts := telling_stimuli(features, classes):
        can_hold_out = classes.groups_of_each_class(stimulus).min() > 1
        message = f"{doubts[0]} {_ADVICE}" if can_hold_out else doubts[0]
        return [Finding("warning", "split", message)]
    message = (
        "The tested stimuli were also in training, so the score holds for these stimuli, and a "
        f"model may have learnt the clip and not its label. {_ADVICE}"
    )
    return [Finding("note", "split", message)]


def telling_stimuli(features: FeatureMatrix, design: Design) -> list[str]:
    """Say so if stimuli of one label differ in their EEG, and the label goes with the stimulus."""
    if design.stimulus is None or design.stimulus_names is None:
        return []
    # One mean for each time that a stimulus was shown, however many trials it was cut into.
    showing = pd.factorize(design.session * (design.stimulus.max() + 1) + design.stimulus)[0]
    first = first_rows(showing)
    stimulus, session, label = design.stimulus[first], design.session[first], design.label[first]
    if np.bincount(stimulus).max() < 2 or not _goes_with(stimulus, label):
        return []
    if len(set(stimulus)) == len(set(label)):
        is_label = design.stimulus_names[first] == as_ids(design.rows["label"].iloc[first])
        return [] if is_label.all() else [_ONE_EACH]
    some = np.unique(np.linspace(0, features.shape[1] - 1, _MOST_COLUMNS).astype(int))
    values = means_by(features.values[:, some], showing)
    stratum = pd.factorize(session * (label.max() + 1) + label)[0]
    values -= means_by(values, stratum)[stratum]
    values /= np.where(values.std(axis=0) > 0, values.std(axis=0), np.inf)

    def explained(groups: np.ndarray) -> float:
        sums = sparse.csr_array((np.ones(len(groups)), (groups, np.arange(len(groups))))) @ values
        return float(np.sum(sums**2 / np.bincount(groups)[:, None]) / values.size)

    shuffles = shuffled_within(stimulus, np.arange(len(first)), stratum, np.random.default_rng(0))
    null, found = (
        np.array([explained(own) for own in islice(shuffles, _SHUFFLES)]),
        explained(stimulus),
    )
    share = (found - null.mean()) / (1 - null.mean())
    inflation = share * np.bincount(stimulus)[stimulus].mean()
    if inflation < _LEAST_INFLATION or (1 + np.sum(null >= found)) / (1 + _SHUFFLES) > _LEVEL:
        return []
    return [
        f"The EEG shows which stimulus is running: stimuli of one label differ, by {share:.0%} of "
        "the variance between trials. What looks like an effect of the label may be one of these "
        "few stimuli."
    ]


def _goes_with(stimulus: np.ndarray, label: np.ndarray) -> bool:
    """Whether two showings of a stimulus agree in their label clearly more often than any two."""
    counts = pd.crosstab(stimulus, label).to_numpy()
    shown = counts.sum(axis=1)
    agreeing = np.sum(counts * (counts - 1)) / np.sum(shown * (shown - 1))
    by_chance = np.sum((counts.sum(axis=0) / len(label)) ** 2)
    return bool(agreeing - by_chance > 0.1 * (1 - by_chance))
