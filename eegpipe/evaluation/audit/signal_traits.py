"""Whether the signal shows that the classes were recorded or filtered differently."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from eegpipe.core.design.design import Design
from eegpipe.core.recording.equipment_traits import Contrast
from eegpipe.core.recording.facts import RecordingFacts
from eegpipe.evaluation.audit.circumstance import MADE_ALIKE, beats_shuffles
from eegpipe.evaluation.audit.findings import Finding
from eegpipe.evaluation.audit.overview import has_one_label_each

# Twice the area under the ROC curve less 1, for the class that is easiest to tell.
_LEAST_SEPARATION = 0.35
_ON_HUM = "The default notch removes the hum, but not what else differed in the room."
_LEAST_SUBJECTS = 5
_DEEPEST_NOTCH = 6.0  # dB. What a notch leaves below that is too weak to learn from.


@dataclass(frozen=True)
class _Trait:
    """One trait of each trial's recording.

    Attributes
    ----------
    name, advice : str
        For the message.
    level, against : pandas.Series
        In dB; missing where they are not known. The classes must differ in the level and in its
        contrast, since a louder brain or a tense jaw moves only one of the two.
    least_gap : float
        The dB by which they must differ.
    shown : callable
        Puts a contrast into words.
    enough_apart : int
        With so many recordings of each class, a gap that all of them keep needs no test.
    """

    name: str
    level: pd.Series
    against: pd.Series | float
    least_gap: float
    shown: Callable[[float], str]
    advice: str = MADE_ALIKE
    enough_apart: int = 3

    @property
    def contrast(self) -> pd.Series:
        return self.level - self.against


def trait_findings(
    trials: pd.DataFrame, facts: list[RecordingFacts], design: Design
) -> list[Finding]:
    """Warn, once, of the traits that give the label away. `facts` has an entry for each trial."""
    facts, source = _at_their_times(trials, facts)
    known = np.array([own.traits is not None for own in facts])
    trials = trials.assign(source=source)[known].reset_index(drop=True)
    if trials["source"].nunique() < 2:
        return []
    each = _traits([own for own in facts if own.traits], trials["label"].nunique())
    telling = [own for own in each if _tells(own, trials, design)]
    if not telling:
        return []
    named = " and ".join(f"{own.name} ({_by_class(own, trials['label'])})" for own in telling[:2])
    message = (
        f"The label can be told from {named}, so a model may learn the equipment and not the "
        f"brain. {telling[0].advice}"
    )
    return [Finding("warning", "confounds", message)]


def _at_their_times(
    trials: pd.DataFrame, facts: list[RecordingFacts]
) -> tuple[list[RecordingFacts], list[int]]:
    """Where a recording has several labels, a trial has the traits of its own part of it.

    With them comes one number for the trials that share a measurement.
    """
    mixed = trials.groupby("recording")["label"].transform("nunique") > 1
    middles = ((trials["start"] + trials["stop"]) / 2).where(mixed)
    facts = [
        replace(own, traits=own.traits and own.traits.at(middle))
        for own, middle in zip(facts, middles, strict=True)
    ]
    return facts, [id(own.traits) for own in facts]


def _traits(facts: list[RecordingFacts], n_classes: int) -> Iterator[_Trait]:
    traits = [own.traits for own in facts if own.traits]
    rates = pd.Series([own.acquisition.sfreq if own.acquisition else np.inf for own in facts])
    # Where a faster recording rolls off above a slower one's reach, the rate is what differs.
    nyquist = rates.min() / 2
    roll_off = pd.Series([own.roll_off for own in traits]).clip(upper=nyquist)
    yield _Trait(
        "where the spectrum rolls off, as a low-pass filter makes it",
        _in_decibels(roll_off),
        0.0,
        least_gap=_in_decibels(1.1),
        shown=lambda db: "none" if _amount(db) > 0.99 * nyquist else f"{_amount(db):.0f} Hz",
        advice=f"Filter all alike, as with --h-freq {0.6 * roll_off.min():.0f}.",
        enough_apart=2,
    )
    for mains in (50, 60):
        line, around = _series([getattr(own, f"hum_{mains}") for own in traits])
        line = np.maximum(line, around - _DEEPEST_NOTCH)
        yield _Trait(f"the mains hum at {mains} Hz", line, around, 4.0, "{:.0f} dB".format, _ON_HUM)
    floor, brain = _series([own.noise_floor for own in traits])
    floor = floor.where(rates == rates.mode().max())  # at another rate it lies elsewhere
    yield _Trait("the noise floor of the spectrum", floor, brain, 6.0, "{:.0f} dB".format)
    steps = pd.Series([own.resolution for own in traits])
    # Many files are scaled to their own range, so that their steps grow with the EEG.
    least = _in_decibels(1.5 if steps.nunique() <= n_classes else 4.0)
    yield _Trait(
        "the resolution of the samples",
        _in_decibels(steps),
        0.0,
        least,
        lambda db: f"{_amount(db):.2g} µV",
    )


def _tells(trait: _Trait, trials: pd.DataFrame, design: Design) -> bool:
    """Where subjects have several labels, each one's recordings are held against each other."""
    values = pd.DataFrame({"level": trait.level, "contrast": trait.contrast}).dropna()
    trials = trials.loc[values.index]
    if trials["label"].nunique() < 2:
        return False
    if not has_one_label_each(trials):
        values -= values.groupby(trials["subject"]).transform("mean")
    means = values.groupby(trials["label"]).mean()
    lowest, highest = means["contrast"].idxmin(), means["contrast"].idxmax()
    if (means.loc[highest] - means.loc[lowest]).min() < trait.least_gap:
        return False

    low, high = (trials["label"] == label for label in (lowest, highest))
    margin = values["contrast"][high].min() - values["contrast"][low].max()
    n_recordings = min(trials["source"][side].nunique() for side in (low, high))
    if margin >= trait.least_gap and n_recordings >= trait.enough_apart:
        return True
    # A few subjects allow too few shuffles for a small p, also where all of them show the gap.
    low_mean, high_mean = (
        values["contrast"][side].groupby(trials["subject"]).mean() for side in (low, high)
    )
    gaps = (high_mean - low_mean).dropna()
    if len(gaps) >= _LEAST_SUBJECTS and gaps.min() >= trait.least_gap / 4:
        return True
    separation = _separation_by(values["contrast"].round(6), trials["subject"])
    return separation(trials["label"].to_numpy()) >= _LEAST_SEPARATION and beats_shuffles(
        separation, Design(trials, design.began)
    )


