"""The record in `summary.json` of how a score was obtained."""

from collections.abc import Mapping
from dataclasses import asdict
from importlib.metadata import version
from typing import Any

from eegpipe._version import __version__
from eegpipe.core.matrix.label_rule import label_rule
from eegpipe.core.matrix.matrix import FeatureMatrix
from eegpipe.core.settings.sections import Settings
from eegpipe.evaluation.audit.check import Examined
from eegpipe.evaluation.audit.split import whole_blocks
from eegpipe.evaluation.cleaning_summary import CleaningAccount
from eegpipe.evaluation.splitters import Splitter
from eegpipe.methods.method import Method
from eegpipe.selection import redundancy


def whole_summary(
    scores: Mapping[str, Any],
    study: Examined,
    methods: list[Method],
    settings: Settings,
    doubts: list[str],
) -> dict[str, Any]:
    """Return the first method's scores, all `scores`, and the record of the run."""
    features, first = study.features, scores["methods"][methods[0].name]
    libraries = {name: version(name) for name in ("mne", "numpy", "scipy", "scikit-learn")}
    summary = {
        **{name: value for name, value in first.items() if name not in ("objective", "chosen")},
        **_of_protocol(study.splitter),
        "keeps_blocks": bool(study.split and whole_blocks(study.split)),
        "adapt": settings.model.adapt,
        "importance": settings.evaluation.importance,
        "measure": methods[0].task.measure,
        "average": settings.evaluation.average,
        "leaky": study.audit.leaky,
        "simulated": bool(features.info.get("simulated")),
        **scores,
        "warnings": study.audit.warnings + doubts,
        "audit": study.audit.to_dict(),
        "seed": settings.seed,
        "settings": _of_settings(settings, study.splitter, methods[0]),
        **_of_features(features),
        "steps": {method.name: method.outline(features) for method in methods if not method.subset},
        "versions": {"eegpipe": __version__, **libraries},
    }
    if rule := label_rule(features).non_default():
        summary["label_rule"] = rule
    if selecting := [method for method in methods if method.size]:
        summary["redundancy"] = redundancy(selecting[0].own_features(features).values)
    return summary


def _of_protocol(splitter: Splitter | None) -> dict[str, object]:
    return {
        "protocol": getattr(splitter, "name", type(splitter).__name__),
        "protocol_description": getattr(splitter, "description", repr(splitter)),
        "protocol_parameters": {
            name: value
            for name in ("n_splits", "test_share", "n_repeats")
            if isinstance(value := getattr(splitter, name, None), int | float)
        },
    }


def _of_settings(settings: Settings, splitter: Splitter | None, first: Method) -> dict[str, object]:
    model = settings.model
    return {
        "model": model.name,
        "select": model.select,
        "n_features": model.n_features,
        "params": model.params or None,
        "variants": model.variants or None,
        "class_weight": model.class_weight,
        "subsets": settings.evaluation.subsets,
        "tune": model.tune,
        "protocol": repr(splitter),
        "align": model.adapt and model.align,
        "rebalance": first.rebalances,
        "on_signals": first.beside_signals,
        "permutations": settings.evaluation.permutations,
    }


def _of_features(features: FeatureMatrix) -> dict[str, object]:
    described = ("features", "window", "step", "smooth", "dropped")
    return {
        "features": {key: features.info.get(key) for key in described},
        "columns": features.columns["feature"].value_counts(sort=False).to_dict(),
        "bands": _band_edges(features),
        "channels": features.columns[["first", "second"]].stack().dropna().unique().tolist(),
        "cleaning": asdict(CleaningAccount.of(features)),
        "provenance": features.provenance.to_dict(),
    }


def _band_edges(features: FeatureMatrix) -> dict[str, list[float]]:
    """Each band's edges in Hz; none, if features give one name to different edges."""
    parts = features.columns.groupby(["feature", "band"], sort=False)
    bands = parts.agg({"low": "min", "high": "max"}).droplevel(0).reset_index()
    bands = bands.dropna().drop_duplicates()
    if not bands["band"].is_unique:
        return {}
    return {name: [float(low), float(high)] for name, low, high in bands.itertuples(index=False)}
