"""A user's skorch network as plain data, for a saved pipeline.

skorch would put a pickle into the file, and loading a pickle can run any code. Here a network is
its class, its plain settings, its torch module and that module's weights.
"""

import copy
import importlib
import pkgutil
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from sklearn.base import BaseEstimator

from eegpipe.models.own_code import is_skorch
from eegpipe.runtime.errors import InputError

NET_CLASS = "skorch_class"
# These would make skorch look for a GPU, or compile, where the pipeline is only to predict.
_OF_THE_MACHINE = ("device", "compile", "torch_load_kwargs")


@dataclass
class StoredTensor:
    """A tensor inside a torch module."""

    values: np.ndarray
    is_parameter: bool


@dataclass
class StoredNet:
    """What it takes to predict. Callbacks and the optimiser are left out, as training is over."""

    skorch_class: str
    settings: dict[str, Any]
    weights: dict[str, np.ndarray] | None


def as_plain_data(step: Any) -> Any:
    """Return the step with a `StoredNet` in place of each network. The step stays as it is."""
    return _replaced(step, _stored)


def rebuilt(step: Any, is_trusted: Callable[[str], bool]) -> Any:
    """Undo `as_plain_data`. The class of a network has to be one that the user trusts."""

    def rebuild(part: Any) -> Any:
        if not isinstance(part, StoredTensor | StoredNet):
            return part
        import torch

        from eegpipe.networks.training import with_weights

        if isinstance(part, StoredTensor):
            tensor = torch.tensor(part.values)
            return torch.nn.Parameter(tensor) if part.is_parameter else tensor
        module, _, name = part.skorch_class.rpartition(".")
        kind = (
            getattr(importlib.import_module(module), name)
            if is_trusted(part.skorch_class)
            else None
        )
        if not (isinstance(kind, type) and is_skorch(kind)):
            raise InputError(f"{part.skorch_class} is no network of skorch that is trusted.")
        settings = _replaced(part.settings, rebuild)
        for called in (settings[name] for name in ("module", "criterion") if name in settings):
            made = called if isinstance(called, type) else type(called)
            if not issubclass(made, str | torch.nn.Module):  # braindecode's go by name too
                raise InputError(
                    f"{part.skorch_class} holds {called!r} in place of a torch module."
                )
        net = kind(**settings)
        if part.weights is not None:
            with_weights(net.initialize().module_, part.weights)
        return net

    return _replaced(step, rebuild)


def _stored(part: Any) -> Any:
    if _is_of_torch(part, "Tensor"):
        return StoredTensor(part.detach().cpu().numpy(), _is_of_torch(part, "Parameter"))
    if isinstance(part, type) or not is_skorch(part):
        return part
    from eegpipe.networks.training import weights_of

    settings = {
        name: value
        for name, value in part.get_params(deep=False).items()
        if _is_needed(name, value) and name in vars(part)
    }
    if hasattr(part.module, "get_config") and not isinstance(part.module, type):
        settings |= _made_anew(part.module)
    kind = f"{type(part).__module__}.{type(part).__name__}"
    weights = weights_of(part.module_) if part.initialized_ else None
    return StoredNet(kind, _replaced(settings, _stored), weights)


def _made_anew(module: Any) -> dict[str, Any]:
    """torch stores some of braindecode's modules only as weights, and they know their arguments."""
    settings = {"module": type(module)}
    for name, value in module.get_config().items():
        is_class = isinstance(value, str) and value.startswith(("torch.", "braindecode."))
        settings[f"module__{name}"] = pkgutil.resolve_name(value) if is_class else value
    return settings


def _is_needed(name: str, value: object) -> bool:
    if name.partition("__")[0] in ("module", "criterion", "predict_nonlinearity"):
        return True
    is_setting = not name.startswith("_") and not name.endswith("_") and "__" not in name
    return (
        is_setting and name not in _OF_THE_MACHINE and isinstance(value, str | int | float | None)
    )


def _is_of_torch(part: object, name: str) -> bool:
    """Without importing torch, which a pipeline that has no network must do without."""
    kinds = type(part).__mro__
    return any(kind.__name__ == name and kind.__module__.startswith("torch") for kind in kinds)


def _replaced(whole: Any, replace: Callable[[Any], Any]) -> Any:
    """Return `whole` with its parts replaced, in estimators, torch modules and containers."""
    if (new := replace(whole)) is not whole:
        return new
    if type(whole) in (list, tuple):
        parts = [_replaced(part, replace) for part in whole]
        return (
            whole if all(a is b for a, b in zip(parts, whole, strict=True)) else type(whole)(parts)
        )
    is_holder = isinstance(whole, BaseEstimator) or _is_of_torch(whole, "Module")
    if not (is_holder or isinstance(whole, dict)):
        return whole
    held = vars(whole) if is_holder else whole
    changed = {key: new for key, old in held.items() if (new := _replaced(old, replace)) is not old}
    if not changed:
        return whole
    new = copy.copy(whole)
    (vars(new) if is_holder else new).update(changed)
    return new
