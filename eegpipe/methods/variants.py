"""A variant is a model under a name of its own, with its own parameters or part of the features."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Self

from eegpipe.methods.catalog import MODELS, REGRESSORS
from eegpipe.methods.column_subsets import Part
from eegpipe.runtime.errors import SettingError

Variants = Mapping[str, Mapping[str, Any]]

# Study files have variants of these names from before a model had them.
_FREE = {"lda", "logistic", "rbf-svm", "eegnet", "shallow-convnet", "tsception"}
_BANDS = ("delta", "theta", "alpha", "beta", "gamma")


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
        if (
            name in variants
            and name.lower() in (MODELS | REGRESSORS).keys() - _FREE
            and model != name
        ):
            raise SettingError(f"The variant {name!r} has the name of another model. Rename it.")
        selector, _, last = model.rpartition("+")
        final, bands = _without_bands(last)
        return cls(_spelled(final), _spelled(selector), bands, on, params, of_selector)


def is_import_path(name: object) -> bool:
    """Whether a name is as "lightgbm.LGBMClassifier" or "my_models:csp", and so not one of ours."""
    return isinstance(name, str) and ("." in name or ":" in name)


def _without_bands(name: str) -> tuple[str, tuple[str, ...]]:
    """A colon comes before bands, unless it is the one between a module and its estimator."""
    first, colon, last = name.rpartition(":")
    names_a_class = "." in first and first.rpartition(".")[2][:1].isupper()
    is_whole_model = first.lower() in MODELS | REGRESSORS or ":" in first or names_a_class
    if not (colon and (is_whole_model or "/" in last or last.lower() in _BANDS)):
        return name, ()
    return first, tuple(filter(None, last.lower().split("/")))


def _spelled(name: str) -> str:
    return name if is_import_path(name) else name.lower()
