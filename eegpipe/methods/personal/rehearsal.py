"""Trying every blend on the training subjects, as if each were new.

One trial of each class cannot tell whether a person's own model will hold on another day, as any
two recordings can be told apart. The training subjects' later trials can.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from eegpipe.core.design.design import Design
from eegpipe.core.design.labelled_first import LabelledFirst, trials_in_first_session
from eegpipe.core.design.rows import members_of
from eegpipe.core.matrix.matrix import FeatureMatrix
from eegpipe.methods.held_out import HeldOut
from eegpipe.methods.personal.blends import BLENDS, GENERAL
from eegpipe.methods.personal.person import Logits, Person

_MOST_SUBJECTS, _MOST_TRIALS, _MOST_ROWS = 30, 4, 400
# A training subject, however long recorded, counts as so many trials of each class of the new one.
TRIALS_A_SUBJECT = 4


@dataclass(frozen=True)
class Rehearsal:
    """How the blends did. Each table has the shape of their grid.

    Attributes
    ----------
    n_subjects : int
    n_trials : int
        The labelled trials of each class that each of them gave.
    evidence, accuracy : list of list of float
        The sum of the subjects' evidence less its standard error, so that a blend on which they
        disagree counts for less; and the mean of their balanced accuracies.
    """

    n_subjects: int
    n_trials: int
    evidence: list[list[float]]
    accuracy: list[list[float]]

    @classmethod
    def of(
        cls, scaled: FeatureMatrix, design: Design, held_out: HeldOut, logits: Logits
    ) -> Self | None:
        """Return None unless whole subjects were held out, and some have later trials.

        `scaled` are the training rows after the steps that see no labels.
        """
        n_trials = min(trials_in_first_session(design), _MOST_TRIALS)
        if held_out.level != "subject" or not n_trials:
            return None
        rows, blends = held_out.rows.index.to_numpy(), BLENDS["classes"]
        parted = LabelledFirst.of(design, n_trials, rated=False).take(rows)
        general, evidence, accuracy = logits(held_out.scores), [], []

        def person(own: np.ndarray) -> Person:
            own = own[:: 1 + len(own) // _MOST_ROWS]
            trial = np.unique(design.trial[rows[own]], return_inverse=True)[1]
            return Person(scaled[rows[own]], general[own], held_out.codes[own], trial)

        subjects = [own for own in members_of(design.subject[rows]) if parted.later[own].any()]
        for own in subjects[:_MOST_SUBJECTS]:
            first, later = (
                person(own[np.isfinite(parted.turn[own])]),
                person(own[parted.later[own]]),
            )
            if min(len(set(first.truth)), len(set(later.truth))) < general.shape[1]:
                continue
            own_scores = first.own_model(blends).scores(later.X)
            scores = blends.each(later.general, first.offset(blends), own_scores)
            as_one_of_each = blends.evidence(scores, later.truth, later.truth)
            evidence.append(TRIALS_A_SUBJECT * as_one_of_each)
            accuracy.append(blends.score(scores, later.truth, later.trial))
        if not evidence:
            return None
        gains = np.array([own - own[GENERAL] for own in evidence])
        at_least = gains.sum(axis=0) - gains.std(axis=0) * np.sqrt(len(gains))
        return cls(len(gains), n_trials, at_least.tolist(), np.mean(accuracy, axis=0).tolist())
