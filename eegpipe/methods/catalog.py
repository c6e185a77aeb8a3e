"""Models and selectors by name, with the values that tuning tries."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial

from sklearn.base import BaseEstimator
from sklearn.decomposition import PCA
from sklearn.ensemble import RandomForestClassifier, RandomForestRegressor
from sklearn.linear_model import LogisticRegression
from sklearn.neighbors import KNeighborsClassifier, KNeighborsRegressor
from sklearn.svm import SVC, SVR, LinearSVC

from eegpipe import models, selection
from eegpipe.models.discriminant import ShrinkageLDA
from eegpipe.networks.architectures import ARCHITECTURES
from eegpipe.networks.libraries import require_deep
from eegpipe.networks.network import Network, NetworkClassifier, NetworkRegressor


def _networks(kind: type[Network]) -> dict[str, Callable[[], BaseEstimator]]:
    def network(name: str) -> BaseEstimator:
        require_deep(f"The model {name}")
        return models.OnSignals(kind(name))

    return {name: partial(network, name) for name in ARCHITECTURES}


MODELS: dict[str, Callable[[], BaseEstimator]] = {
    "default": models.MultiView,
    "default-1": models.Ensemble,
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
    "sdssfs": models.SDSSFS,
    "cca": models.CCA,
    "gscca": models.GSCCA,
    "graphsc": models.GraphSC,
    "transductive-svm": models.TransductiveSVM,
    "svm": partial(LinearSVC, dual=False),
    "libsvm": partial(SVC, kernel="linear"),
    "rbf-svm": SVC,
    "lda": ShrinkageLDA,
    "logistic": partial(LogisticRegression, max_iter=1000),
    "knn": partial(KNeighborsClassifier, algorithm="brute"),
    "random-forest": RandomForestClassifier,
    **_networks(NetworkClassifier),
}

REGRESSORS: dict[str, Callable[[], BaseEstimator]] = {
    "default": models.MultiViewRegressor,
    "ridge": models.RidgeRegressor,
    "svr": SVR,
    "knn": partial(KNeighborsRegressor, algorithm="brute"),
    "random-forest": partial(RandomForestRegressor, max_features="sqrt"),
    **_networks(NetworkRegressor),
}

MODELS_FOR = {"classes": MODELS, "ratings": REGRESSORS}

SELECTORS: dict[str, Callable[[], BaseEstimator]] = {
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
    "rpmfs": selection.RPMFS,
    "sdfs": selection.SDFS,
    "pca": PCA,
}

_RIDGE = {"alpha": [10.0, 1e2, 1e3, 1e4, 1e5]}
_GFIL = {"alpha": [0.01, 0.1, 1.0, 10.0]}
_NETWORK = {"learning_rate": [0.002, 0.0005], "dropout": [0.25, 0.5]}
GRIDS: dict[str, Mapping[str, Sequence[object]]] = {
    "default": {"ridge": [0.003, 0.03, 0.3]},
    "default-1": {"ridge": [0.01, 0.1, 1.0]},
    "gfil": _GFIL,
    "fil": _GFIL,
    "jcsfe": {"alpha": [1.0, 16.0], "beta": [4.0, 16.0, 64.0]},
    "grslr": {"sparsity": [1.0, 10.0, 100.0], "graph_weight": [0.01, 1.0]},
    "hypergraph": {"n_neighbors": [2, 5], "n_components": [2, 3, 5]},
    "simple-graph": {"n_neighbors": [2, 5], "n_components": [2, 3, 5]},
    "lsr": _RIDGE,
    "sslsr": _RIDGE,
    "lsrg": _RIDGE,
    "cca": _RIDGE,
    "gscca": {"sparsity": [0.0, 0.03], "group_sparsity": [0.0, 0.03, 0.1]},
    "graphsc": {"sparsity": [0.3, 1.0, 3.0], "C": [0.01, 1.0]},
    "transductive-svm": {"alpha": [0.01, 0.1, 1.0, 10.0]},
    "ridge": _RIDGE,
    "svr": {"C": [0.1, 1.0, 10.0, 100.0]},
    "rlsr": {"alpha": [1.0, 10.0, 100.0, 1000.0]},
    "sdssfs": {"gamma": [1.0, 10.0, 100.0, 1000.0]},
    "svm": {"C": [1e-4, 1e-3, 1e-2, 0.1, 1.0]},
    "libsvm": {"C": [1e-4, 1e-3, 1e-2, 0.1, 1.0]},
    "rbf-svm": {"C": [0.1, 1.0, 10.0, 100.0], "gamma": ["scale", 1e-4, 1e-3, 1e-2]},
    "lda": {"shrinkage": ["auto", 0.1, 0.5, 0.9]},
    "logistic": {"C": [1e-4, 1e-3, 1e-2, 0.1, 1.0, 10.0]},
    "knn": {"n_neighbors": [1, 3, 5]},
    "random-forest": {"min_samples_leaf": [1, 5, 20]},
    **dict.fromkeys(ARCHITECTURES, _NETWORK),
}
