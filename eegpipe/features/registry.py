"""Features by name."""

import importlib
import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from enum import Enum, auto
from typing import Any, NamedTuple, TypeVar

from eegpipe.core.settings.presets import PRESETS
from eegpipe.core.settings.provenance import FeatureOptions
from eegpipe.features.plan import Layout, Plan
from eegpipe.runtime.errors import SettingError, unknown

Planner = Callable[..., Plan]
Request = str | Sequence[str] | Mapping[str, Mapping[str, object]]
P = TypeVar("P", bound=Planner)

_TAKES_NO_BANDS = "takes no bands, as it divides the frequencies in its own way. Leave that out."


class Bands(Enum):
    """What frequency bands mean to a feature."""

    ALWAYS = auto()
    """It works in the bands of the study, or in those of its option `bands`."""
    ON_REQUEST = auto()
    """It takes the whole signal, or with the option `bands` the signal of each band."""
    NEVER = auto()
    """It divides the frequencies in a way of its own, and so refuses that option."""


class Feature(NamedTuple):
    """An entry of the bank. With `by_sample`, its columns depend on the length of a window."""

    planner: Planner
    bands: Bands
    by_sample: bool = False


_BUILT_IN: dict[str, Feature] = {}
USER_FEATURES: dict[str, Feature] = {}


def register(name: str, bands: Bands, *, by_sample: bool = False) -> Callable[[P], P]:
    """Add `planner(layout, **options) -> Plan` to the bank."""

    def add(planner: P) -> P:
        _BUILT_IN[name] = Feature(planner, bands, by_sample)
        return planner

    return add


def built_in() -> dict[str, Feature]:
    """Return eegpipe's own features. They bring numba, so cleaning alone never loads them."""
    importlib.import_module("eegpipe.features.families")
    return _BUILT_IN


def _bank() -> dict[str, Feature]:
    return built_in() | USER_FEATURES


def expand(request: Request) -> FeatureOptions:
    """Each requested feature with its options, with presets spelled out and all names checked."""
    if isinstance(request, str):
        request = [name.strip() for name in request.split(",") if name.strip()]
    if not isinstance(request, Mapping):
        request = {name: {} for name in request}
    if not request:
        raise SettingError("No feature was asked for. Name at least one, such as 'de'.")
    features: FeatureOptions = {}
    for asked, given in request.items():
        for name, options in PRESETS.get(asked, {asked: {}}).items():
            own = dict(given or {})
            if asked in PRESETS and not has_bands_unasked(name):
                own.pop("bands", None)  # a preset's bands are for those features that have any
            features[name] = {**features.get(name, {}), **options, **own}
    bank = _bank()
    for name, options in features.items():
        if name not in bank:
            raise unknown("feature", name, [*bank, *PRESETS])
        if "bands" in options and bank[name].bands is Bands.NEVER:
            raise SettingError(f"Feature {name!r} {_TAKES_NO_BANDS}")
        allowed = ["bands", "measures", *list(inspect.signature(bank[name].planner).parameters)[1:]]
        for option in options:
            if option not in allowed:
                raise unknown(f"{name} option", option, allowed)
    return features


def has_bands_unasked(name: str) -> bool:
    """Whether a feature takes the study's bands where it is given none of its own."""
    return _bank()[name].bands is Bands.ALWAYS


def needs_one_length(features: FeatureOptions) -> bool:
    """Whether any of the features has columns for the samples of a window."""
    return any(_bank()[name].by_sample for name in features)


def with_default_options(features: FeatureOptions) -> FeatureOptions:
    """Spell out every option, so that a record does not depend on the defaults of a release."""
    spelled = {}
    for name, given in features.items():
        planner = _bank()[name].planner
        parameters = inspect.signature(planner).parameters.values()
        defaults = {p.name: p.default for p in parameters if p.default is not p.empty}
        # A user's tuple or function would not come back from JSON as it went in.
        plain = {k: v for k, v in defaults.items() if isinstance(v, str | int | float | None)}
        spelled[name] = (plain if name in USER_FEATURES else defaults) | given
    return spelled


def plan_feature(name: str, options: Mapping[str, Any], layout: Layout) -> Plan:
    """The plan of one feature. The options `bands` and `measures` are dealt with here."""
    from eegpipe.features.band_signals import in_each_band  # with numba, as in `built_in`

    feature, options = _bank()[name], dict(options)
    if "bands" in options:
        layout = replace(layout, band_spec=options.pop("bands"), bands_are_own=True)
    measures = options.pop("measures", None)
    try:
        if layout.bands_are_own and feature.bands is Bands.NEVER:
            raise SettingError(_TAKES_NO_BANDS)
        plan = feature.planner(layout, **options)
        if layout.bands_are_own and feature.bands is Bands.ON_REQUEST:
            plan = in_each_band(plan, layout)
        return plan if measures is None else _select_measures(plan, measures)
    except SettingError as error:
        joint = " " if str(error).startswith(("needs", "finds", "compares", "takes")) else ": "
        raise SettingError(f"Feature {name!r}{joint}{error}") from None


def _select_measures(plan: Plan, measures: str | Sequence[str]) -> Plan:
    """Keep some measures. One without its number, as "phase", stands for phase1, phase2..."""
    wanted = {measures} if isinstance(measures, str) else set(measures)
    names = [
        {c.measure, c.measure.rstrip("0123456789")} if c.measure else set() for c in plan.columns
    ]
    for measure in sorted(wanted.difference(*names)):
        raise unknown(
            "measure", measure, dict.fromkeys(c.measure for c in plan.columns if c.measure)
        )
    kept = [i for i, aliases in enumerate(names) if aliases & wanted]
    columns = [plan.columns[i] for i in kept]
    return Plan(columns, lambda block: plan.compute(block).reshape(len(block.x), -1)[:, kept])
