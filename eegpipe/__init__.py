"""Raw EEG files to features to predictions.

Names are imported on first use, so that `import eegpipe` loads neither MNE, scikit-learn nor numba.
"""

import importlib
from typing import TYPE_CHECKING, Any

from eegpipe._version import __version__
from eegpipe.runtime import numba_cache as _numba_cache

if TYPE_CHECKING:
    from eegpipe.core.matrix.matrix import FeatureMatrix
    from eegpipe.core.recording.raw import history
    from eegpipe.core.recording.trials import Trial, find_trials
    from eegpipe.datasets.physionet import download
    from eegpipe.datasets.simulator import simulate
    from eegpipe.evaluation.audit.check import check
    from eegpipe.evaluation.conditions.compare import compare
    from eegpipe.evaluation.evaluate import evaluate
    from eegpipe.features.custom import feature
    from eegpipe.features.extract import extract
    from eegpipe.features.families.hilbert import emd
    from eegpipe.features.smoothing import smooth
    from eegpipe.io.reader import describe, read
    from eegpipe.methods.importance import importance, patterns
    from eegpipe.prediction.predictor import Predictor
    from eegpipe.preprocessing.clean import preprocess
    from eegpipe.runtime.errors import EegpipeError, EegpipeWarning
    from eegpipe.study.demo import demo
    from eegpipe.study.study import Study

__all__ = [
    "EegpipeError",
    "EegpipeWarning",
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

_HOMES = {
    "runtime.errors": ("EegpipeError", "EegpipeWarning"),
    "core.matrix.matrix": ("FeatureMatrix",),
    "core.recording.raw": ("history",),
    "core.recording.trials": ("Trial", "find_trials"),
    "datasets.physionet": ("download",),
    "datasets.simulator": ("simulate",),
    "evaluation.audit.check": ("check",),
    "evaluation.evaluate": ("evaluate",),
    "methods.importance": ("importance", "patterns"),
    "evaluation.conditions.compare": ("compare",),
    "features.custom": ("feature",),
    "features.extract": ("extract",),
    "features.families.hilbert": ("emd",),
    "features.smoothing": ("smooth",),
    "io.reader": ("describe", "read"),
    "preprocessing.clean": ("preprocess",),
    "study.demo": ("demo",),
    "prediction.predictor": ("Predictor",),
    "study.study": ("Study",),
}

if not _numba_cache.has_own_folder():
    _numba_cache.spare_mne_the_compiler()


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(importlib.import_module(f"eegpipe.{module}"), name)
    if name in ("evaluation", "models", "selection", "viz"):
        return importlib.import_module(f"eegpipe.{name}")
    raise AttributeError(f"module 'eegpipe' has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
