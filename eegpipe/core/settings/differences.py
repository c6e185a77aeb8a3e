"""Comparing two records of how data was made: the one check behind joining and predicting."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from math import inf, isclose

from eegpipe.core.channels import standard_names
from eegpipe.core.settings.fields import MayDiffer, Section
from eegpipe.core.settings.provenance import (
    CleaningPass,
    FeatureRecord,
    Provenance,
    TrialRecord,
    WindowRecord,
)
from eegpipe.core.settings.sections import Cleaning, DataSet, Trials, Windowing
from eegpipe.runtime.errors import InputError, listing
from eegpipe.runtime.notices import notify
from eegpipe.runtime.output import as_stored, shown, to_json

# These options only say which columns there are, and the columns are matched by name.
_CHOOSE_COLUMNS = ("measures", "pairs", "ratios", "orders")
# Other features' columns carry the edges of their one band. These depend on other bands too.
_USE_OTHER_BANDS = ("relative_power", "band_ratio")
# Whole-trial windows whose lengths differ by less than this factor count as alike.
_LENGTH_TOLERANCE = 1.25
_TRIALS = {
    "events": "cut at events",
    "listed": "cut at listed times",
    "annotations": "cut at annotations",
    "whole": "whole recordings",
}
_IAF = {
    "baseline": "from each trial's baseline",
    "recording": "from the whole recording",
    "given": "given as a number",
    "unknown": "of unknown origin",
    None: "not used",
}


@dataclass(frozen=True)
class Difference:
    """One thing that was done otherwise, with both values in words.

    It is not `certain` where one side is unknown, or where it may or may not matter.
    """

    field: str
    expected: str
    given: str
    certain: bool = True


def differences(expected: Provenance, given: Provenance) -> list[Difference]:
    """List each field that changes what a feature means, with both values.

    Reading, the step, the seed and the order of the channels may differ. Which features and
    channels there are is left to the columns, so features are compared where both have them.
    """
    if expected == given:  # as for most recordings of a study
        return []
    found = [
        *_unknown_parts(expected, given),
        *_rate(expected.sfreq, given.sfreq),
        *_cleaning(expected.cleaning, given.cleaning),
    ]
    if expected.windowing and given.windowing:
        smoothed = bool(expected.features and expected.features.smooth)
        found += _windowing(expected.windowing, given.windowing, expected.sfreq, smoothed)
    if expected.joined or given.joined:
        found += _joined_features(expected, given)
    if expected.features and given.features:
        found += _features(expected.features, given.features)
        if expected.trials and given.trials:
            found += _trials(expected.trials, given.trials, expected.features)
        if expected.features.shipped and expected.data_set and given.data_set:
            found += _settings("data", DataSet, expected.data_set, given.data_set)
    return found


def refuse_differences(found: Sequence[Difference], *, name: str, other: str, advice: str) -> None:
    """Raise an InputError for the certain differences of `name` from `other`, and warn of the rest.

    `advice` says how to make the two alike.
    """
    if certain := [difference for difference in found if difference.certain]:
        raise InputError(f"{name}: was not made as {other} was. {describe(certain)} {advice}")
    if found:
        notify(f"may not be comparable with {other}. {describe(found)}", recording=name)


def describe(found: Sequence[Difference]) -> str:
    """Put differences into one sentence."""
    clauses = (f"{d.field}: {d.given} here, and {d.expected} there" for d in found)
    return f"It differs in {'; in '.join(clauses)}."


def _unknown_parts(expected: Provenance, given: Provenance) -> Iterator[Difference]:
    parts = {
        "the sampling rate": (expected.sfreq, given.sfreq),
        "cleaning": (expected.cleaning, given.cleaning),
        "the window": (expected.windowing, given.windowing),
        "the settings of the features": tuple(p.joined or p.features for p in (expected, given)),
    }
    for lacking, words in ((1, ("recorded", "unknown")), (0, ("unknown", "recorded"))):
        fields = [f for f, pair in parts.items() if pair[lacking] is None is not pair[1 - lacking]]
        if fields:
            yield Difference(listing(fields), *words, certain=False)


def _rate(expected: float | None, given: float | None) -> Iterator[Difference]:
    # FIF holds the rate in single precision.
    if expected and given and not isclose(expected, given, rel_tol=1e-6):
        yield Difference("the sampling rate", f"{expected:g} Hz", f"{given:g} Hz")


def _cleaning(
    expected: Sequence[CleaningPass] | None, given: Sequence[CleaningPass] | None
) -> Iterator[Difference]:
    if expected is None or given is None:
        return
    by_publisher = [[step.by_publisher for step in passes] for passes in (expected, given)]
    if by_publisher[0] != by_publisher[1]:
        certain = not any(by_publisher[0] + by_publisher[1])
        yield Difference("cleaning", _times_cleaned(expected), _times_cleaned(given), certain)
        return
    for ours, theirs in zip(expected, given, strict=True):
        if ours.by_publisher:
            continue
        doubtful = [*ours.guessed, *theirs.guessed, *_by_a_former_default(ours, theirs)]
        yield from _settings("preprocess", Cleaning, ours, theirs, doubtful)
        if ours.reference == theirs.reference == "average" and ours.ch_names and theirs.ch_names:
            field = "the channels of the average reference"
            certain = "ch_names" not in ours.guessed + theirs.guessed
            yield from _channels(field, ours.ch_names, theirs.ch_names, certain)
        elif ours.ica and theirs.ica and ours.ch_names and theirs.ch_names:
            yield from _channels("the channels of ICA", ours.ch_names, theirs.ch_names, False)


def _by_a_former_default(ours: CleaningPass, theirs: CleaningPass) -> Iterator[str]:
    """The settings that differ as two versions' defaults do, whose features are much alike."""
    if set(ours.artifacts) ^ set(theirs.artifacts) == {"eye", "blink"}:
        yield "artifacts"
    if {ours.notch, theirs.notch} == {"auto", None}:
        yield "notch"


