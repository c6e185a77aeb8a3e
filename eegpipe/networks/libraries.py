"""Importing braindecode, which the extra `deep` brings, when a network is first needed."""

import importlib
import importlib.util
import warnings
from types import ModuleType

from eegpipe.core.private_apis import leave_out_compiled_torchaudio
from eegpipe.runtime.errors import missing_extra


def require_deep(purpose: str) -> None:
    """Say early that the extra is missing, without the seconds that importing it takes."""
    for package in ("torch", "braindecode", "skorch"):
        if importlib.util.find_spec(package) is None:
            raise missing_extra(package, extra="deep", purpose=purpose)


def braindecode_models() -> ModuleType:
    """Return the module `braindecode.models`.

    braindecode imports torchaudio, whose build on PyPI fails to load beside a torch without CUDA.
    Its compiled part is of no use to these networks.
    """
    require_deep("A network")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # they are about the dozens of its other networks
        try:
            importlib.import_module("torchaudio")
        except OSError:
            leave_out_compiled_torchaudio()
        return importlib.import_module("braindecode.models")
