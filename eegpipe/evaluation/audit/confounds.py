"""Whether the label can be told from something other than the EEG."""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from itertools import islice

import numpy as np
import pandas as pd

from eegpipe.core.design.design import Design
from eegpipe.core.design.rows import FIELDS
from eegpipe.core.design.session_order import in_order_of_time
from eegpipe.core.matrix.matrix import FeatureMatrix
from eegpipe.core.recording.facts import RecordingFacts
from eegpipe.evaluation.audit.findings import Finding
from eegpipe.evaluation.audit.overview import has_one_label_each
from eegpipe.runtime.errors import listing

_SHUFFLES, _LEVEL = 399, 0.01
_EQUIPMENT = re.compile(
    r"(device|amplifier|amp|headset|cap|system|site|lab|cent(er|re)|hospital)(id)?"
)
_ORDER = re.compile(r"(recording|condition|task|presentation)?order|run|block")
_MADE_ALIKE = "Check the score within recordings that were made alike."
_DRIFT = "Drift and tiredness can pass for the effect; only a counterbalanced order rules that out."


@dataclass(frozen=True)
class Circumstance:
    """Something about each trial that should say nothing of its label.

    Attributes
    ----------
    name, advice : str
        For the message.
    values : pandas.Series
        Text for a kind, or numbers for an amount; missing where it is not known.
    shown : callable
        Puts a class's usual value into words.
    least : float
        The separation of the classes, from 0 to 1, below which nothing is said.
    harmless : bool
        Whether it cannot reach the model, and so deserves only a note.
    of_order : bool
        Whether it is a place in time. Blocks are then no excuse: they are what makes it tell.
    trials : pandas.DataFrame or None
        The trials that `values` speak of, if those are not just the ones that have rows.
    usual : callable or None
        Gives a class's usual value, if that is not its median or its commonest.
    """

    name: str
    values: pd.Series
    advice: str
    shown: Callable[..., str] = str
    least: float = 0.5
    harmless: bool = False
    of_order: bool = False
    trials: pd.DataFrame | None = None
    usual: Callable[[pd.Series], object] | None = None


def confound_findings(
    features: FeatureMatrix,
    design: Design,
    trials: pd.DataFrame,
    facts: Mapping[str, RecordingFacts],
    lost: pd.DataFrame,
) -> Iterator[Finding]:
    """Find the circumstances that go with the label, far more than shuffled labels would.

    `lost` are the trials that have no window left.
    """
    of_trial = [facts.get(name, RecordingFacts()) for name in trials["recording"]]
    listed = features.rows.iloc[trials["first_row"]].reset_index(drop=True)
    for found in (
        *_equipment(of_trial, listed),
        *_losses(trials, of_trial, lost),
        _length(features, trials),
        *_order(design, trials, of_trial, listed),
    ):
        table = trials if found.trials is None else found.trials
        known = found.values.notna()
        among = Design(table[known], design.began)
        if found.of_order:
            among = Design(trials[known].assign(recording="", trial=trials["number"], start=np.nan))
        if _gives_away(found.values[known], among, found.least):
            usual = found.values[known].groupby(table["label"]).agg(found.usual or _usual)
            classes = "; ".join(f"{k}: {found.shown(value)}" for k, value in usual[:4].items())
            message = f"The label can be told from {found.name} ({classes}). {found.advice}"
            yield Finding("note" if found.harmless else "warning", "confounds", message)


def _equipment(facts: list[RecordingFacts], listed: pd.DataFrame) -> Iterator[Circumstance]:
    def of_acquisition(field: str) -> pd.Series:
        made = (own.acquisition for own in facts)
        return pd.Series([a and str(getattr(a, field)) for a in made], dtype=object)

    channels = of_acquisition("channels")
    sets = [set(names.split()) for names in channels.dropna().unique()]
    shared = set.intersection(*sets) if sets else set()

    def beyond_shared(names: str) -> str:
        extra = listing(sorted(set(names.split()) - shared), limit=3)
        count = len(names.split())
        return f"{count} with {extra}" if extra else str(count)

    rates = of_acquisition("sfreq")
    yield Circumstance("the sampling rate", rates, _MADE_ALIKE, lambda hz: f"{float(hz):g} Hz")
    yield Circumstance("the set of channels", channels, _MADE_ALIKE, beyond_shared)
    yield Circumstance("the device", of_acquisition("device"), _MADE_ALIKE, lambda d: d or "plain")
    cleaning = pd.Series([own.cleaning or None for own in facts], dtype=object)
    yield Circumstance("the cleaning", cleaning, "Give every recording raw, or cleaned alike.")
    for name in _columns_like(_EQUIPMENT, listed):
        yield Circumstance(
            f"the column {name!r}",
            listed[name].dropna().astype(str).reindex(listed.index),
            _MADE_ALIKE,
        )


