"""A variant is a model under a name of its own, with its own parameters or part of the features."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Self

from eegpipe.methods.catalog import MODELS, REGRESSORS
from eegpipe.methods.column_subsets import Part
from eegpipe.runtime.errors import SettingError

Variants = Mapping[str, Mapping[str, Any]]


@dataclass(frozen=True)
class Variant:
    """What a name such as "grmor+svm:beta/gamma", or an entry of `variants`, stands for.

    `params` and `selector_params` are laid over those that the model and selector get by name.
    """

    model: str
    selector: str = ""
    bands: tuple[str, ...] = ()
    on: Part = ()
    params: Mapping[str, object] = field(default_factory=dict)
    selector_params: Mapping[str, object] = field(default_factory=dict)

    @classmethod
    def named(cls, name: str, variants: Variants) -> Self:
        """Look the name up among the variants, or else take it apart."""
        given = variants.get(name, {"model": name})
        params = dict(given) if isinstance(given, Mapping) else {}
        model, on = params.pop("model", None), params.pop("on", ())
        of_selector = params.pop("selector", {})
        if not isinstance(model, str) or not isinstance(of_selector, Mapping):
            raise SettingError(
                f'The variant {name!r} needs its model by name, as {{ model = "grmor+svm", C = 1, '
                "selector = { redundancy = 1 } }."
            )
        if not isinstance(on, str | Mapping) and not (
            isinstance(on, list | tuple) and all(isinstance(part, str) for part in on)
        ):
            raise SettingError(f"The variant {name!r}: `on` lists features, bands or channels.")
        if name in variants and name.lower() in MODELS | REGRESSORS and model != name:
            raise SettingError(f"The variant {name!r} has the name of another model. Rename it.")
        whole, _, bands = model.lower().partition(":")
        selector, _, final = whole.rpartition("+")
        return cls(final, selector, tuple(filter(None, bands.split("/"))), on, params, of_selector)
