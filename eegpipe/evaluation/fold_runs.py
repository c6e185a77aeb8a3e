"""Running methods over all folds, in parallel. A fold is `Method.fit` and then `predict`."""

from collections.abc import Hashable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from sklearn.exceptions import ConvergenceWarning
from sklearn.pipeline import Pipeline

from eegpipe.core.design.design import Level
from eegpipe.core.design.folds import Fold
from eegpipe.core.design.labelled_first import LabelledFirst
from eegpipe.core.design.rows import IDS, first_rows, group_members
from eegpipe.core.matrix.grouping import design_of
from eegpipe.core.matrix.matrix import FeatureMatrix
from eegpipe.core.settings.sections import Execution
from eegpipe.evaluation.fold_inputs import FoldInputs
from eegpipe.methods.fitted import FittedMethod
from eegpipe.methods.importance import input_weights
from eegpipe.methods.method import Method
from eegpipe.methods.model_outputs import beside_rows
from eegpipe.methods.new_rows import NewRows
from eegpipe.methods.personal.fitting import TooLittleError, personalized
from eegpipe.methods.sensitivity import Probe, extra_losses, pattern_weights
from eegpipe.methods.training_set import LABEL_FREE_STEPS, Setting, TrainingSet
from eegpipe.methods.transforms import Transforms
from eegpipe.methods.tuning import MANY_SETTINGS
from eegpipe.runtime.errors import EegpipeError, InputError
from eegpipe.runtime.notices import watch_for
from eegpipe.runtime.parallel import CRASHED, run_tasks
from eegpipe.runtime.threads import count_jobs
from eegpipe.scoring.hit_counts import trial_numbers
from eegpipe.scoring.regression import BASELINE
from eegpipe.selection import redundancy

# The columns that an evaluation adds to those of the rows.
_RESERVED = ("method", "fold", "leaky", BASELINE)
_TASKS_ON_A_CLUSTER = 128
_FEW_VALUES = 2**22

Run = tuple[Method, np.ndarray]
"""A method, and the labels under which it is scored."""


class Personalizing(NamedTuple):
    """The method that is fitted to each test subject, after each of some `amounts` of trials."""

    method: str
    amounts: tuple[int, ...]
    trials: LabelledFirst

    def scored_rows(self, test: np.ndarray, subject: np.ndarray) -> np.ndarray:
        """Return the later ones of a fold's test rows, subject after subject."""
        later = self.trials.later[test]
        return test[later][np.argsort(pd.factorize(subject)[0][later], kind="stable")]


@dataclass(frozen=True)
class FoldOptions:
    """What is done in each fold.

    Attributes
    ----------
    adapt : bool
        Whether a model gets the test rows, without their labels.
    level : {"subject", "session", "trial"}
        What inner folds keep whole, where the training rows are of one subject.
    every_setting : bool
        Whether each setting is also scored on the test rows, for the optimistic score.
    probabilities : bool
    importance : str or None
        Its kind, or None for none.
    """

    adapt: bool
    level: Level
    every_setting: bool = False
    probabilities: bool = False
    importance: str | None = None
    personalizing: Personalizing | None = None


class Tried(NamedTuple):
    """A setting that was scored on the test rows, and the redundancy of what it selected."""

    setting: Setting
    predicted: np.ndarray
    redundancy: float


@dataclass
class FoldResult:
    """The chosen setting's predictions for windows and trials, and what is known of its fit.

    `losses` has each tested row's extra loss without a group of columns, by (field, name).
    `tried` are the other sizes of the chosen setting. With `every_setting`, `hits` has each
    setting's right windows in each tested trial, and `redundancies` that of what it selected.
    `personalized` has the result on the later trials for each amount of labelled ones. In such a
    result, `too_little` are the subjects whose labelled data left them with the general model.
    """

    table: pd.DataFrame
    trials: pd.DataFrame
    setting: Setting
    tuned: bool
    objective: list[float]
    converged: bool = True
    weights: dict[Hashable, np.ndarray] = field(default_factory=dict)
    losses: dict[tuple[str, str], np.ndarray] = field(default_factory=dict)
    tried: list[Tried] = field(default_factory=list)
    hits: list[np.ndarray] = field(default_factory=list)
    redundancies: list[float] = field(default_factory=list)
    personalized: dict[int, "FoldResult"] = field(default_factory=dict)
    too_little: list[str] = field(default_factory=list)