def _losses(
    trials: pd.DataFrame, facts: list[RecordingFacts], lost: pd.DataFrame
) -> Iterator[Circumstance]:
    advice = "One class has the worse signal, which a model can learn. See quality.csv."
    shares = pd.Series([f.dropped.get(t, 0.0) for f, t in zip(facts, trials["trial"], strict=True)])
    # Flat padding costs each recording its last window, which is a larger share of a short one.
    n_lost = trials["windows"] * shares / (1 - shares)
    dropped = pd.Series([*shares.where((shares >= 0.1) & (n_lost > 1.5), 0.0), *[1.0] * len(lost)])
    fields = list(FIELDS)
    every = pd.concat([trials[fields], lost[fields]], ignore_index=True) if len(lost) else trials
    name = "the share of dropped windows"
    yield Circumstance(name, dropped, advice, "{:.0%}".format, trials=every, usual=pd.Series.mean)
    interpolated = pd.Series([own.interpolated for own in facts], dtype=float)
    name = "the number of channels that cleaning interpolated"
    yield Circumstance(name, interpolated, advice, "{:g}".format, least=0.8)


def _length(features: FeatureMatrix, trials: pd.DataFrame) -> Circumstance:
    """A row shows its trial's length if it spans the trial, or was smoothed over it."""
    name, in_seconds = "the length of the trial", "{:.3g} s".format
    if trials["window"].round(2).nunique() > 1:
        advice = "Counts and spreads grow with it. Use windows of one length, and do not aggregate."
        return Circumstance(name, trials["window"].round(2), advice, in_seconds)
    if features.info.get("smooth"):
        advice = "Longer trials come out smoother. Cut them to one length, or do not smooth."
        return Circumstance(name, trials["seconds"].round(2), advice, in_seconds)
    advice = "The windows all have one length, so the model cannot see it."
    return Circumstance(name, trials["seconds"].round(2), advice, in_seconds, harmless=True)


def _order(
    design: Design, trials: pd.DataFrame, facts: list[RecordingFacts], listed: pd.DataFrame
) -> Iterator[Circumstance]:
    def in_order(name: str, times: pd.Series, within: list[str]) -> Circumstance:
        groups = times.groupby([trials[field] for field in within] or np.zeros(len(trials)))
        place = (groups.rank() - 0.5) / groups.transform("count")
        varies = groups.transform("nunique") > 1
        return Circumstance(
            name, place.where(varies), _DRIFT, _early_or_late, least=0.8, of_order=True
        )

    began = pd.Series([own.acquisition and own.acquisition.began for own in facts], dtype=float)
    if has_one_label_each(trials):
        yield in_order("the order of recording, by the files' dates", began, [])
        return
    place, as_listed, timeless = (own[trials["first_row"]] for own in design.order)
    known_place = pd.Series(place).mask(as_listed | timeless)
    by_dates = trials.groupby(["subject", "session"])["recording"].transform("nunique") > 1
    dated = ", by their numbers or their files' dates" if by_dates.any() else ""
    yield in_order(f"the order of the trials{dated}", known_place, ["subject", "session"])
    sessions = trials["session"].unique().tolist()
    if ordered := in_order_of_time(sessions):
        number = trials["session"].map({name: k for k, name in enumerate(ordered)})
        yield in_order("the order of the sessions", number, ["subject"])
    for name in _columns_like(_ORDER, listed):
        number = pd.to_numeric(listed[name], errors="coerce")
        yield in_order(f"the order in the column {name!r}", number, ["subject", "session"])


def _gives_away(values: pd.Series, design: Design, least: float) -> bool:
    trials = design.rows
    if values.nunique() < 2 or trials["label"].nunique() < 2:
        return False
    is_amount = pd.api.types.is_numeric_dtype(values)
    level, subject = pd.factorize(values, sort=True)[0], pd.factorize(trials["subject"])[0]
    weights = 1 / np.bincount(subject)[subject]
    observed = _separation(level, trials["label"].to_numpy(), weights, is_amount)
    if observed < least - 1e-9:
        return False
    # Equipment that goes with the classes one to one needs no test, however few the recordings.
    one_to_one = (values.groupby(trials["label"]).nunique() == 1).all()
    if one_to_one and not is_amount:
        return True
    shuffles = islice(design.permutations(np.random.default_rng(0)), _SHUFFLES)
    null = np.array([_separation(level, labels, weights, is_amount) for labels in shuffles])
    return bool((1 + np.sum(null >= observed - 1e-9)) / (1 + _SHUFFLES) <= _LEVEL)


def _separation(level: np.ndarray, labels: np.ndarray, weights: np.ndarray, ordered: bool) -> float:
    """Sensitivity + specificity - 1 of the best rule for the class that is easiest to tell.

    The rule is a threshold if the levels are ordered, and else any set of them.
    """
    label = pd.factorize(labels)[0]
    own = np.zeros((label.max() + 1, level.max() + 1))
    np.add.at(own, (label, level), weights)
    others = own.sum(axis=0) - own
    gaps = own / own.sum(axis=1, keepdims=True) - others / others.sum(axis=1, keepdims=True)
    return float(
        np.abs(gaps.cumsum(axis=1)).max() if ordered else gaps.clip(min=0).sum(axis=1).max()
    )


def _columns_like(pattern: re.Pattern[str], table: pd.DataFrame) -> list[str]:
    return [n for n in table.columns if pattern.fullmatch(re.sub(r"[\W_]", "", str(n).lower()))]


def _usual(values: pd.Series) -> object:
    is_amount = pd.api.types.is_numeric_dtype(values)
    return values.median() if is_amount else Counter(values).most_common(1)[0][0]


def _early_or_late(place: float) -> str:
    if place < 0.42:
        return "early"
    return "late" if place > 0.58 else "between"
