"""The names under which a saved pipeline holds eegpipe's own classes.

skops records the module of each object. A pipeline file says just "eegpipe" there, and the class is
found by its name, so that a class can move without a new version of the format.
"""

import io
import json
import zipfile
from collections.abc import Callable
from typing import Any

from eegpipe import models, selection
from eegpipe.features.transformer import FeatureExtractor
from eegpipe.models.discriminant import ShrinkageLDA
from eegpipe.models.views import View
from eegpipe.models.wrapped import AsArray, WrappedClassifier, WrappedRegressor, WrappedSelector
from eegpipe.networks.network import NetworkClassifier, NetworkRegressor
from eegpipe.networks.stored import StoredNet, StoredTensor

PACKAGE = "eegpipe"
SCHEMA = "schema.json"  # skops' tree of objects

_INNER = {
    own.__name__: own
    for own in (
        *(View, AsArray, WrappedClassifier, WrappedRegressor, WrappedSelector, ShrinkageLDA),
        *(FeatureExtractor, NetworkClassifier, NetworkRegressor, StoredNet, StoredTensor),
    )
}


def own_class(name: str) -> type | None:
    """Return eegpipe's class of this name. One that is renamed keeps its old name here too."""
    for package in (models, selection):
        if name in package.__all__ and isinstance(own := getattr(package, name), type):
            return own
    return _INNER.get(name)


def without_modules(dump: bytes) -> bytes:
    """Return a skops dump in which eegpipe's classes go by their names alone."""
    return _with_modules(dump, lambda own: PACKAGE)


def with_current_modules(dump: bytes) -> bytes:
    """Return a dump that skops can load, whichever module of eegpipe it named for a class."""
    return _with_modules(dump, lambda own: own.__module__)


def nodes_of(dump: bytes) -> list[dict[str, Any]]:
    """Return every node of a dump's tree, and every dict of attributes in it."""
    nodes: list[dict[str, Any]] = []

    def keep(node: dict[str, Any]) -> dict[str, Any]:
        nodes.append(node)
        return node

    with zipfile.ZipFile(io.BytesIO(dump)) as archive:
        json.loads(archive.read(SCHEMA), object_hook=keep)
    return nodes


def _with_modules(dump: bytes, module_of: Callable[[type], str]) -> bytes:
    def rehome(node: dict[str, object]) -> dict[str, object]:
        module, name = node.get("__module__"), node.get("__class__")
        in_eegpipe = isinstance(module, str) and module.partition(".")[0] == PACKAGE
        if in_eegpipe and isinstance(name, str) and (own := own_class(name)):
            node |= {"__module__": module_of(own), "__class__": own.__name__}
        return node

    rewritten = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(dump)) as source, zipfile.ZipFile(rewritten, "w") as target:
        for member in source.namelist():
            content = source.read(member)
            if member == SCHEMA:
                content = json.dumps(json.loads(content, object_hook=rehome)).encode()
            target.writestr(member, content)
    return rewritten.getvalue()
