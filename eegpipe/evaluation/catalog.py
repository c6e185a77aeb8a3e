"""Models and selectors by name, and the pipeline around them."""

from collections.abc import Callable
from functools import partial
from typing import Any

from sklearn.base import clone
from sklearn.decomposition import PCA
from sklearn.ensemble import RandomForestClassifier
from sklearn.linear_model import LogisticRegression
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import Pipeline
from sklearn.svm import LinearSVC

from eegpipe import models, selection
from eegpipe.core.errors import unknown

MODELS: dict[str, Callable[[], Any]] = {
    "default": partial(LogisticRegression, C=0.01, max_iter=1000),
    "gfil": models.GFIL,
    "jcsfe": models.JCSFE,
    "grslr": models.GRSLR,
    "hypergraph": models.HypergraphClassifier,
    "simple-graph": partial(models.HypergraphClassifier, graph="simple"),
    "fil": models.FIL,
    "lsr": models.LSR,
    "sslsr": models.SSLSR,
    "lsrg": models.LSRG,
    "rlsr": models.RLSR,
    "cca": models.CCA,
    "svm": partial(LinearSVC, dual=False),
    "knn": partial(KNeighborsClassifier, algorithm="brute"),
    "random-forest": RandomForestClassifier,
}

SELECTORS: dict[str, Callable[[], Any]] = {
    "grmor": selection.GRMOR,
    "fsor": selection.FSOR,
    "ormr": selection.ORMR,
    "udfs": selection.UDFS,
    "gfil": lambda: selection.SelectByModel(models.GFIL(class_weight="balanced")),
    "grslr": lambda: selection.SelectByModel(models.GRSLR(class_weight="balanced")),
    "relieff": selection.ReliefF,
    "mrmr": selection.MRMR,
    "cmim": selection.CMIM,
    "rfs": selection.RFS,
    "pca": PCA,
}


def build_pipeline(model: Any, select: Any = None, *, n_features: int = 30) -> Pipeline:
    """Scaling, selection and the model, each a name or any scikit-learn estimator."""
    steps = [("center", models.CenterBands())] if model == "default" else []
    steps.append(("scale", models.Standardize()))
    if select is not None:
        size = {"n_features": n_features, "n_components": n_features}
        steps.append(("select", _make("selector", select, SELECTORS, **size)))
    if model in ("hypergraph", "simple-graph"):
        steps.append(("reduce", selection.KernelComponents()))
    return Pipeline([*steps, ("model", _make("model", model, MODELS, class_weight="balanced"))])


def _make(what: str, given: Any, named: dict[str, Callable[[], Any]], **settings: Any) -> Any:
    if not isinstance(given, str):
        return clone(given)
    if given.lower() not in named:
        raise unknown(what, given, named)
    estimator = named[given.lower()]()
    settings = {"random_state": 0, **settings}
    return estimator.set_params(
        **{k: v for k, v in settings.items() if k in estimator.get_params()}
    )
