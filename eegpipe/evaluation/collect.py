"""From the results of all folds to the tables of an Evaluation."""

from collections import Counter
from dataclasses import replace

import pandas as pd

from eegpipe.core.design.split import Split
from eegpipe.core.matrix.matrix import FeatureMatrix
from eegpipe.evaluation import result_tables
from eegpipe.evaluation.fold_runs import FoldResult
from eegpipe.evaluation.result import Evaluation
from eegpipe.evaluation.subsets import subset_table
from eegpipe.methods.method import Method
from eegpipe.methods.tuning import not_tuned
from eegpipe.runtime.notices import notify
from eegpipe.scoring import method_tests
from eegpipe.scoring.records import Scores
from eegpipe.scoring.sweeps import MEANS, stacked


def collect(
    methods: list[Method],
    results: list[list[FoldResult]],
    shuffled: pd.DataFrame,
    features: FeatureMatrix,
    split: Split,
    *,
    adapt: bool,
) -> Evaluation:
    """Score each method's folds. `shuffled` holds the first method's scores on shuffled labels.

    The summary's `warnings` are the doubts that the scores themselves raise.
    """
    task, first = methods[0].task, methods[0].name
    each = list(map(result_tables.predictions_of, methods, results))
    each[0] = replace(each[0], null=shuffled.iloc[:, :1].to_numpy().ravel())
    scores = task.summarise(each, split, within_subjects=adapt or split.tests_known_subjects)
    scores.methods[first] |= shuffled.mean().add_prefix("shuffled_").to_dict()

    importance, selection, by_column = [], [], []
    for method, own, done in zip(methods, each, results, strict=True):
        summary, columns = scores.methods[method.name], method.inputs(features[:1]).columns
        summary |= _course_of_fitting(method, done)
        beats_chance, units = summary["beats_chance"], split.units.numbers
        summary["importance_warning"] = None if beats_chance else result_tables.NOT_ABOVE_CHANCE
        importance += result_tables.importance_rows(
            method, columns, done, beats_chance=beats_chance
        )
        importance += result_tables.permutation_rows(
            method, own.windows, done, units, beats_chance=beats_chance
        )
        selection.append(result_tables.selection_table(method, own.windows, done))
        by_column.append(result_tables.column_rows(method, columns, done))

    return Evaluation(
        {
            **scores.summary,
            "method": first,
            "n_subjects": int(scores.cases["subject"].nunique()),
            "n_trials": int(split.design.trial.max() + 1),
            "n_windows": len(features),
            "n_folds": len(split.folds),
            "methods": scores.methods,
            "comparison": _comparison(methods, scores),
            "warnings": scores.doubts + _untuned(methods, results),
        },
        scores.cases,
        scores.windows,
        scores.trials,
        _importance_table(importance, with_losses=bool(results[0][0].losses)),
        stacked(
            selection, ["method", "n_features", task.scores[0], "redundancy", *task.scores[1:]]
        ),
        column_importance=stacked(by_column, result_tables.BY_COLUMN),
        means=stacked([scores.means, _means_of_shuffles(first, shuffled)], MEANS),
        sweeps=scores.sweeps,
        sweep_means=scores.sweep_means,
        subject_predictions=scores.subjects,
        subsets=subset_table(
            methods, features, scores.methods, scores.parts, by_rank=scores.complete
        ),
    )


def _comparison(methods: list[Method], scores: Scores) -> dict[str, object] | None:
    """Subsets are left out, as they have tests of their own, against all the features."""
    rivals = {method.name: scores.parts[method.name] for method in methods if not method.subset}
    cases = pd.MultiIndex.from_frame(scores.cases[["method", "subject", "task"]])
    ranked = scores.ranked.set_axis(cases).unstack("method")
    return method_tests.compare(rivals, ranked, scores.of_subject, complete=scores.complete)


def _importance_table(rows: list[tuple[object, ...]], *, with_losses: bool) -> pd.DataFrame:
    losses = {"loss": float} if with_losses else {}
    table = pd.DataFrame(rows, columns=[*result_tables.IMPORTANCE, *losses], dtype=object)
    return table.astype({"importance": float, "leading": bool, **losses})


def _means_of_shuffles(method: str, shuffled: pd.DataFrame) -> pd.DataFrame:
    means = pd.DataFrame({"measure": shuffled.columns, "nested": shuffled.mean().to_numpy()})
    return means.assign(method=f"{method}, shuffled labels", setting="", task="")


def _course_of_fitting(method: Method, results: list[FoldResult]) -> dict[str, object]:
    if unconverged := sum(not fold.converged for fold in results):
        notify(f"{method.name}: a fit did not converge in {unconverged} of {len(results)} folds.")
    chosen = Counter(str(fold.setting) for fold in results if fold.setting and fold.tuned)
    return {"chosen": dict(chosen.most_common()), "objective": results[0].objective}


def _untuned(methods: list[Method], results: list[list[FoldResult]]) -> list[str]:
    counts = {
        method.name: sum(not fold.tuned for fold in done)
        for method, done in zip(methods, results, strict=True)
    }
    if not (names := [name for name, count in counts.items() if count]):
        return []
    return [not_tuned(names, f" in {counts[names[0]]} of {len(results[0])} folds")]
