"""The features that a study's methods want."""

from collections.abc import Sequence
from pathlib import Path

from eegpipe.core.settings.sections import Settings
from eegpipe.features.presets import PRESETS
from eegpipe.methods.building import DEFAULT_MODELS
from eegpipe.methods.method import Method
from eegpipe.models import Ensemble
from eegpipe.runtime.notices import notify
from eegpipe.sources.discovery import is_feature_file


def usual_features(methods: Sequence[Method], settings: Settings) -> object:
    """A default model has features of its own. A baseline would leave covariances none."""
    kinds = {type(method.pipeline[-1]) for method in methods}
    if settings.features.names or kinds - {*DEFAULT_MODELS, Ensemble}:
        return settings.features.names or "de"
    if len(kinds) > 1 and not any(is_feature_file(Path(text)) for text in settings.data.input):
        notify("default is scored on the features of default-1. For its own, run it alone.")
    preset = "default-1" if Ensemble in kinds else "default"
    if not settings.features.baseline:
        return preset
    return {name: options for name, options in PRESETS[preset].items() if name != "covariance"}
