"""A study's design together with its folds: which rows are tested, and how new they are."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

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
        return self.design.independent_units(self.tested)

    @property
    def tests_known_subjects(self) -> bool:
        """Whether a model is tested on someone whom it was trained on."""
        return self.parts(self.design.subject)

    def parts(self, groups: np.ndarray) -> bool:
        """Whether any fold has rows of one group on both sides."""
        return any(fold.parts(groups) for fold in self.folds)
