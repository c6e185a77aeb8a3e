"""From the results of all folds to an Evaluation."""

from collections import Counter
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd

from eegpipe.core.design.folds import Fold
from eegpipe.core.design.permutation import shuffled_labels
from eegpipe.core.matrix.matrix import FeatureMatrix
from eegpipe.evaluation import result_tables
from eegpipe.evaluation.fold_runs import FoldResult, Options, run_folds
from eegpipe.evaluation.result import Evaluation
from eegpipe.evaluation.subsets import subset_table
from eegpipe.evaluation.sweeps import MEANS, SWEEP_MEANS, SWEEPS, break_down, stacked
from eegpipe.methods.calibration import calibration_error
from eegpipe.methods.method import Method
from eegpipe.runtime.notices import notify
from eegpipe.scoring import method_tests, metrics, subject_scores
from eegpipe.scoring import regression as ratings
from eegpipe.scoring.chance import chance_level, majority_hits
from eegpipe.scoring.intervals import Sample, confidence_interval

_LEVEL = 0.05
_CASE_COLUMNS = [
    *("method", "subject", "task", "balanced_accuracy", "accuracy", "f1", "trial_accuracy"),
    *("majority", "windows", "n_classes"),
]


def null_scores(
    method: Method,
    features: FeatureMatrix,
    folds: list[Fold],
    options: Options,
    count: int,
    seed: int,
) -> pd.DataFrame:
    """Return the scores of `count` reruns with shuffled labels. The first column is tested."""
    shuffles = islice(shuffled_labels(features.rows, np.random.default_rng(seed)), count)
    runs = [(method, labels) for labels in shuffles]
    quick = replace(options, every_setting=False, probabilities=False, importance=None)
    known, scores = options.adapt or _tests_known_subjects(features.rows, folds), []
    for results in run_folds(runs, features, folds, quick):
        table = result_tables.prediction_table(method, results)
        predicted = table["prediction"].to_numpy()
        score = result_tables.score_of(method, table, predicted, within_subjects=known)
        if method.regresses:
            scores.append({"r": score})
        else:
            accuracy = result_tables.accuracy_of(table, predicted, options.average)
            scores.append({"balanced_accuracy": score, "accuracy": accuracy})
    return pd.DataFrame(scores)


@dataclass(frozen=True)
class _Scored:
    """What differs between classes and ratings.

    `parts`, `cases`, `of_subject` and `complete` are as for `method_tests.compare`.
    """

    summary: dict[str, object]
    methods: dict[str, dict[str, Any]]
    scores: pd.DataFrame
    trials: pd.DataFrame
    by_subject: pd.DataFrame
    parts: dict[str, pd.Series]
    cases: pd.Series
    of_subject: pd.Series
    complete: bool
    means: pd.DataFrame
    sweeps: pd.DataFrame
    sweep_means: pd.DataFrame