def _times_cleaned(passes: Sequence[CleaningPass]) -> str:
    names = ["by its publisher" if step.by_publisher else "by eegpipe" for step in passes]
    return f"cleaned {' and again '.join(names)}" if names else "not cleaned"


def _channels(
    field: str, expected: Sequence[str], given: Sequence[str], certain: bool
) -> Iterator[Difference]:
    def in_words(own: Sequence[str], other: Sequence[str]) -> str:
        extra = [name for name in own if name not in other]
        return f"{len(own)} with {listing(extra, limit=4)}" if extra else str(len(own))

    if set(standard_names(expected)) != set(standard_names(given)):
        yield Difference(field, in_words(expected, given), in_words(given, expected), certain)


def _windowing(
    expected: WindowRecord, given: WindowRecord, sfreq: float | None, smoothed: bool
) -> Iterator[Difference]:
    if expected.window and given.window:
        # MNE's epochs include both ends, and so are one sample longer than they were asked to be.
        if sfreq and abs(expected.window - given.window) < 1.5 / sfreq:
            given = given.as_a(WindowRecord, window=expected.window)
        yield from _settings("features", Windowing, expected, given)
        steps = (expected.step or expected.window, given.step or given.window)
        if smoothed and steps[0] != steps[1]:
            field = "features.step, which sets the reach of smoothing"
            yield Difference(field, shown(steps[0]), shown(steps[1]))
        return
    one_is_fixed = bool(expected.window or given.window)
    if expected.lengths is None or given.lengths is None:
        if one_is_fixed:
            windows = (shown(expected.window), shown(given.window))
            yield Difference("features.window", *windows)
        return
    slack = 1.01 if one_is_fixed else _LENGTH_TOLERANCE
    (low, high), (own_low, own_high) = expected.lengths, given.lengths
    if one_is_fixed:
        alike = max(high, own_high) <= slack * min(low, own_low)
    else:
        alike = low <= slack * own_high and own_low <= slack * high
    if not alike:
        field = "the length of the windows"
        yield Difference(field, _seconds(low, high), _seconds(own_low, own_high), one_is_fixed)


