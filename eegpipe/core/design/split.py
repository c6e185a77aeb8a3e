"""A study's design together with its folds: which rows are tested, and how new they are."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from eegpipe.core.design.design import Design, Grouping
from eegpipe.core.design.folds import Fold, tested_rows


@dataclass(frozen=True)
class Split:
    """The folds of a design."""

    design: Design
    folds: Sequence[Fold]

    @cached_property
    def tested(self) -> np.ndarray:
        """The row numbers of all folds' test rows, in the order of the predictions."""
        return tested_rows(self.folds)

    @cached_property
    def units(self) -> Grouping:
        """The independent unit of each tested row."""
        units = self.design.independent_units(self.tested)
        if units.level != "subject" and self.new_stimuli is not None:
            stimuli = Grouping(self.new_stimuli, "stimulus")
            return min(units, stimuli, key=lambda own: own.numbers.max())
        return units

    @cached_property
    def new_stimuli(self) -> np.ndarray | None:
        """The stimulus of each tested row, if the folds test only stimuli that training lacks.

        The score then speaks of stimuli in general, of which these are a sample.
        """
        stimulus = self.design.stimulus
        if stimulus is None or stimulus.max() == self.design.trial.max() or self.parts(stimulus):
            return None
        return pd.factorize(stimulus[self.tested])[0]

    @property
    def samples(self) -> list[Grouping]:
        """What the tested rows are a sample of: their units, and any new stimuli too."""
        if self.new_stimuli is None or self.units.level != "subject":
            return [self.units]
        return [self.units, Grouping(self.new_stimuli, "stimulus")]

    @property
    def interval_over(self) -> str:
        """The same in words."""
        plurals = (
            "stimuli" if own.level == "stimulus" else f"{own.level}s" for own in self.samples
        )
        return " and ".join(plurals)

    @property
    def tests_known_subjects(self) -> bool:
        """Whether a model is tested on someone whom it was trained on."""
        return self.parts(self.design.subject)

    def parts(self, groups: np.ndarray) -> bool:
        """Whether any fold has rows of one group on both sides."""
        return any(fold.parts(groups) for fold in self.folds)
