"""Features by name."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeVar

from eegpipe.core.errors import SettingError, unknown
from eegpipe.features.plan import Layout, Plan

Planner = Callable[..., Plan]
Request = str | Sequence[str] | Mapping[str, Mapping[str, Any]]
P = TypeVar("P", bound=Planner)

FEATURES: dict[str, Planner] = {}


def register(name: str) -> Callable[[P], P]:
    """Add `planner(layout, **options) -> Plan` to the bank."""

    def add(planner: P) -> P:
        FEATURES[name] = planner
        return planner

    return add


def expand(request: Request) -> dict[str, dict[str, Any]]:
    """Each requested feature with its options, once all the names are known to exist."""
    if isinstance(request, str):
        request = [name.strip() for name in request.split(",") if name.strip()]
    if not isinstance(request, Mapping):
        request = {name: {} for name in request}
    if not request:
        raise SettingError("No feature was asked for. Name at least one, such as 'de'.")
    features = {name: dict(options or {}) for name, options in request.items()}
    for name, options in features.items():
        if name not in FEATURES:
            raise unknown("feature", name, FEATURES)
        allowed = ["bands", *list(inspect.signature(FEATURES[name]).parameters)[1:]]
        for option in options:
            if option not in allowed:
                raise unknown(f"option of {name!r}:", option, allowed)
    return features


def plan_feature(name: str, options: Mapping[str, Any], layout: Layout) -> Plan:
    """The plan of one feature. Every feature takes the option `bands`."""
    options = dict(options)
    if "bands" in options:
        layout = replace(layout, band_spec=options.pop("bands"))
    try:
        return FEATURES[name](layout, **options)
    except SettingError as error:
        joint = " " if str(error)[0].islower() else ": "
        raise SettingError(f"Feature {name!r}{joint}{error}") from None