def run_folds(
    runs: Sequence[Run],
    features: FeatureMatrix,
    folds: Sequence[Fold],
    options: FoldOptions,
    execution: Execution,
) -> list[list[FoldResult]]:
    """Return the result of each fold, for each method with its labels."""
    batches = [runs] if execution.scheduler else _in_batches(runs, features, folds)
    return [
        own for batch in batches for own in _run_batch(batch, features, folds, options, execution)
    ]


def _in_batches(
    runs: Sequence[Run], features: FeatureMatrix, folds: Sequence[Fold]
) -> list[list[Run]]:
    """Logarithms are held while their batch runs, so those of many subsets must take turns."""
    inputs, batches = FoldInputs(features, folds), [list[Run]()]
    held: dict[str, int] = {}
    for method, labels in runs:
        if method.name not in held:
            size = inputs.n_shared_values(method)
            if size and held and sum(held.values()) + size > max(features.values.size, _FEW_VALUES):
                batches.append([])
                held.clear()
            held[method.name] = size
        batches[-1].append((method, labels))
    return batches


def _run_batch(
    runs: Sequence[Run],
    features: FeatureMatrix,
    folds: Sequence[Fold],
    options: FoldOptions,
    execution: Execution,
) -> list[list[FoldResult]]:
    inputs = FoldInputs(features, folds, options.personalizing is not None)
    if not execution.scheduler:
        inputs.prepare([method for method, _ in runs], count_jobs(execution.jobs))
    # A task is a run of folds, since many a fold takes less time than sending it would.
    n_tasks = _TASKS_ON_A_CLUSTER if execution.scheduler else 4 * count_jobs(execution.jobs)
    tasks = []
    for method, labels in runs:
        pieces = len(folds) if method.takes_signals else -(-n_tasks // len(runs))
        parts = np.array_split(np.arange(len(folds)), min(pieces, len(folds)))
        tasks += [(method, labels, part, options) for part in parts]
    done = run_tasks(
        _run_some,
        tasks,
        title="Folds",
        n_jobs=execution.jobs,
        scheduler=execution.scheduler,
        common=(inputs,),
    )
    if any(results is None for results in done):
        raise EegpipeError(f"A fold failed: {CRASHED}. Try --jobs 1, or fewer features.")
    flat = [result for results in done for result in results or ()]
    return [flat[i : i + len(folds)] for i in range(0, len(flat), len(folds))]


def _run_some(
    inputs: FoldInputs,
    method: Method,
    labels: np.ndarray,
    numbers: np.ndarray,
    options: FoldOptions,
) -> list[FoldResult]:
    for_training, for_testing = inputs.rows_for(method, labels)
    results, design = [], design_of(for_training.features)
    for fold in (inputs.folds[number] for number in numbers):
        tested = for_testing.take(fold.test)
        unlabelled = tested if options.adapt else None
        training = TrainingSet(
            for_training.take(fold.train),
            method.task,
            unlabelled,
            options.level,
            design.anew_for(fold.train),
        )
        with watch_for(ConvergenceWarning) as unconverged:
            results.append(_run_fold(method, training, tested, fold, options))
        results[-1].converged = not unconverged
    return results


def _run_fold(
    method: Method, training: TrainingSet, tested: Transforms, fold: Fold, options: FoldOptions
) -> FoldResult:
    test = tested.features
    plan = options.personalizing
    plan = plan if plan and plan.method == method.name else None
    fitted = method.fit(training, calibrate=options.probabilities, rehearse=plan is not None)
    new, trial = NewRows(test, tested.logarithms), trial_numbers(test.rows)
    result = _tested(fitted, new, test.rows, fold.task)
    if plan and (parted := plan.trials.take(fold.test)).later.any():
        result.personalized = {
            n: _personalized(fitted, test, parted, n, fold.task) for n in plan.amounts
        }
    _add_importance(result, options.importance, fitted, training, new, test)

    for setting in method.settings if method.grid or options.every_setting else ():
        on_curve = _on_curve(method, setting, fitted.setting)
        if not (on_curve or options.every_setting):
            continue
        if setting == fitted.setting:
            other, predicted = fitted, result.table["prediction"].to_numpy()
        else:
            warm_start = options.every_setting and len(method.settings) > MANY_SETTINGS
            other = method.fit_at(setting, training, calibrate=False, warm_start=warm_start)
            predicted = other.decide(new)
        result.redundancies.append(_redundancy(other.pipeline, training.features))
        if on_curve:
            result.tried.append(Tried(setting, predicted, result.redundancies[-1]))
        if options.every_setting:
            result.hits.append(np.bincount(trial, predicted == test.labels).astype(np.int32))
    return result


def _tested(fitted: FittedMethod, new: NewRows, rows: pd.DataFrame, task: str) -> FoldResult:
    windows, trial = fitted.predict(new), trial_numbers(rows)
    verdicts = fitted.task.counted(fitted.pool(windows, trial), windows, trial)
    trials = rows[[*IDS, "label"]].iloc[first_rows(trial)].reset_index(drop=True)
    for table in (windows, trials):
        table.insert(0, "task", task)
    return FoldResult(
        beside_rows(rows, windows, *_RESERVED),
        pd.concat([trials, verdicts], axis=1),
        fitted.setting,
        fitted.tuned,
        _objective(fitted.pipeline),
    )


def _personalized(
    fitted: FittedMethod, test: FeatureMatrix, parted: LabelledFirst, n_trials: int, task: str
) -> FoldResult:
    """Each subject gets what `personalize` would make of their first trials, and sees no other."""
    results, too_little = [], []
    for own in group_members(test.rows, ("subject",)):
        if not parted.later[own].any():
            continue
        later, theirs = test[own[parted.later[own]]], fitted
        try:
            if n_trials:
                theirs = personalized(fitted, test[own[parted.turn[own] <= n_trials]])
        except TooLittleError:
            too_little.append(later.rows["subject"].iloc[0])
        results.append(_tested(theirs, NewRows(later), later.rows, task))
    table = pd.concat([result.table for result in results], ignore_index=True)
    trials = pd.concat([result.trials for result in results], ignore_index=True)
    return replace(results[0], table=table, trials=trials, too_little=too_little)


def _add_importance(
    result: FoldResult,
    kind: str | None,
    fitted: FittedMethod,
    training: TrainingSet,
    new: NewRows,
    test: FeatureMatrix,
) -> None:
    steps = fitted.pipeline.steps
    probe = Probe(
        head=[step for name, step in steps if name in LABEL_FREE_STEPS],
        tail=[step for name, step in steps if name not in LABEL_FREE_STEPS],
    )
    if kind == "weights":
        with suppress(InputError):  # not every model has any
            result.weights = input_weights(fitted.pipeline)
    elif kind == "patterns":
        result.weights = pattern_weights(probe, training.scaled(fitted.pipeline))
    elif kind == "permutation":
        # The donors are training rows, since the tested ones may all be of one class.
        tested = test.with_values(np.asarray(new.after(probe.head)))
        for by in ("band", "channel", "feature"):
            each = extra_losses(probe, tested, training.scaled(fitted.pipeline), by)
            result.losses |= {(by, name): losses for name, losses in each}


def _on_curve(method: Method, setting: Setting, chosen: Setting) -> bool:
    return all(value == chosen[name] for name, value in setting.items() if name != method.size)


def _redundancy(pipeline: Pipeline, train: FeatureMatrix) -> float:
    selector = pipeline.named_steps.get("select")
    return (
        redundancy(train.values[:, selector.get_support()])
        if hasattr(selector, "get_support")
        else np.nan
    )


def _objective(pipeline: Pipeline) -> list[float]:
    found = (getattr(step, "objective_", None) for _, step in pipeline.steps)
    histories = [own for own in found if isinstance(own, np.ndarray)]  # LightGBM's is a name
    return max(histories, key=len).tolist() if histories else []
