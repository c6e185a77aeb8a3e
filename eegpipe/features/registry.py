"""Features by name."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeVar

from eegpipe.core.settings.presets import PRESETS
from eegpipe.core.settings.provenance import FeatureOptions
from eegpipe.features.plan import Layout, Plan
from eegpipe.runtime.errors import SettingError, unknown

Planner = Callable[..., Plan]
Request = str | Sequence[str] | Mapping[str, Mapping[str, object]]
P = TypeVar("P", bound=Planner)

FEATURES: dict[str, Planner] = {}
USER_FEATURES: dict[str, Planner] = {}


def register(name: str) -> Callable[[P], P]:
    """Add `planner(layout, **options) -> Plan` to the bank."""

    def add(planner: P) -> P:
        FEATURES[name] = planner
        return planner

    return add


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
            features[name] = {**features.get(name, {}), **options, **(given or {})}
    planners = FEATURES | USER_FEATURES
    for name, options in features.items():
        if name not in planners:
            raise unknown("feature", name, [*planners, *PRESETS])
        allowed = ["bands", "measures", *list(inspect.signature(planners[name]).parameters)[1:]]
        for option in options:
            if option not in allowed:
                raise unknown(f"{name} option", option, allowed)
    return features


def with_default_options(features: FeatureOptions) -> FeatureOptions:
    """Spell out every option, so that a record does not depend on the defaults of a release."""
    spelled = {}
    for name, given in features.items():
        parameters = inspect.signature((FEATURES | USER_FEATURES)[name]).parameters.values()
        defaults = {p.name: p.default for p in parameters if p.default is not p.empty}
        # A user's tuple or function would not come back from JSON as it went in.
        plain = {k: v for k, v in defaults.items() if isinstance(v, str | int | float | None)}
        spelled[name] = (plain if name in USER_FEATURES else defaults) | given
    return spelled


def plan_feature(name: str, options: Mapping[str, Any], layout: Layout) -> Plan:
    """The plan of one feature. Every feature takes the options `bands` and `measures`."""
    options = dict(options)
    if "bands" in options:
        layout = replace(layout, band_spec=options.pop("bands"))
    measures = options.pop("measures", None)
    try:
        plan = (FEATURES | USER_FEATURES)[name](layout, **options)
        return plan if measures is None else _select_measures(plan, measures)
    except SettingError as error:
        joint = " " if str(error).startswith(("needs", "finds", "compares")) else ": "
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
