"""Running one method over all folds, in parallel."""

from collections.abc import Hashable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pandas as pd
from sklearn.exceptions import ConvergenceWarning
from sklearn.model_selection import ParameterGrid
from sklearn.pipeline import Pipeline

from eegpipe.core.design.folds import Fold
from eegpipe.core.matrix.matrix import FeatureMatrix
from eegpipe.methods import model_outputs
from eegpipe.methods.fitted import Judge, judged
from eegpipe.methods.importance import input_weights
from eegpipe.methods.method import LABEL_FREE_STEPS, Method
from eegpipe.methods.precompute import with_shared_work
from eegpipe.methods.sensitivity import Probe, extra_losses, pattern_weights
from eegpipe.methods.tuning import Fit, Setting, best_setting, fit_each
from eegpipe.runtime.errors import EegpipeError, InputError
from eegpipe.runtime.parallel import CRASHED, run_tasks
from eegpipe.runtime.threads import count_jobs
from eegpipe.scoring.hit_counts import trial_numbers
from eegpipe.scoring.regression import BASELINE
from eegpipe.selection import redundancy


@dataclass(frozen=True)
class Options:
    """`every_setting` also scores each setting on the test rows, for the optimistic score."""

    adapt: bool
    inner_group: str | None
    every_setting: bool
    n_jobs: int | None
    scheduler: str | None
    rebalance: bool = False
    probabilities: bool = True
    importance: str | None = "weights"
    average: str = "subjects"


class Tried(NamedTuple):
    """A setting that was scored on the test rows, and the redundancy of what it selected."""

    setting: Setting
    predicted: np.ndarray
    redundancy: float


@dataclass
class FoldResult:
    """The predictions of the chosen setting, and what is known of its fit.

    `losses` has each tested row's extra loss without a group of columns, by (field, name).
    `tried` are the other sizes of the chosen setting. With `every_setting`, `hits` has each
    setting's right windows in each tested trial, and `redundancies` that of what it selected.
    """

    table: pd.DataFrame
    setting: Setting
    weights: dict[Hashable, np.ndarray] = field(default_factory=dict)
    objective: list[float] = field(default_factory=list)
    converged: bool = True
    tried: list[Tried] = field(default_factory=list)
    losses: dict[tuple[str, str], np.ndarray] = field(default_factory=dict)
    hits: np.ndarray = field(default_factory=lambda: np.empty((0, 0), int))
    redundancies: list[float] = field(default_factory=list)


