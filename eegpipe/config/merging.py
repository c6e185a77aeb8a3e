"""Laying settings over each other: a recipe, a study file, flags, and an experiment's changes.

What a later layer sets holds everywhere. So it ends a sweep of that setting, and leaves out an
experiment that would change it.
"""

import copy
import functools
from collections.abc import Callable, Iterator, Mapping, Sequence

from eegpipe.core.settings.fields import flat
from eegpipe.core.settings.sections import Settings, Unchecked, merge, parse_settings
from eegpipe.datasets.recognize import DATA_SETS
from eegpipe.runtime.errors import SettingError, listing, unknown
from eegpipe.runtime.notices import notify

FOR_DATA_SETS = "data_sets"
TITLE = "title"

# These hold for a whole run.
_FIXED = (
    *("data.input", "labels.ratings", "evaluation.run", "format_version", "cache", "jobs"),
    *("scheduler", "experiments", "published"),
)


def stacked_settings(
    layers: Sequence[Unchecked], data_set_of: Callable[[list[str]], str | None]
) -> Settings:
    """Return the settings of all the layers, each with its table for the inputs' data set.

    A layer's dotted names, as "model.params.svm.C", come after its tables.
    """
    plain = [
        {k: v for k, v in layer.items() if k != FOR_DATA_SETS and "." not in k} for layer in layers
    ]
    data_set = None
    if any(FOR_DATA_SETS in layer for layer in layers):
        data_set = data_set_of(parse_settings(functools.reduce(merge, plain)).data.input)
    content: Unchecked = {}
    for layer, own in zip(layers, plain, strict=True):
        tables = {name.upper(): table for name, table in layer.get(FOR_DATA_SETS, {}).items()}
        content = laid_over(content, merge(own, tables.get(data_set, {})))
        for key in (key for key in layer if "." in key):
            content = with_setting(content, key, layer[key])
    return parse_settings(content)


def laid_over(base: Unchecked, layer: Unchecked) -> Unchecked:
    """Return `base` with the settings of `layer`, and without what those overrule."""
    given, kept = set(settings_in(layer)), dict(base)
    if isinstance(base.get("sweep"), Mapping):
        kept["sweep"] = {
            key: values for key, values in flat(base["sweep"]) if _setting_of(key) not in given
        }
    if isinstance(experiments := base.get("experiments"), Mapping):
        clashes = {name: given & _changed_by(own) for name, own in experiments.items()}
        kept["experiments"] = {name: own for name, own in experiments.items() if not clashes[name]}
        if (left_out := [name for name in clashes if clashes[name]]) and not _runs_none(layer):
            notify(
                f"The experiment(s) {listing(left_out)} are left out, since they would change "
                f"{listing(sorted(set().union(*clashes.values())))}."
            )
    if "model.name" in given and isinstance(variants := _at(base, "model", "variants"), Mapping):
        names = _as_list(layer["model"]["name"])
        kept = merge(
            kept, {"model": {"variants": {k: v for k, v in variants.items() if k in names}}}
        )
    if _at(base, "labels", "or_own_labels") and _at(layer, "labels", "target") not in (
        None,
        "label",
    ):
        kept = merge(kept, {"labels": {"or_own_labels": False}})
    if isinstance(layer.get("sweep"), Mapping):
        layer = layer | {"sweep": dict(flat(layer["sweep"]))}
    return merge(kept, layer)


def with_setting(base: Unchecked, key: str, value: object) -> Unchecked:
    """Return `base` with one setting, by its dotted name. Its table's other entries stay."""
    first, *inner = key.split(".")
    if first == "sweep" and inner:
        return laid_over(base, {first: {".".join(inner): value}})
    if inner:
        whole = _at(base, first, inner[0])
        value = {inner[0]: _with_entry(copy.deepcopy(whole), inner[1:], value)}
    return laid_over(base, {first: value})


def _with_entry(table: object, path: list[str], value: object) -> object:
    if not path:
        return value
    if isinstance(table, str | list):  # features by name alone, of which one now gets an option
        table = {name: {} for name in ([table] if isinstance(table, str) else table)}
    entries: Unchecked = dict(table) if isinstance(table, Mapping) else {}
    return entries | {path[0]: _with_entry(entries.get(path[0]), path[1:], value)}


def check_layers(content: Unchecked, source: str) -> None:
    """Refuse a wrong table for a data set, also where the inputs are of another."""
    tables = content.get(FOR_DATA_SETS, {})
    if not isinstance(tables, Mapping) or not all(isinstance(t, Mapping) for t in tables.values()):
        raise SettingError(f"{source}: {FOR_DATA_SETS} holds tables, as [data_sets.DEAP.labels].")
    for name, table in tables.items():
        if name.upper() not in DATA_SETS:
            raise SettingError(f"{source}: {unknown('data set', name, DATA_SETS)}")
        refuse_fixed([k for k in settings_in(table) if k in _FIXED[:2]], f"{source}: [{name}]")
        parse_settings(table, f"{source}: for {name}")


def refuse_fixed(keys: Sequence[str], where: str) -> None:
    """Refuse settings that cannot differ within one run."""
    if fixed := [key for key in keys if _setting_of(key) in _FIXED]:
        raise SettingError(f"{where} cannot change {listing(fixed)}. Give it a run of its own.")


def settings_in(layer: Mapping[str, object]) -> Iterator[str]:
    """Yield the names of a layer's settings, as "features.window" and "seed"."""
    for name, value in layer.items():
        if name in Settings.tables() and isinstance(value, Mapping):
            yield from (f"{name}.{key}" for key in value)
        elif name not in (TITLE, "sweep"):
            yield name


def _changed_by(experiment: object) -> set[str]:
    if not isinstance(experiment, Mapping):
        return set()
    swept = flat(sweep) if isinstance(sweep := experiment.get("sweep"), Mapping) else ()
    return {*settings_in(experiment), *(_setting_of(key) for key, _ in swept)}


def _setting_of(key: str) -> str:
    parts = key.split(".")
    return ".".join(parts[: 2 if parts[0] in Settings.tables() else 1])


def _as_list(models: object) -> list[object]:
    if isinstance(models, Mapping):
        return list(models.values())
    return list(models) if isinstance(models, list | tuple) else [models]


def _runs_none(layer: Unchecked) -> bool:
    return "evaluation.run" in settings_in(layer) and layer["evaluation"]["run"] in (None, "none")


def _at(content: Unchecked, table: str, name: str) -> object:
    return content[table].get(name) if isinstance(content.get(table), Mapping) else None
