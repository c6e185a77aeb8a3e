"""The features that a method gets where a study names none, whatever stands beside it.

A default model has a preset of its own, and every other model gets differential entropy. A model on
signals gets the feature `signal`, also where the study names others.
"""

from collections.abc import Sequence
from dataclasses import replace

from eegpipe import models
from eegpipe.core.matrix.matrix import FeatureMatrix
from eegpipe.core.matrix.signal_grid import SIGNAL
from eegpipe.core.settings.presets import PRESETS
from eegpipe.core.settings.provenance import FeatureOptions
from eegpipe.methods.building import DEFAULT_MODELS
from eegpipe.methods.method import Method
from eegpipe.runtime.errors import listing
from eegpipe.runtime.shared_rows import shared


def features_for(
    methods: Sequence[Method], named: FeatureOptions | None, *, corrected: bool
) -> FeatureOptions:
    """Return the features that give each method its own. `corrected` is by a baseline."""
    union: FeatureOptions = {}
    for method in methods:
        for name, options in _own(method, named, corrected=corrected).items():
            # Two presets differ only in the option that leaves out some bands' covariances.
            union[name] = min(union.get(name, options), options, key=len)
    return union


def with_own_features(
    methods: Sequence[Method], named: FeatureOptions | None, features: FeatureMatrix
) -> list[Method]:
    """Return the methods, each limited to its own among what `features_for` had extracted."""
    made = features.provenance.features
    if made is None or made.shipped:  # a data set's own features came in their place
        return list(methods)
    if named and set(features.columns["feature"]) <= named.keys():
        return list(methods)
    by_name: FeatureOptions | None = named and {name: {} for name in named}
    corrected = bool(made.baseline)
    return [replace(own, features=_own(own, by_name, corrected=corrected)) for own in methods]


def with_shared_windows(methods: Sequence[Method], features: FeatureMatrix) -> FeatureMatrix:
    """Return the features so that no fold or worker copies them, if a model takes the signals."""
    if not any(method.takes_signals for method in methods):
        return features
    held_once = features.with_values(features.values)
    held_once.values = shared(features.values)
    return held_once


def without_corrected_covariances(
    methods: Sequence[Method], features: FeatureMatrix
) -> list[Method]:
    """Let a default model's preset, named with a baseline, mean what it does unnamed."""
    made, names = features.provenance.features, list(features.columns["feature"].unique())
    if not (made and made.baseline and {"psd", "covariance"} <= set(names)):
        return list(methods)
    others: FeatureOptions = {name: {} for name in names if name != "covariance"}
    return [replace(method, features=method.features or others) for method in methods]


def missing_features(methods: Sequence[Method], features: FeatureMatrix) -> list[str]:
    """Say for each default model if features that were made before lack its own."""
    made, doubts = features.provenance.features, {}
    if made is None or made.shipped:  # no flag would make others
        return []
    present = set(features.columns["feature"])
    for method in methods:
        preset = _preset_of(method)
        lacking = [n for n in _usual(method, corrected=bool(made.baseline)) if n not in present]
        if preset and lacking and not method.features:
            doubts[preset] = (
                f"The model {method.name} is made for its own features, and these lack "
                f"{listing(lacking)}, so it may score far lower than from the recordings. Make "
                f'them with --features {preset}, or in Python with the features "{preset}".'
            )
    return list(doubts.values())


def _preset_of(method: Method) -> str | None:
    model = method.pipeline[-1]
    if isinstance(model, DEFAULT_MODELS):
        return "default"
    return "default-1" if isinstance(model, models.Ensemble) else None


def _own(method: Method, named: FeatureOptions | None, *, corrected: bool) -> FeatureOptions:
    if method.takes_signals:
        return {SIGNAL: (named or {}).get(SIGNAL, {})}
    if named and method.beside_signals:
        named = {name: options for name, options in named.items() if name != SIGNAL}
    return named or _usual(method, corrected=corrected)


def _usual(method: Method, *, corrected: bool) -> FeatureOptions:
    """A covariance that is corrected by a baseline is no covariance matrix any more."""
    options = PRESETS.get(_preset_of(method) or "", {"de": {}})
    return {name: own for name, own in options.items() if not (corrected and name == "covariance")}