def collect(
    methods: list[Method],
    features: FeatureMatrix,
    folds: list[Fold],
    results: list[list[FoldResult]],
    shuffled: pd.DataFrame,
    options: Options,
) -> Evaluation:
    """Score each method's folds. `shuffled` holds the first method's scores on shuffled labels."""
    own = {
        m.name: result_tables.prediction_table(m, r) for m, r in zip(methods, results, strict=True)
    }
    null, adapt = shuffled.iloc[:, :1].to_numpy().ravel(), options.adapt
    nulls = {name: null if name == methods[0].name else null[:0] for name in own}
    regression = methods[0].regresses
    if regression:
        baseline = {ratings.BASELINE: ratings.baselines(features.rows, folds)}
        own = {name: table.assign(**baseline) for name, table in own.items()}
        scored = _of_ratings(own, nulls, known=adapt or _tests_known_subjects(features.rows, folds))
    else:
        scored = _of_classes(methods, own, results, features.rows, folds, nulls, options)
    by_chance = shuffled.mean()
    scored.methods[methods[0].name] |= by_chance.add_prefix("shuffled_").to_dict()
    of_shuffles = pd.DataFrame({"measure": by_chance.index, "nested": by_chance.to_numpy()}).assign(
        method=f"{methods[0].name}, shuffled labels", setting="", task=""
    )

    importance, selection, by_column = [], [], []
    for method, done in zip(methods, results, strict=True):
        table, summary = own[method.name], scored.methods[method.name]
        summary |= _course_of_fitting(method, done)
        columns, beats_chance = method.inputs(features[:1]).columns, summary["beats_chance"]
        summary["importance_warning"] = None if beats_chance else result_tables.NOT_ABOVE_CHANCE
        importance += result_tables.importance_rows(
            method, columns, done, beats_chance=beats_chance
        )
        importance += result_tables.permutation_rows(method, table, done, beats_chance=beats_chance)
        selection += result_tables.selection_rows(method, table, done, options.average)
        by_column.append(result_tables.column_rows(method, columns, done))

    fields = result_tables.IMPORTANCE + ["loss"] * bool(results[0][0].losses)
    shares = pd.DataFrame(importance, columns=fields, dtype=object)
    cases = scored.cases.set_axis(
        pd.MultiIndex.from_frame(scored.scores[["method", "subject", "task"]])
    )
    curves = pd.DataFrame(selection, columns=result_tables.SELECTION)
    if regression:
        curves = curves.rename(columns={"balanced_accuracy": "r"}).drop(columns="accuracy")
    # Subsets have tests of their own, against all the features.
    rivals = {m.name: scored.parts[m.name] for m in methods if not m.subset}
    return Evaluation(
        {
            **scored.summary,
            "method": methods[0].name,
            "n_subjects": int(scored.scores["subject"].nunique()),
            "n_trials": int(features.trial_index.max() + 1),
            "n_windows": len(features),
            "n_folds": len(folds),
            "methods": scored.methods,
            "comparison": method_tests.compare(
                rivals, cases.unstack("method"), scored.of_subject, complete=scored.complete
            ),
        },
        scored.scores,
        pd.concat(own.values(), ignore_index=True),
        scored.trials,
        shares.astype({"importance": float, "leading": bool} | dict.fromkeys(fields[7:], float)),
        curves,
        column_importance=stacked(by_column, result_tables.BY_COLUMN),
        means=stacked([scored.means, of_shuffles], MEANS),
        sweeps=scored.sweeps,
        sweep_means=scored.sweep_means,
        subject_predictions=scored.by_subject,
        subsets=subset_table(
            methods, features, scored.methods, scored.parts, by_rank=scored.complete
        ),
    )


def _of_classes(
    methods: list[Method],
    own: dict[str, pd.DataFrame],
    results: list[list[FoldResult]],
    rows: pd.DataFrame,
    folds: list[Fold],
    nulls: dict[str, np.ndarray],
    options: Options,
) -> _Scored:
    classes, first = np.unique(rows["label"].to_numpy()).tolist(), next(iter(own.values()))
    sample, chance = Sample.of(rows, folds), chance_level(rows, folds)
    predictions = pd.concat(own.values(), ignore_index=True)
    trials = metrics.votes_by(predictions, metrics.TRIAL)
    majority = majority_hits(rows, folds)
    broken_down = {
        m.name: break_down(
            m,
            own[m.name],
            done,
            majority,
            average=options.average,
            optimistic=options.every_setting,
        )
        for m, done in zip(methods, results, strict=True)
    }
    scores = metrics.case_scores(predictions, trials).merge(
        stacked([b.cases for b in broken_down.values()], []), on=_CASE_COLUMNS[:3], how="left"
    )
    scores = scores[[*_CASE_COLUMNS, *scores.columns.drop(_CASE_COLUMNS)]]
    by_subject = pd.DataFrame(columns=subject_scores.COLUMNS)
    if (rows.groupby("subject")["label"].nunique() == 1).all():
        by_subject = subject_scores.subject_verdicts(predictions, classes)
    summaries = {}
    for name, table in own.items():
        own_trials = trials[trials["method"] == name]
        summary = broken_down[name].summary | {
            "f1": metrics.macro_f1(table),
            "trial_accuracy": metrics.mean_over_subjects(own_trials, metrics.hits_of(own_trials)),
        }
        summary |= _of_probabilities(table, classes)
        summary |= _against_chance(table, sample, chance, nulls[name])
        if len(by_subject):
            own_verdicts = by_subject[by_subject["method"] == name]
            summary["per_subject"] = subject_scores.verdict_summary(own_verdicts)
        summaries[name] = summary
    return _Scored(
        summary={"chance": chance, "interval_over": sample.over, "classes": classes},
        methods=summaries,
        scores=scores,
        trials=trials,
        by_subject=by_subject,
        parts={name: method_tests.accuracy_parts(table) for name, table in own.items()},
        cases=scores[methods[0].measure],
        of_subject=pd.Series(metrics.row_weights(first)).groupby(first["subject"]).sum(),
        complete=metrics.is_complete(first) and sample.over == "subjects",
        means=stacked([b.means for b in broken_down.values()], MEANS),
        sweeps=stacked([b.sweeps for b in broken_down.values()], SWEEPS),
        sweep_means=stacked([b.sweep_means for b in broken_down.values()], SWEEP_MEANS),
    )