def _seconds(low: float, high: float) -> str:
    return f"{low:g} s" if low == high else f"{low:g} to {high:g} s"


def _trials(
    expected: TrialRecord, given: TrialRecord, features: FeatureRecord
) -> Iterator[Difference]:
    if features.aggregate and (expected.source == "whole") != (given.source == "whole"):
        field = "the trials that are aggregated"
        yield Difference(field, _TRIALS[expected.source], _TRIALS[given.source], certain=False)
    if not expected.source == given.source == "events":
        return
    if (features.baseline or features.iaf == "baseline") and expected.baseline != given.baseline:
        both_in_seconds = not any(isinstance(side.baseline, str) for side in (expected, given))
        baselines = (shown(expected.baseline), shown(given.baseline))
        yield Difference("trials.baseline", *baselines, certain=both_in_seconds)
    ends = [side.offset + (side.duration or inf) for side in (expected, given)]
    reaches_outside = given.offset < expected.offset or ends[1] > ends[0]
    if reaches_outside or features.aggregate:
        found = _settings("trials", Trials, expected, given, skipped=("events", "baseline"))
        yield from (replace(difference, certain=False) for difference in found)


def _joined_features(expected: Provenance, given: Provenance) -> Iterator[Difference]:
    """Each of the extractions whose columns were joined needs its like on the other side."""
    ours, theirs = (p.joined or ((p.features,) if p.features else ()) for p in (expected, given))
    for part in ours:
        namesakes = (other for other in theirs if other.names.keys() & part.names.keys())
        yield from min((list(_features(part, other)) for other in namesakes), key=len, default=())


def _features(expected: FeatureRecord, given: FeatureRecord) -> Iterator[Difference]:
    if expected.shipped != given.shipped:
        makers = ("the publisher" if side.shipped else "eegpipe" for side in (expected, given))
        yield Difference("who computed the features", next(makers), next(makers))
        return
    apart = {"names", "bands", "iaf", "altered"}
    apart |= set() if expected.smooth and given.smooth else {"smooth_span", "smooth_only"}
    apart |= set() if expected.aggregate and given.aggregate else {"average"}
    yield from _settings("features", FeatureRecord, expected, given, skipped=apart)
    other_bands = None in (expected.iaf, given.iaf)
    if expected.iaf != given.iaf and (other_bands or "unknown" not in (expected.iaf, given.iaf)):
        yield Difference("the IAF", _IAF[expected.iaf], _IAF[given.iaf], certain=other_bands)
    if expected.altered != given.altered:
        states = ("changed afterwards" if s.altered else "as extracted" for s in (expected, given))
        yield Difference("the values", next(states), next(states), certain=False)
    for name in expected.names.keys() & given.names.keys():
        ours, theirs = ({"bands": side.bands, **side.names[name]} for side in (expected, given))
        yield from _options(name, ours, theirs)


def _options(
    feature: str, expected: Mapping[str, object], given: Mapping[str, object]
) -> Iterator[Difference]:
    base = to_json([feature, expected.get("of")])
    skipped = _CHOOSE_COLUMNS + (() if any(n in base for n in _USE_OTHER_BANDS) else ("bands",))
    for option, value in expected.items():
        if option in given and option not in skipped and not _equal(value, given[option]):
            yield Difference(f"the {option} of {feature}", shown(value), shown(given[option]))


def _settings(
    table: str,
    kind: type[Section],
    expected: Section,
    given: Section,
    guessed: Collection[str] = (),
    skipped: Collection[str] = (),
) -> Iterator[Difference]:
    """Compare every setting that `kind` declares, unless it is marked as free to differ."""
    free = kind.marked(MayDiffer).union(skipped)
    for name in kind.model_fields:
        ours, theirs = getattr(expected, name), getattr(given, name)
        if name not in free and not _equal(ours, theirs):
            yield Difference(f"{table}.{name}", shown(ours), shown(theirs), name not in guessed)


def _equal(first: object, second: object) -> bool:
    """Whether two values are the same once stored, which turns tuples into lists."""
    return as_stored(first) == as_stored(second)
