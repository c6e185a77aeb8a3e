"""From a study's settings to its methods, its protocol, and the features that those want."""

from collections.abc import Sequence
from pathlib import Path

from eegpipe.core.matrix.matrix import FeatureMatrix
from eegpipe.core.settings.sections import Settings
from eegpipe.evaluation.audit.subjects import with_subjects
from eegpipe.evaluation.protocols import Protocol
from eegpipe.evaluation.splitters import hardest_protocol, named_protocol
from eegpipe.features.presets import PRESETS
from eegpipe.methods.method import DEFAULT_MODELS, Method, build_methods
from eegpipe.models import Ensemble
from eegpipe.runtime.notices import notify
from eegpipe.sources.discovery import is_feature_file


def methods_of(settings: Settings) -> list[Method]:
    """Return the methods that the study compares."""
    model = settings.model
    return build_methods(
        model.name,
        model.select,
        n_features=model.n_features,
        params=model.params,
        variants=model.variants,
        class_weight=model.class_weight,
        measure=settings.evaluation.measure,
        tune=model.tune,
        align=model.adapt and model.align,
        regression=settings.labels.regression,
        random_state=settings.seed,
    )


def protocol_of(settings: Settings) -> Protocol | None:
    """Return the protocol, if the study names one."""
    return _shaped(settings.evaluation.protocol, settings) if settings.evaluation.protocol else None


def hardest_for(features: FeatureMatrix, settings: Settings) -> Protocol:
    """Return the hardest protocol that the labelled rows allow."""
    labelled = features.rows[features.rows["label"].notna()].reset_index(drop=True)
    return _shaped(hardest_protocol(with_subjects(labelled)[0]), settings)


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


def _shaped(name: str, settings: Settings) -> Protocol:
    shape = settings.evaluation.model_dump(include={"n_splits", "test_share", "n_repeats"})
    return named_protocol(name, **shape, random_state=settings.seed)
