"""The flags that commands share, and the setting of a study that each one stands for."""

from pathlib import Path
from typing import Annotated, Any

import typer


def _option(name: str, text: str, metavar: str | None = None) -> Any:
    return typer.Option(name, help=text, metavar=metavar, show_default=False)


Inputs = Annotated[
    list[Path],
    typer.Argument(
        metavar="INPUT...",
        help="Recordings, folders, manifests, a public data set, feature files or a study file.",
    ),
]
OutFolder = Annotated[Path, _option("--out", "The folder for the results.", "DIR")]
Debug = Annotated[bool, _option("--debug", "Show the traceback of an error.")]
Jobs = Annotated[int | None, _option("--jobs", "Worker processes. [default: every core]", "N")]
Scheduler = Annotated[str | None, _option("--scheduler", "Run on this Dask cluster.", "ADDRESS")]
Seed = Annotated[int | None, _option("--seed", "Seeds ICA, folds and models. [default: 0]", "N")]
Sfreq = Annotated[float | None, _option("--sfreq", "The rate of tables that state none.", "HZ")]
Unit = Annotated[str | None, _option("--unit", "The files' real unit: uV, mV or V.", "UNIT")]
Channels = Annotated[str | None, _option("--channels", "The EEG to use: F3,F4 or common.", "LIST")]
NoIca = Annotated[bool, _option("--no-ica", "Skip ICA, and so the removal of eye artefacts.")]
Features = Annotated[str | None, _option("--features", "As de,hjorth, or a preset.", "LIST")]
Window = Annotated[float | None, _option("--window", "Window length. [default: 4]", "SECONDS")]
Step = Annotated[
    float | None, _option("--step", "Between windows. [default: no overlap]", "SECONDS")
]
Bands = Annotated[
    str | None, _option("--bands", "standard, seed, seed-iv, iaf or iaf-broad.", "SET")
]
Target = Annotated[str | None, _option("--target", "The column to predict, as arousal.", "COLUMN")]
Model = Annotated[str | None, _option("--model", "One or several, as gfil,grslr,svm.", "NAME")]
Select = Annotated[str | None, _option("--select", "As grmor, udfs, mrmr, pca.", "NAME")]
Protocol = Annotated[str | None, _option("--protocol", "As cross-subject, cross-session.", "NAME")]
Recipe = Annotated[
    str | None, _option("--recipe", "gfil, jcsfe, grslr, grmor or hypergraph.", "NAME")
]
Smooth = Annotated[
    str | None, _option("--smooth", "Inside each trial: lds or moving-average.", "HOW")
]
NFeatures = Annotated[
    str | None, _option("--n-features", "How many to select, as 30 or 10,30.", "N")
]
Adapt = Annotated[
    bool, _option("--adapt", "Use the test subject's or session's unlabelled windows.")
]
Tune = Annotated[bool, _option("--tune", "Tune each model inside the training rows.")]
Optimistic = Annotated[bool, _option("--optimistic", "Also report tuning on the test data.")]
Permutations = Annotated[int | None, _option("--permutations", "Shuffles for a p-value.", "N")]
AllowLeakage = Annotated[bool, _option("--allow-leakage", "Accept a split that cuts trials.")]

_SETTINGS = {
    "recipe": "recipe",
    "smooth": "features.smooth",
    "n_features": "model.n_features",
    "adapt": "model.adapt",
    "tune": "model.tune",
    "optimistic": "evaluation.optimistic",
    "permutations": "evaluation.permutations",
    "allow_leakage": "evaluation.allow_leakage",
    "jobs": "jobs",
    "scheduler": "scheduler",
    "seed": "seed",
    "sfreq": "data.sfreq",
    "unit": "data.unit",
    "channels": "data.channels",
    "no_ica": "preprocess.ica",
    "features": "features.names",
    "window": "features.window",
    "step": "features.step",
    "bands": "features.bands",
    "target": "labels.target",
    "model": "model.name",
    "select": "model.select",
    "protocol": "evaluation.protocol",
}
_LISTS = {"channels", "features", "model", "select", "n_features"}


def settings_from(flags: dict[str, Any]) -> dict[str, Any]:
    """The flags that were given, as keyword arguments of a study."""
    settings: dict[str, Any] = {}
    for flag, place in _SETTINGS.items():
        value = flags.get(flag)
        if value is None or value is False:
            continue
        if flag in _LISTS and value not in ("all", "common"):
            value = [item.strip() for item in value.split(",") if item.strip()]
        table, _, name = place.rpartition(".")
        (settings.setdefault(table, {}) if table else settings)[name] = (
            False if flag == "no_ica" else value
        )
    return settings
