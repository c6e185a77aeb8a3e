"""Scoring methods under a protocol."""

from collections.abc import Sequence
from dataclasses import asdict
from importlib.metadata import version
from typing import Literal

import pandas as pd

from eegpipe._version import __version__
from eegpipe.core.matrix.matrix import FeatureMatrix
from eegpipe.evaluation.audit.check import examine
from eegpipe.evaluation.cleaning_summary import CleaningAccount
from eegpipe.evaluation.collect import collect, null_scores
from eegpipe.evaluation.fold_runs import Options, run_folds
from eegpipe.evaluation.result import Evaluation
from eegpipe.evaluation.splitters import Splitter
from eegpipe.evaluation.subsets import Subsets, on_subsets
from eegpipe.io.outputs.names import TABLES
from eegpipe.methods.fitted import ADAPTED, one_class_notice
from eegpipe.methods.importance import KINDS
from eegpipe.methods.method import Choice, Params, build_methods
from eegpipe.methods.task import with_target
from eegpipe.methods.tuning import uses_unlabelled_rows
from eegpipe.methods.variants import Variants
from eegpipe.runtime.errors import SettingError, unknown
from eegpipe.runtime.notices import notify
from eegpipe.scoring.hit_counts import AVERAGES, MEASURES
from eegpipe.selection import redundancy

_TELLING_BASELINE = 0.2


