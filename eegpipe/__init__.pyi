from . import evaluation as evaluation
from . import models as models
from . import selection as selection
from . import viz as viz
from ._version import __version__
from .core.matrix.matrix import FeatureMatrix
from .core.recording.raw import history
from .core.recording.trials import Trial
from .datasets.physionet import download
from .datasets.simulator import simulate
from .evaluation.audit.check import check
from .evaluation.conditions.compare import compare
from .evaluation.evaluate import evaluate
from .features.custom import feature
from .features.extract import extract
from .features.families.hilbert import emd
from .features.smoothing import smooth
from .features.transformer import FeatureExtractor
from .io.reader import describe, read
from .io.trials import find_trials
from .methods.importance import importance, patterns
from .prediction.predictor import Predictor
from .preprocessing.clean import preprocess
from .runtime.errors import EegpipeError
from .runtime.notices import EegpipeWarning
from .study.demo import demo
from .study.study import Study

__all__ = [
    "EegpipeError",
    "EegpipeWarning",
    "FeatureExtractor",
    "FeatureMatrix",
    "Predictor",
    "Study",
    "Trial",
    "__version__",
    "check",
    "compare",
    "demo",
    "describe",
    "download",
    "emd",
    "evaluate",
    "extract",
    "feature",
    "find_trials",
    "history",
    "importance",
    "patterns",
    "preprocess",
    "read",
    "simulate",
    "smooth",
]