def _separation_by(values: pd.Series, subjects: pd.Series) -> Callable[[np.ndarray], float]:
    """By ranks, since the hum of two rooms overlaps widely and still helps a model."""
    level, subject = pd.factorize(values, sort=True)[0], pd.factorize(subjects)[0]
    weights = 1 / np.bincount(subject)[subject]
    weights /= weights.sum()
    at_level = np.bincount(level, weights)
    rank = (at_level.cumsum() - at_level / 2)[level]

    def separation(labels: np.ndarray) -> float:
        label = pd.factorize(labels)[0]
        share = np.bincount(label, weights)
        return float(
            np.max(2 * abs(np.bincount(label, weights * rank) / share - 0.5) / (1 - share))
        )

    return separation


def _by_class(trait: _Trait, labels: pd.Series) -> str:
    """The middle half of each class."""
    quartiles = trait.contrast.groupby(labels).quantile(np.array([0.25, 0.75]), "nearest").unstack()
    ranges = {
        label: " to ".join(dict.fromkeys(map(trait.shown, own)))
        for label, own in quartiles.dropna()[:4].iterrows()
    }
    return "; ".join(f"{label}: {text}" for label, text in ranges.items())


def _series(contrasts: list[Contrast | None]) -> tuple[pd.Series, pd.Series]:
    table = pd.DataFrame([own or Contrast(np.nan, np.nan) for own in contrasts])
    return table["level"], table["against"]


def _in_decibels(amount: Any) -> Any:
    return 20 * np.log10(amount)


def _amount(decibels: float) -> float:
    return 10 ** (decibels / 20)
