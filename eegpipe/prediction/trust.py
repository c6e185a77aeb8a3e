"""Which classes and functions a saved pipeline may hold. Loading it runs no others."""

import importlib
import inspect
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from types import ModuleType
from typing import Any, Self, TypeAlias

from eegpipe.prediction.stored_classes import PACKAGE, own_class
from eegpipe.runtime.importing import imported

Trusted: TypeAlias = type | Callable[..., object] | ModuleType | str

# Plain parts of scikit-learn's own estimators, which skops does not list by itself.
_HOLDERS = (
    *("collections.OrderedDict", "builtins.dict"),
    *("numpy.dtype", "numpy.dtypes.ObjectDType", "sklearn.tree._tree.Tree", "sklearn._loss"),
    *("sklearn.calibration", "sklearn.ensemble._hist_gradient_boosting.predictor"),
    *("sklearn.feature_selection._mutual_info", "sklearn.feature_selection._univariate_selection"),
    *("sklearn.gaussian_process.kernels", "sklearn.metrics._classification"),
    *("sklearn.metrics._dist_metrics", "sklearn.metrics._ranking", "sklearn.metrics._regression"),
    *("sklearn.metrics._scorer", "sklearn.model_selection._split", "sklearn.neighbors._ball_tree"),
    *("sklearn.neighbors._kd_tree", "sklearn.neural_network._stochastic_optimizers"),
)
_LAYERS = ("torch.nn.modules", "torch.nn.functional")
# Who trusts an estimator of one of these libraries also trusts what it keeps its fit in.
_PARTS_OF = {
    "lightgbm": ("lightgbm.basic.Booster",),
    "xgboost": ("xgboost.core.Booster",),
    "skorch": _LAYERS,
    "braindecode": _LAYERS,
}


@dataclass(frozen=True)
class Trust:
    """The full names of classes and functions, and of modules whose own are all trusted."""

    names: frozenset[str]

    @classmethod
    def of(cls, trusted: Iterable[Trusted] | str | type | ModuleType) -> Self:
        """Take what the user names, as objects or by their import paths."""
        each: Any = [trusted] if isinstance(trusted, str | type | ModuleType) else trusted
        named = {_full_name(imported(own) if isinstance(own, str) else own) for own in each}
        parts = (part for name in named for part in _PARTS_OF.get(name.partition(".")[0], ()))
        return cls(frozenset({*named, *parts, *_HOLDERS}))

    def covers(self, name: str) -> bool:
        """Whether a file may hold the class or function of this full name."""
        module, _, last = name.rpartition(".")
        ours = own_class(last) if module.partition(".")[0] == PACKAGE else None
        if name in self.names or (ours and _full_name(ours) == name):
            return True
        if not self._is_inside(name) or "__main__" in module.split(".")[1:]:
            return False
        # A module also holds what it has imported from others, such as os.system.
        try:
            found = getattr(importlib.import_module(module), last)
        except (ImportError, AttributeError):
            return False
        return self._is_inside(f"{getattr(found, '__module__', '')}.{last}")

    def _is_inside(self, name: str) -> bool:
        return any(name.startswith(f"{module}.") for module in self.names)


def packages_to_trust(names: Sequence[str]) -> list[str]:
    """Return the fewest packages that would cover these names. All of torch is seldom needed."""
    packages = dict.fromkeys(name.partition(".")[0] for name in names)
    parts = tuple(part for package in packages for part in _PARTS_OF.get(package, ()))
    others = (name for name in names if not name.startswith(parts))
    return list(dict.fromkeys(name.partition(".")[0] for name in others))


def _full_name(thing: object) -> str:
    if isinstance(thing, ModuleType):
        return thing.__name__
    named = thing if inspect.isclass(thing) or inspect.isroutine(thing) else type(thing)
    return f"{named.__module__}.{named.__name__}"
