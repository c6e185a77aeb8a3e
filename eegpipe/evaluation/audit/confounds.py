"""Whether the label can be told from something other than the EEG."""

import re
from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from eegpipe.core.design.design import Design
from eegpipe.core.design.rows import FIELDS
from eegpipe.core.design.session_order import in_order_of_time
from eegpipe.core.matrix.matrix import FeatureMatrix
from eegpipe.core.recording.facts import RecordingFacts
from eegpipe.evaluation.audit.circumstance import MADE_ALIKE, Circumstance, gives_away, usual_value
from eegpipe.evaluation.audit.findings import Finding
from eegpipe.evaluation.audit.overview import has_one_label_each
from eegpipe.evaluation.audit.signal_traits import trait_findings
from eegpipe.runtime.errors import listing

_EQUIPMENT = re.compile(
    r"(device|amplifier|amp|headset|cap|system|site|lab|cent(er|re)|hospital)(id)?"
)
_ORDER = re.compile(r"(recording|condition|task|presentation)?order|run|block")
_DRIFT = "Drift and tiredness can pass for the effect; only a counterbalanced order rules that out."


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
    yield from trait_findings(trials, of_trial, design)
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
        if gives_away(found.values[known], among, found.least):
            usual = found.values[known].groupby(table["label"]).agg(found.usual or usual_value)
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
    yield Circumstance("the sampling rate", rates, MADE_ALIKE, lambda hz: f"{float(hz):g} Hz")
    yield Circumstance("the set of channels", channels, MADE_ALIKE, beyond_shared)
    yield Circumstance("the device", of_acquisition("device"), MADE_ALIKE, lambda d: d or "plain")
    cleaning = pd.Series([own.cleaning or None for own in facts], dtype=object)
    yield Circumstance("the cleaning", cleaning, "Give every recording raw, or cleaned alike.")
    for name in _columns_like(_EQUIPMENT, listed):
        yield Circumstance(
            f"the column {name!r}",
            listed[name].dropna().astype(str).reindex(listed.index),
            MADE_ALIKE,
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
        advice = (
            "Counts and spreads grow with it. Use windows of one length and do not aggregate, or "
            'set crop = "equal" under [features].'
        )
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


def _columns_like(pattern: re.Pattern[str], table: pd.DataFrame) -> list[str]:
    return [n for n in table.columns if pattern.fullmatch(re.sub(r"[\W_]", "", str(n).lower()))]


def _early_or_late(place: float) -> str:
    if place < 0.42:
        return "early"
    return "late" if place > 0.58 else "between"
