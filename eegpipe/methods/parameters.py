"""Giving a step the parameters that the user wrote. Those with several values make its grid."""

from collections.abc import Mapping
from difflib import get_close_matches
from typing import Any

import numpy as np
from sklearn.base import BaseEstimator, clone

from eegpipe.core.settings.ranges import expand_range
from eegpipe.models.on_signals import OnSignals
from eegpipe.models.wrapped import unwrapped
from eegpipe.runtime.errors import SettingError, unknown
from eegpipe.runtime.notices import notify
from eegpipe.selection.by_model import SelectByModel

INNER = "estimator__"  # leads to a selector's model, and to the estimator on signals
_HOLD_ARRAYS = ("groups",)  # parameters for which several values are one setting


def set_parameters(
    step: BaseEstimator, written: Mapping[str, object], name_of_step: str
) -> dict[str, list[object]]:
    """Set those that have one value, and return the lists of the others. A later one wins."""
    grid: dict[str, list[object]] = {}
    for name, given in written.items():
        value: Any = expand_range(given)
        is_list = isinstance(value, list | tuple | range | np.ndarray) and name not in _HOLD_ARRAYS
        values = value.tolist() if isinstance(value, np.ndarray) else value
        values = [_or_none(own) for own in values] if is_list else [_or_none(value)]
        if not values:
            raise SettingError(f"The list of values for {name} of {name_of_step} is empty.")
        key = _key_of(step, name, values[0], name_of_step)
        grid.pop(key, None)
        if is_list:
            grid[key] = values
        else:
            step.set_params(**{key: values[0]})
    return grid


def _key_of(step: BaseEstimator, name: str, value: object, name_of_step: str) -> str:
    """skorch, LightGBM and XGBoost take more parameters than they list, so each one is tried."""
    holds_one = isinstance(step, OnSignals | SelectByModel)
    own = unwrapped(step)
    known = own.get_params() if isinstance(own, BaseEstimator) else {}
    key = INNER + name if holds_one and (INNER + name in known or name not in known) else name
    try:
        clone(step).set_params(**{key: value})
    except (ValueError, AttributeError):
        names = dict.fromkeys(k.removeprefix(INNER) if holds_one else k for k in known)
        raise unknown(f"parameter of {name_of_step}:", name, names) from None
    if (
        own is not step
        and key not in known
        and "__" not in key
        and (close := get_close_matches(key, known, 1, 0.8))
    ):
        notify(f"{name_of_step} does not list the parameter {name!r}. Did you mean {close[0]!r}?")
    return key


def _or_none(value: object) -> object:
    return None if isinstance(value, str) and value == "none" else value
