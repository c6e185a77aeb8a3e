from .ensemble import Ensemble
from .gfil import FIL, GFIL
from .graphsc import GraphSC
from .grslr import GRSLR
from .gscca import GSCCA
from .hypergraph import HypergraphClassifier, HypergraphClustering
from .jcsfe import JCSFE
from .least_squares import CCA, LSR
from .multiview import MultiView, MultiViewRegressor
from .on_signals import OnSignals
from .ridge import RidgeRegressor
from .sdssfs import SDSSFS
from .semi_supervised import LSRG, RLSR, SSLSR
from .standardize import Standardize
from .tangent import TangentSpace
from .transductive_svm import TransductiveSVM

__all__ = [
    "CCA",
    "FIL",
    "GFIL",
    "GRSLR",
    "GSCCA",
    "JCSFE",
    "LSR",
    "LSRG",
    "RLSR",
    "SDSSFS",
    "SSLSR",
    "Ensemble",
    "GraphSC",
    "HypergraphClassifier",
    "HypergraphClustering",
    "MultiView",
    "MultiViewRegressor",
    "OnSignals",
    "RidgeRegressor",
    "Standardize",
    "TangentSpace",
    "TransductiveSVM",
]