def run_folds(
    runs: Sequence[tuple[Method, np.ndarray]],
    features: FeatureMatrix,
    folds: Sequence[Fold],
    options: Options,
) -> list[list[FoldResult]]:
    """The result of each fold, for each method with its labels."""
    # A task is a run of folds, so that the features are sent a few times and not for each fold.
    n_tasks = 32 if options.scheduler else count_jobs(options.n_jobs) * min(len(runs), 4)
    pieces = -(-n_tasks // len(runs))
    parts = np.array_split(np.arange(len(folds)), min(pieces, len(folds)))
    tasks = [(*run, features, [folds[i] for i in part], options) for run in runs for part in parts]
    done = run_tasks(
        _run_some, tasks, title="Folds", n_jobs=options.n_jobs, scheduler=options.scheduler
    )
    if any(results is None for results in done):
        raise EegpipeError(f"A fold failed: {CRASHED}. Try --jobs 1, or fewer features.")
    flat = [result for results in done for result in results or ()]
    return [flat[i : i + len(folds)] for i in range(0, len(flat), len(folds))]


def _run_some(
    method: Method, labels: np.ndarray, features: FeatureMatrix, folds: list[Fold], options: Options
) -> list[FoldResult]:
    method, features = with_shared_work(
        method, method.inputs(features.with_values(features.values))
    )
    features.rows["label"] = labels
    return [_run_fold(method, features[f.train], features[f.test], f.task, options) for f in folds]


def _run_fold(
    method: Method, train: FeatureMatrix, test: FeatureMatrix, task: str, options: Options
) -> FoldResult:
    with model_outputs.watch_for(ConvergenceWarning) as unconverged:
        chosen = best_setting(method, train, adapt=options.adapt, group=options.inner_group)
        settings = [
            s
            for s in ParameterGrid(method.grid)
            if s == chosen or options.every_setting or _on_curve(method, s, chosen)
        ]
        result, tried, hits, redundancies = None, [], [], []
        trial, labels = trial_numbers(test.rows), test.labels
        fits = fit_each(method, settings, train, test, options.adapt)
        for setting, fit in zip(settings, fits, strict=True):
            if setting == chosen:
                table = _judged(method, chosen, fit, train, test, options)
                predicted = table["prediction"].to_numpy()
                table.insert(0, "task", task)
                table = model_outputs.beside_rows(
                    test.rows, table, "method", "fold", "leaky", BASELINE
                )
                result = FoldResult(table, chosen, objective=_objective(fit.pipeline))
                _add_importance(result, fit, test, options.importance)
            elif options.rebalance:
                predicted = _judged(method, setting, fit, train, test, options)[
                    "prediction"
                ].to_numpy()
            else:
                predicted = fit.pipeline[-1].predict(fit.test)
            redundancies.append(_redundancy(fit.pipeline, train))
            if _on_curve(method, setting, chosen):
                tried.append(Tried(setting, predicted, redundancies[-1]))
            if options.every_setting:
                hits.append(np.bincount(trial, predicted == labels))
    assert result is not None
    result.tried, result.converged = tried, not unconverged
    result.hits, result.redundancies = np.array(hits, dtype=np.int32), redundancies
    return result


def _judged(
    method: Method,
    setting: Setting,
    fit: Fit,
    train: FeatureMatrix,
    test: FeatureMatrix,
    options: Options,
) -> pd.DataFrame:
    """The predictions for the test rows, with their probabilities."""
    fits, judges = [fit], [Judge()]
    if options.rebalance:
        fits += fit_each(method.unadapted(), [setting], train, test, False)
    if options.probabilities or options.rebalance:
        judges = Judge.each_of(fits, adapt=options.adapt, group=options.inner_group)
    return judged(
        [(j, f.pipeline[-1], f.test) for j, f in zip(judges, fits, strict=True)], test.rows
    )


def _on_curve(method: Method, setting: Setting, chosen: Setting) -> bool:
    return all(value == chosen[name] for name, value in setting.items() if name != method.size)


def _redundancy(pipeline: Pipeline, train: FeatureMatrix) -> float:
    selector = pipeline.named_steps.get("select")
    return (
        redundancy(train.values[:, selector.get_support()])
        if hasattr(selector, "get_support")
        else np.nan
    )


def _add_importance(result: FoldResult, fit: Fit, test: FeatureMatrix, kind: str | None) -> None:
    if kind == "weights":
        with suppress(InputError):  # not every model has any
            result.weights = input_weights(fit.pipeline)
    elif kind == "patterns":
        result.weights = pattern_weights(_after_scaling(fit), fit.scaled)
    elif kind == "permutation":
        # The donors are training rows, since the tested ones may all be of one class.
        probe = _after_scaling(fit)
        tested = probe.prepared(test)
        for by in ("band", "channel", "feature"):
            each = extra_losses(probe, tested, fit.scaled, by)
            result.losses |= {(by, name): losses for name, losses in each}


def _after_scaling(fit: Fit) -> Probe:
    head, tail = (
        [s for n, s in fit.pipeline.steps if (n in LABEL_FREE_STEPS) is first]
        for first in (True, False)
    )
    return Probe(head, tail)


def _objective(pipeline: Pipeline) -> list[float]:
    histories = [step.objective_ for _, step in pipeline.steps if hasattr(step, "objective_")]
    return max(histories, key=len).tolist() if histories else []
