"""Choosing a protocol, and getting the folds of any splitter."""

import typing
from collections.abc import Iterable
from dataclasses import fields

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from eegpipe.core.design.design import Design, Level
from eegpipe.core.design.folds import Fold, takes_groups
from eegpipe.core.matrix.matrix import FeatureMatrix
from eegpipe.core.settings.idle import Skipped
from eegpipe.core.settings.sections import Settings
from eegpipe.core.settings.steps import Step
from eegpipe.evaluation import protocols
from eegpipe.evaluation.protocols import Protocol
from eegpipe.runtime.errors import SettingError, unknown

PROTOCOLS = {protocol.name: protocol for protocol in Protocol.__subclasses__()}


class Splitter(typing.Protocol):
    """One of eegpipe's protocols, or a cross-validator of scikit-learn."""

    def split(
        self, X: FeatureMatrix, y: ArrayLike | None = None, groups: ArrayLike | None = None
    ) -> Iterable[tuple[np.ndarray, np.ndarray]]:
        """Training and test row numbers for each fold."""


def named_protocol(name: str, settings: Settings) -> Protocol:
    """Return the protocol of that name, with the settings that it takes."""
    if name.lower() not in PROTOCOLS:
        raise unknown("protocol", name, PROTOCOLS)
    kind = PROTOCOLS[name.lower()]
    given = dict(settings.evaluation) | {"random_state": settings.seed}
    own = (field.name for field in fields(kind))
    return kind(**{key: given[key] for key in own if given[key] is not None})


def inner_level(splitter: Splitter | None) -> Level:
    """Return what tuning keeps whole within one subject, so that it asks what the protocol does."""
    return splitter.inner_group if isinstance(splitter, Protocol) else "subject"


def skipped_in(splitter: Splitter | None) -> Skipped:
    """Return the steps of splitting that a protocol has no setting for."""
    steps = {
        "n_splits": Step.COUNTING_FOLDS,
        "test_share": Step.TESTING_A_SHARE,
        "n_repeats": Step.REPEATING_THE_SPLIT,
    }
    why = f"the protocol is {getattr(splitter, 'name', splitter)}"
    return {step: why for name, step in steps.items() if not hasattr(splitter, name)}


def hardest_protocol(rows: pd.DataFrame) -> str:
    """New subjects if there are several, else new sessions, else new trials."""
    if rows["subject"].nunique() > 1:
        return protocols.CrossSubject.name
    return (protocols.CrossSession if rows["session"].nunique() > 1 else protocols.CrossTrial).name


def folds_of(splitter: Splitter, features: FeatureMatrix, design: Design) -> list[Fold]:
    """Return the folds. A splitter that takes groups gets subjects, or else blocks or trials."""
    if isinstance(splitter, Protocol):
        return splitter._checked_folds(design)
    if not hasattr(splitter, "split") or isinstance(splitter, type):
        raise SettingError(f"A protocol is a name or a splitter such as KFold(), not {splitter!r}.")
    choices: list[dict[str, np.ndarray]] = [{}]
    if takes_groups(splitter):
        levels = (design.subject, design.block, design.stretch)
        choices = [{"groups": groups} for groups in levels if groups.any()] or choices
    for groups in choices:
        try:
            splits = list(splitter.split(features, features.labels, **groups))
            return [Fold(*(np.arange(len(features))[side] for side in split)) for split in splits]
        except ValueError as error:
            cause = error
    raise SettingError(f"{splitter!r} cannot split these rows: {cause}") from cause