def evaluate(
    features: FeatureMatrix,
    *,
    model: Choice = "default",
    select: Choice = None,
    target: str | None = None,
    regression: bool = False,
    subsets: Subsets | None = None,
    importance: Literal["weights", "patterns", "permutation"] = "weights",
    n_features: int | Sequence[int] = 30,
    params: Params | None = None,
    variants: Variants | None = None,
    class_weight: Literal["balanced"] | None = "balanced",
    tune: bool = False,
    protocol: str | Splitter | None = None,
    adapt: bool = False,
    align: bool = True,
    rebalance: bool = True,
    measure: Literal["balanced_accuracy", "accuracy"] = "balanced_accuracy",
    average: Literal["subjects", "trials", "folds"] = "subjects",
    probabilities: bool = True,
    optimistic: bool = False,
    permutations: int = 0,
    allow_leakage: bool = False,
    random_state: int = 0,
    n_jobs: int | None = None,
    scheduler: str | None = None,
) -> Evaluation:
    """Score models on data that they were not trained on.

    The study is audited first, as by `check`. A *protocol* then splits the rows into *folds*, each
    with training and test rows. Scaling, selection, tuning and the model are fitted on the training
    rows alone, unless `adapt` is set. A *method* is one model, with its selector if it has one.

    The main score is the balanced accuracy, which a model cannot raise by favouring a common class.
    With *recall* the share of a class's windows that were got right, it is::

        mean over classes of (mean over test subjects of recall)

    Parameters
    ----------
    features : FeatureMatrix
        Rows with labels. Those without are left out.
    model : str, estimator, list or dict, default="default"
        A name, or any object with `fit` and `predict`; or a list or dict of them to compare. A
        name may carry a selector, as "grmor+svm", or bands, as "grslr:beta/gamma".

        - For classes: "default", "default-1", "gfil", "jcsfe", "grslr", "hypergraph",
          "simple-graph", "fil", "lsr", "sslsr", "lsrg", "rlsr", "cca", "gscca", "graphsc",
          "transductive-svm", "svm", "libsvm", "knn", "random-forest".
        - For regression: "default", "ridge", "svr", "knn", "random-forest".
    select : str, estimator, list or dict, default=None
        A feature selector to put before each model, or several to compare. The names are "grmor",
        "fsor", "ormr", "udfs", "gfil", "grslr", "relieff", "mrmr", "cmim", "rfs", "rpmfs", "sdfs"
        and "pca". None keeps all features.
    target : str, default=None
        A column of the rows to predict in place of `label`, as "valence".
    regression : bool, default=False
        Predict the labels as numbers. The scores are then r, R² and the mean absolute error.
    subsets : {"feature", "band", "channel"} or dict, default=None
        Also score each method on each of these, or on named lists of features, bands and channels,
        as ``{"headset": ["AF7", "AF8"], "fast": ["beta", "gamma"]}``.
    importance : {"weights", "patterns", "permutation"}, default="weights"
        The `kind` of importance, as for `eegpipe.importance`.
    n_features : int or list of int, default=30
        How many features a named selector keeps. Of several numbers, tuning picks one.
    params : dict, default=None
        Parameters by the name of a model or selector, as ``{"svm": {"C": [0.1, 1]}}``. A list or
        array of values is tuned over.
    variants : dict, default=None
        Further methods by name, as ``{"no-graph": {"model": "grslr", "graph_weight": 0}}``. Beside
        the `model` and its parameters, each may have `on`, a list of the features, bands or
        channels that it gets, and `selector`, the parameters of its selector.
    class_weight : {"balanced", None}, default="balanced"
        Whether named models weigh the classes equally, or with None the rows.
    tune : bool, default=False
        Also tune each named model over its usual grid of values. Tuning stays inside the training
        rows, which it splits into three inner folds.
    protocol : str or splitter, default=None
        One of "cross-subject", "subject-holdout", "cross-session", "leave-one-session-out",
        "cross-trial", "leave-one-trial-out", "first-trials" and "shuffled-windows", or a splitter
        of `eegpipe.evaluation` or scikit-learn. None is the hardest that the rows allow:
        cross-subject, else cross-session, else cross-trial. A scikit-learn splitter that takes
        groups is given the subjects, or the trials where the subjects are too few for it.
    adapt : bool, default=False
        Let the steps see the test rows, without their labels.
    align : bool, default=True
        With `adapt`, standardise and recentre each session on its own.
    rebalance : bool, default=True
        Where sessions are standardised, allow for each new one's mix of classes, and do not
        adapt to one that seems to hold a single class.
    measure : {"balanced_accuracy", "accuracy"}, default="balanced_accuracy"
        What tuning maximises, and what the tables, curves and ranks show.
    average : {"subjects", "trials", "folds"}, default="subjects"
        What counts equally in plain accuracy: each subject, with its windows pooled; each subject,
        and in it each trial; or each fold.
    probabilities : bool, default=True
        Whether to calibrate probabilities, which takes three more fits in each fold.
    optimistic : bool, default=False
        Also score every setting on the test data, and report the best, as the papers do. That
        overstates what new data would give. It is not for a regression.
    permutations : int, default=0
        Rerun the first method this many times with shuffled labels, for a p-value.
    allow_leakage : bool, default=False
        Accept a split that has the same trial, samples or person on both sides. Every output is
        then marked.
    random_state : int, default=0
        Seeds the folds, the models and the permutations.
    n_jobs : int, default=None
        Worker processes. None is one for each core.
    scheduler : str, default=None
        The address of a Dask scheduler, to run on a cluster. None runs on this machine.

    Returns
    -------
    Evaluation
        The scores, predictions and importance, with what the audit found. Print it for a summary.

    Raises
    ------
    EegpipeError
        If a name or setting is unknown, or the audit finds that a score would be meaningless.
        `check` shows all that it finds.

    Examples
    --------
    >>> import numpy as np
    >>> import eegpipe as ep
    >>> X = np.random.default_rng(0).normal(size=(80, 2))
    >>> X[1::2, 1] += 4  # the task raises gamma
    >>> columns = {"feature": "de", "band": ["alpha", "gamma"], "channel": "T7"}
    >>> rows = {"subject": np.repeat([1, 2, 3, 4], 20), "label": ["rest", "task"] * 40}
    >>> fm = ep.FeatureMatrix(X, columns, rows)
    >>> result = ep.evaluate(fm, model="lsr")
    >>> result.summary["protocol"], round(result.summary["balanced_accuracy"], 2)
    ('cross-subject', 0.99)
    """
    for what, given, known in (
        ("kind of importance", importance, KINDS),
        ("measure", measure, MEASURES),
        ("average", average, AVERAGES),
        ("class_weight", class_weight, ("balanced", "none", None)),
    ):
        if given not in known:
            raise unknown(what, given, known)
    if optimistic and regression:
        raise SettingError("optimistic is for classes. Leave it out of a regression.")
    features, aligned = with_target(features, target), adapt and align
    methods = build_methods(
        model,
        select,
        n_features=n_features,
        params=params,
        variants=variants,
        class_weight=class_weight,
        measure=measure,
        tune=tune,
        align=aligned,
        regression=regression,
        random_state=random_state,
    )
    study = examine(
        features,
        protocol,
        aligned=aligned,
        allow_leakage=allow_leakage,
        seed=random_state,
        regression=regression,
    )
    study.audit.enforce()
    features, splitter, folds = study.features, study.splitter, study.folds
    if not adapt and (held_back := [m.name for m in methods if uses_unlabelled_rows(m)]):
        notify(f"Without --adapt, {', '.join(held_back)} sees no unlabelled test rows.")

    inner_group = getattr(splitter, "inner_group", None)
    options = Options(
        adapt,
        inner_group,
        optimistic,
        n_jobs,
        scheduler,
        aligned and rebalance and not regression,
        probabilities,
        importance,
        average,
    )
    methods = on_subsets(methods, features, subsets) if subsets else methods
    for method in methods:  # so that a part which the features lack fails before the work
        method.inputs(features[:1])
    results = run_folds([(method, features.labels) for method in methods], features, folds, options)
    null = pd.DataFrame()
    if permutations:
        null = null_scores(methods[0], features, folds, options, permutations, random_state)
    result = collect(methods, features, folds, results, null, options)

    doubts = []
    if options.rebalance and not (adapted := result.predictions[ADAPTED]).all():
        doubts.append(one_class_notice(result.predictions[~adapted]))
    if result.summary.get("baseline_r", 0) > _TELLING_BASELINE:
        doubts.append(
            f"Knowing only who rates high gives r = {result.summary['baseline_r']:.2f}, "
            "so that is the figure to beat. Read r_within_subjects."
        )
    if any("channel" in method.subset for method in methods) and features.provenance.cleaning:
        doubts.append(
            "The subsets of channels were referenced and cleaned together with the others. For "
            "what a device with only those would score, run the study with --channels."
        )
    for doubt in doubts:
        notify(doubt)

    first = result.summary["methods"][methods[0].name]
    libraries = {name: version(name) for name in ("mne", "numpy", "scipy", "scikit-learn")}
    described = ("features", "window", "step", "smooth", "dropped")
    result.summary = {
        **{name: value for name, value in first.items() if name not in ("objective", "chosen")},
        "protocol": getattr(splitter, "name", type(splitter).__name__),
        "protocol_description": getattr(splitter, "description", repr(splitter)),
        "protocol_parameters": {
            name: value
            for name in ("n_splits", "test_share", "n_repeats")
            if isinstance(value := getattr(splitter, name, None), int | float)
        },
        "adapt": adapt,
        "importance": importance,
        "measure": "mae" if regression else measure,
        "average": average,
        "leaky": study.audit.leaky,
        "simulated": bool(features.info.get("simulated")),
        "warnings": study.audit.warnings + doubts,
        **result.summary,
        "audit": study.audit.to_dict(),
        "seed": random_state,
        "settings": {
            "model": model,
            "select": select,
            "n_features": n_features,
            "params": params,
            "variants": variants,
            "class_weight": class_weight,
            "subsets": subsets,
            "tune": tune,
            "protocol": repr(splitter),
            "align": aligned,
            "rebalance": options.rebalance,
            "permutations": permutations,
        },
        "features": {key: features.info.get(key) for key in described},
        "columns": features.columns["feature"].value_counts(sort=False).to_dict(),
        "bands": _band_edges(features),
        "channels": features.columns[["first", "second"]].stack().dropna().unique().tolist(),
        "cleaning": asdict(CleaningAccount.of(features)),
        "provenance": features.provenance.to_dict(),
        "steps": {method.name: method.outline() for method in methods if not method.subset},
        "versions": {"eegpipe": __version__, **libraries},
    }
    if any(method.size for method in methods):
        result.summary["redundancy"] = redundancy(features.values)
    result.scores["chance"], result.scores["adapt"] = result.summary["chance"], adapt
    for name in TABLES if study.audit.leaky else ():
        getattr(result, name)["leaky"] = True
    return result


def _band_edges(features: FeatureMatrix) -> dict[str, list[float]]:
    """Each band's edges in Hz; none, if features give one name to different edges."""
    parts = features.columns.groupby(["feature", "band"], sort=False)
    bands = parts.agg({"low": "min", "high": "max"}).droplevel(0).reset_index()
    bands = bands.dropna().drop_duplicates()
    if not bands["band"].is_unique:
        return {}
    return {name: [float(low), float(high)] for name, low, high in bands.itertuples(index=False)}
