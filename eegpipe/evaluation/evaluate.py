"""`evaluate`: audit a study, run its methods over the folds, and score their predictions."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Literal

from eegpipe.core.design.rows import IDS, group_index
from eegpipe.core.design.split import Split
from eegpipe.core.matrix.matrix import FeatureMatrix
from eegpipe.core.settings.causality import obstacles_in, runs_across_trials
from eegpipe.core.settings.fields import seed_of
from eegpipe.core.settings.idle import tell_idle
from eegpipe.core.settings.sections import Settings
from eegpipe.core.settings.steps import Step
from eegpipe.evaluation.audit.check import examine
from eegpipe.evaluation.collect import collect
from eegpipe.evaluation.controls import score_controls
from eegpipe.evaluation.fold_runs import FoldOptions, run_folds
from eegpipe.evaluation.permutation_test import null_scores
from eegpipe.evaluation.personalization import plan_personalizing, score_personalizing
from eegpipe.evaluation.result import Evaluation
from eegpipe.evaluation.splitters import Splitter, inner_level, skipped_in
from eegpipe.evaluation.subsets import Subsets, on_subsets
from eegpipe.evaluation.summary import whole_summary
from eegpipe.io.outputs.names import ON_REQUEST, TABLES
from eegpipe.methods.building import Choice, Params, methods_in
from eegpipe.methods.fitted import ADAPTED, one_class_notices
from eegpipe.methods.method import Method
from eegpipe.methods.own_features import (
    missing_features,
    with_shared_windows,
    without_corrected_covariances,
)
from eegpipe.methods.skipped_steps import skipped_by
from eegpipe.methods.target import with_target
from eegpipe.methods.training_set import learns_from_unlabelled
from eegpipe.methods.variants import Variants
from eegpipe.runtime.errors import SettingError
from eegpipe.runtime.notices import notify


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
    controls: bool = False,
    personalize: int | Sequence[int] = (),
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
        A name, an import path, or any object with `fit` and `predict`; or a list or dict of them
        to compare. A name may carry a selector, as "grmor+svm", or bands, as "grslr:beta/gamma".

        - For classes: "default", "default-1", "gfil", "jcsfe", "grslr", "hypergraph",
          "simple-graph", "fil", "lsr", "sslsr", "lsrg", "rlsr", "sdssfs", "cca", "gscca",
          "graphsc", "transductive-svm", "svm", "libsvm", "rbf-svm", "lda", "logistic", "knn",
          "random-forest".
        - For regression: "default", "ridge", "svr", "knn", "random-forest".
        - For both, on the feature "signal": "eegnet", "shallow-convnet", "tsception".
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
        array of values is tuned over. An object goes by its key in `model`, or by its class.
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
        One of "cross-subject", "subject-holdout", "cross-stimulus", "cross-session",
        "leave-one-session-out", "cross-trial", "leave-one-trial-out", "first-trials" and
        "shuffled-windows", or a splitter of `eegpipe.evaluation` or scikit-learn.
        None is the hardest that the rows allow: cross-subject, else cross-session, else
        cross-trial. A scikit-learn splitter that takes groups is given the subjects, or the
        blocks or trials where the subjects are too few for it.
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
    controls : bool, default=False
        Also score the folds on what should know nothing: the eyes, muscle, the frequencies above
        the low-pass and the baselines. The features must come from a `Study` with this setting,
        since the controls are measured before cleaning.
    personalize : int or list of int, default=()
        Also fit the first model to each test subject's first trials, so many of each class, and
        score it on their later ones. The curve is in the result's `personalization`.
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
    named = protocol if isinstance(protocol, str) else None
    settings = Settings.checked(
        labels={"regression": regression},
        model={
            "name": model,
            "select": select,
            "n_features": n_features,
            "params": params or {},
            "variants": variants or {},
            "class_weight": class_weight,
            "tune": tune,
            "adapt": adapt,
            "align": align,
            "rebalance": rebalance,
        },
        evaluation={
            "protocol": named,
            "permutations": permutations,
            "measure": measure,
            "average": average,
            "probabilities": probabilities,
            "optimistic": optimistic,
            "subsets": subsets or None,
            "importance": importance,
            "controls": controls,
            "personalize": personalize,
            "allow_leakage": allow_leakage,
        },
        seed=seed_of(random_state),
        jobs=n_jobs,
        scheduler=scheduler,
    )
    splitter = None if isinstance(protocol, str) else protocol
    return run_evaluation(with_target(features, target), methods_in(settings), settings, splitter)


def run_evaluation(
    features: FeatureMatrix,
    methods: list[Method],
    settings: Settings,
    splitter: Splitter | None = None,
) -> Evaluation:
    """Do what `evaluate` does. A `splitter` takes the place of the protocol in the settings."""
    scoring, adapt = settings.evaluation, settings.model.adapt
    if scoring.optimistic and settings.labels.regression:
        raise SettingError("optimistic is for classes. Leave it out of a regression.")
    study = examine(features, settings, splitter)
    study.audit.enforce()
    assert study.split is not None
    features, split = study.features, study.split
    _refuse_smoothing_across_folds(features, split)
    if held_back := [
        m.name for m in methods if learns_from_unlabelled(m.pipeline[-1]) and not adapt
    ]:
        notify(f"Without --adapt, {', '.join(held_back)} sees no unlabelled test rows.")

    lacking = [] if settings.features.names else missing_features(methods, features)
    methods = without_corrected_covariances(methods, features)
    skipped = {**skipped_by(methods, settings.model, features), **skipped_in(study.splitter)}
    tell_idle(settings.model, skipped)
    tell_idle(scoring, {step: why for step, why in skipped.items() if isinstance(step, Step)})
    if scoring.subsets:
        methods = on_subsets(methods, features, scoring.subsets)
    for method in methods:  # so that a part which the features lack fails before the work
        method.inputs(features[:1])
    features = with_shared_windows(methods, features)
    options = FoldOptions(
        adapt=adapt,
        level=inner_level(study.splitter),
        every_setting=scoring.optimistic,
        probabilities=scoring.probabilities,
        importance=scoring.importance,
    )
    runs = [(method, features.labels) for method in methods]
    plan = (
        plan_personalizing(methods[0], split, scoring.personalize) if scoring.personalize else None
    )
    results = run_folds(runs, features, split.folds, replace(options, personalizing=plan), settings)
    shuffled = null_scores(methods[0], features, split, options, settings)
    result = collect(methods, results, shuffled, features, split, adapt=adapt)

    doubts = [*lacking, *result.summary["warnings"], *_doubts(result, methods, features)]
    if scoring.controls:
        controls = score_controls(features, split, options, settings, result.summary)
        result.controls, result.summary["controls"] = controls.table, controls.to_dict()
        doubts = [*controls.doubts, *doubts]
    if plan:
        curve = score_personalizing(methods[0], results[0], split, plan, adapt=adapt)
        result.personalization = curve
        result.summary["personalization"] = (
            curve.astype(object).where(curve.notna(), None).to_dict("records")
        )
    for doubt in doubts:
        notify(doubt)
    result.summary = whole_summary(result.summary, study, methods, settings, doubts)
    result.summary["causal"] = not (adapt or obstacles_in(features.provenance))
    result.scores["chance"], result.scores["adapt"] = result.summary["chance"], adapt
    mark_if_leaky(result)
    return result


def mark_if_leaky(result: Evaluation) -> None:
    """Give every table of a result whose split leaks the column `leaky`."""
    for name in (*TABLES, *ON_REQUEST) if result.summary["leaky"] else ():
        getattr(result, name)["leaky"] = True


def _refuse_smoothing_across_folds(features: FeatureMatrix, split: Split) -> None:
    made = features.provenance
    across = made.features and runs_across_trials(made, made.features.smooth)
    if across and split.parts(group_index(features.rows, IDS[:3])):
        raise SettingError(
            "Causal smoothing runs on from one trial to the next, as it does live, and this "
            "protocol would so carry test windows into training. Leave out --smooth, or test on "
            "other sessions or subjects."
        )


def _doubts(result: Evaluation, methods: list[Method], features: FeatureMatrix) -> Iterator[str]:
    # A fold that trains on one class fits nothing, and leaves the column empty.
    if methods[0].rebalances and (unadapted := result.predictions[ADAPTED].eq(False)).any():
        yield from one_class_notices(result.predictions[unadapted])
    if any("channel" in method.subset for method in methods) and features.provenance.cleaning:
        yield (
            "The subsets of channels were referenced and cleaned together with the others. For "
            "what a device with only those would score, run the study with --channels."
        )