def _of_ratings(
    own: dict[str, pd.DataFrame], nulls: dict[str, np.ndarray], *, known: bool
) -> _Scored:
    each = {name: ratings.trial_means(table) for name, table in own.items()}
    trials, first = pd.concat(each.values(), ignore_index=True), next(iter(each.values()))
    scores = ratings.case_scores(trials)
    summaries = {
        name: ratings.scores_of(table) | ratings.against_chance(table, nulls[name], known=known)
        for name, table in each.items()
    }
    return _Scored(
        summary={
            "regression": True,
            "chance": 0.0,
            "baseline_r": ratings.correlation(first.assign(prediction=first[ratings.BASELINE])),
            "interval_over": "subjects" if first["subject"].nunique() > 1 else "trials",
            "classes": [],
        },
        methods=summaries,
        scores=scores,
        trials=trials,
        by_subject=pd.DataFrame(columns=subject_scores.COLUMNS),
        parts={name: -ratings.error_parts(table) for name, table in each.items()},
        cases=-scores["mae"],
        of_subject=first.groupby("subject").size(),
        complete=first.groupby("subject").size().nunique() == 1,
        means=_means_of_ratings(summaries, scores),
        sweeps=pd.DataFrame(columns=SWEEPS),
        sweep_means=pd.DataFrame(columns=SWEEP_MEANS),
    )


def _means_of_ratings(summaries: dict[str, dict[str, Any]], scores: pd.DataFrame) -> pd.DataFrame:
    rows = []
    for name, own in scores.groupby("method", sort=False):
        spread = own.groupby("subject")["mae"].mean().std()
        rows += [(name, "", "", "r", summaries[name]["r"], np.nan)]
        rows += [(name, "", "", "mae", summaries[name]["mae"], spread)]
        if own["task"].nunique() > 1:
            by_task = own.groupby("task", sort=False)["mae"]
            rows += [
                (name, "", task, "mae", errors.mean(), errors.std()) for task, errors in by_task
            ]
    return pd.DataFrame(rows, columns=MEANS[:6]).reindex(columns=MEANS)


def _tests_known_subjects(rows: pd.DataFrame, folds: list[Fold]) -> bool:
    subject = rows["subject"].to_numpy()
    return any(set(subject[fold.test]) & set(subject[fold.train]) for fold in folds)


def _of_probabilities(table: pd.DataFrame, classes: list[Any]) -> dict[str, object]:
    """A fold that never met a class gives it the probability 0."""
    probabilities = table.reindex(columns=[f"probability_{c}" for c in classes]).fillna(0.0)
    probabilities = probabilities.to_numpy()
    codes = pd.Index(classes).get_indexer(table["label"])
    return {
        "roc_auc": metrics.roc_auc(table),
        "roc_auc_within_subjects": metrics.is_complete(table) and table["subject"].nunique() > 1,
        "calibration_error": calibration_error(probabilities, codes)
        if probabilities.any()
        else None,
    }


def _against_chance(
    table: pd.DataFrame, sample: Sample, chance: float, null: np.ndarray
) -> dict[str, object]:
    """The permutations decide, if there are enough to reach the level. Else the interval does."""
    hits = metrics.hits_of(table).to_numpy()
    score, interval = sample.weight @ hits, confidence_interval(sample, hits)
    found: dict[str, object] = {"confidence_interval": interval}
    beats_chance = interval is not None and interval[0] > chance
    if len(null):
        found["permutation_p"] = p = float(1 + np.sum(null >= score - 1e-9)) / (1 + len(null))
        if 1 / (1 + len(null)) <= _LEVEL:
            beats_chance = bool(p <= _LEVEL and score > chance)
    return found | {"beats_chance": beats_chance}


def _course_of_fitting(method: Method, results: list[FoldResult]) -> dict[str, object]:
    if unconverged := sum(not fold.converged for fold in results):
        notify(f"{method.name}: a fit did not converge in {unconverged} of {len(results)} folds.")
    chosen = Counter(str(fold.setting) for fold in results if fold.setting)
    return {"chosen": dict(chosen.most_common()), "objective": results[0].objective}
