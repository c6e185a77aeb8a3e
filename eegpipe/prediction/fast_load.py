"""Reading a skops dump that holds only eegpipe's own estimators and plain data.

Importing skops imports all of scikit-learn, which takes longer than a prediction. It still writes
every dump, and reads any that holds more. Nothing is imported or called by a name from the file.
"""

import io
import json
import zipfile
from typing import Any

import numpy as np
import sklearn
from sklearn.pipeline import Pipeline

from eegpipe.networks.stored import StoredNet
from eegpipe.prediction.stored_classes import PACKAGE, SCHEMA, own_class

_PROTOCOL = 2
_SEQUENCES = {("ListNode", "list"): list, ("TupleNode", "tuple"): tuple}


class NotPlainError(Exception):
    """The dump holds something that only skops can read."""


def load_plain(dump: bytes) -> Pipeline:
    """Return what `skops.io.loads` would."""
    with zipfile.ZipFile(io.BytesIO(dump)) as archive:
        schema = json.loads(archive.read(SCHEMA))
        if schema.get("protocol") != _PROTOCOL:
            raise NotPlainError
        return _built(schema, archive)


def _built(node: dict[str, Any], archive: zipfile.ZipFile) -> Any:
    loader, module, name = node["__loader__"], node["__module__"], node["__class__"]
    if loader == "JsonNode":
        return json.loads(node["content"])
    if module == "builtins" and (loader, name) in _SEQUENCES:
        return _SEQUENCES[loader, name](_built(item, archive) for item in node["content"])
    if (loader, module, name) == ("DictNode", "builtins", "dict"):
        keys = {(own["__module__"], own["__class__"]) for own in node["key_types"]["content"]}
        if keys <= {("builtins", "str")}:
            return {key: _built(value, archive) for key, value in node["content"].items()}
    if (loader, module, name) == ("NdArrayNode", "numpy", "ndarray"):
        if node["type"] == "numpy":
            return np.load(io.BytesIO(archive.read(node["file"])), allow_pickle=False)
        if len(_built(node["shape"], archive)) == 1:
            return np.fromiter((_built(item, archive) for item in node["content"]), dtype=object)
    if loader == "ObjectNode" and (kind := _class_of(module, name)):
        instance: object = object.__new__(kind)
        state = _built(node["content"], archive)
        if "_sklearn_version" in state:  # nothing here was fitted by scikit-learn
            state["_sklearn_version"] = sklearn.__version__
        getattr(instance, "__setstate__", vars(instance).update)(state)
        return instance
    raise NotPlainError


def _class_of(module: str, name: str) -> type | None:
    if (module, name) == ("sklearn.pipeline", "Pipeline"):
        return Pipeline
    kind = own_class(name) if module.partition(".")[0] == PACKAGE else None
    return None if kind is StoredNet else kind  # whose class the user has to trust
