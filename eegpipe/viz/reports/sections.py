"""The parts of a report that compare methods and settings, and the figures that are asked for."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from typing import Any, NamedTuple

import pandas as pd

from eegpipe.evaluation.paper_tables import MEASURE_NAMES, subject_tables
from eegpipe.evaluation.result import Evaluation
from eegpipe.runtime.errors import EegpipeError
from eegpipe.viz import column_importance, scores
from eegpipe.viz.canvas import Panel, picture
from eegpipe.viz.importance import plot_importance
from eegpipe.viz.sweeps import plot_boxes, plot_sweep, plot_trials, swept_settings

_MOST_TASKS = 6
_MOST_SUBJECTS = 32
_MOST_LINES = 9
_TOP_CHANNELS = 10
_SUBJECT_CURVES = 4


class Section(NamedTuple):
    """Pictures under a heading."""

    title: str
    pictures: list[str | None]
    text: str = ""


def compared_methods(result: Evaluation) -> list[str]:
    """Return the methods, without their runs on subsets."""
    return [name for name in result.summary["methods"] if name not in result.subset_methods]


def groupings_of(result: Evaluation, method: str) -> list[str]:
    """Return those of band, channel and feature that have several shares for the method."""
    table = result.importance
    overall = table["by"][(table["method"] == method) & table["label"].isna()]
    return [by for by in ("band", "channel", "feature") if (overall == by).sum() > 1]


def top_channels(result: Evaluation, method: str) -> list[str]:
    """Return the channels with the largest shares, if there are many more."""
    table = result.importance
    own = table[(table["method"] == method) & table["label"].isna() & (table["by"] == "channel")]
    top = own[own["importance"] > 0]["name"][:_TOP_CHANNELS]
    return top.tolist() if len(own) > _TOP_CHANNELS else []


def mean_rows(result: Evaluation) -> list[dict[str, Any]]:
    """Return the rows of `means` in the evaluation's own measure, and in any of a paper's."""
    means = result.means.reindex(columns=result.means.columns.union(["published", "source"]))
    measures = {result.summary["measure"], *means["measure"][means["published"].notna()]}
    shown = means["measure"].isin(measures) & (means["task"] == "")
    if result.scores["task"].nunique() <= _MOST_TASKS:
        shown = means["measure"].isin(measures)
    means = means[shown].assign(name=means["measure"].map(MEASURE_NAMES))
    means = means.sort_values("measure", kind="stable")
    return list(means.astype(object).where(means.notna(), None).to_dict("records"))


def tables_by_subject(result: Evaluation) -> list[dict[str, Any]]:
    """Return each table of subject by method, with its caption."""
    if result.scores["task"].nunique() > _MOST_TASKS:
        return []
    return [
        {
            "caption": own.caption(result.summary),
            "methods": list(own.table.columns),
            "rows": [
                (name, ["" if pd.isna(x) else f"{own.scale * x:.2f}" for x in row])
                for name, row in own.table.iterrows()
            ],
        }
        for own in subject_tables(result.scores, result.means, result.summary["measure"])
    ]


def box_pictures(result: Evaluation) -> list[str | None]:
    """Return a row of box plots over the tasks, and another of the optimistic scores."""
    tasks, n_methods = result.scores["task"].unique(), len(compared_methods(result))
    if n_methods < 2 or len(tasks) > _MOST_TASKS or result.summary["n_subjects"] < 2:
        return []
    return [
        picture(
            [partial(plot_boxes, result, task=task, optimistic=best) for task in tasks],
            1.4 + 0.25 * n_methods,
            per_row=3,
        )
        for best in ((False, True) if "optimistic_accuracy" in result.scores else (False,))
    ]


def sweep_picture(result: Evaluation) -> str | None:
    """Return the curves of all swept settings. The number of features has a section of its own."""
    if result.sweep_means.empty:
        return None
    measures = [
        result.summary["measure"],
        *(["f1_high"] if "f1_high" in result.sweep_means else []),
    ]
    of_study = result.summary.get("swept", ())
    panels: list[Panel] = []
    settings = [name for name in swept_settings(result) if name in of_study]
    numeric = [name for name in settings if result.sweep_means[name].dtype.kind in "if"]
    for name in numeric or settings[-1:]:
        panels += [partial(plot_sweep, result, name, measure=measure) for measure in measures]
    for method in result.sweep_means["method"].unique():
        own = [name for name in swept_settings(result, method) if name not in of_study]
        draw = partial(plot_sweep, result, method=method)
        others = [name for name in own if name != "n_features"]
        table = result.sweep_means[result.sweep_means["method"] == method]
        if len(own) == 2 and len(others) == 1 and table[others[0]].nunique() <= _MOST_LINES:
            panels.append(partial(_titled, method, partial(draw, "n_features", by=others[0])))
        else:
            panels += [partial(_titled, method, partial(draw, name)) for name in others]
    return picture(panels, 2.8, per_row=2, width=5.5)


def method_sections(result: Evaluation) -> Iterator[Section]:
    """Yield the confusion, importance and convergence of each method but the first."""
    for method in compared_methods(result)[1:]:
        panels: list[Panel] = [
            partial(plot_importance, result, by=by, method=method)
            for by in groupings_of(result, method)
        ]
        if not result.is_regression:
            panels.insert(0, partial(scores.plot_confusion, result, method=method))
        if len(result.summary["methods"][method]["objective"]) > 1:
            panels.append(partial(scores.plot_convergence, result, method=method))
        top = top_channels(result, method)
        text = f"Top channels: {', '.join(top)}." if top else ""
        yield Section(method, [picture(panels, 2.6, per_row=3 + (len(panels) == 4))], text)


def asked_sections(result: Evaluation, figures: Sequence[str]) -> Iterator[Section]:
    """Yield the further figures of the first method, or why one cannot be drawn."""
    for name in (name for name in _FIGURES if name in figures):
        title, make = _FIGURES[name]
        try:
            yield Section(title, make(result))
        except EegpipeError as error:
            yield Section(title, [], f"Not drawn. {error}")


def top_column_rows(result: Evaluation) -> dict[str, list[str]]:
    """Return the top columns of each method that weighs single ones."""
    rows = {}
    for method in compared_methods(result):
        with suppress(EegpipeError):
            rows[method] = column_importance.top_columns(result, method).index.tolist()
    return rows


def _titled(title: str, panel: Panel, *, ax: Any) -> None:
    """Put the title before the panel's own caveats."""
    panel(ax=ax)
    caveats = ax.get_title().partition(" (")[2]
    ax.title.set_text(" (".join(filter(None, [title.replace("$", r"\$"), caveats])))


def _subjects(result: Evaluation) -> list[str]:
    return list(result.scores["subject"].unique()[:_MOST_SUBJECTS])


def _for_subjects(result: Evaluation, plot: Callable[..., object], count: int) -> list[Panel]:
    return [
        partial(_titled, f"Subject {subject}", partial(plot, result, subject=subject))
        for subject in _subjects(result)[:count]
    ]


def _columns(result: Evaluation) -> list[str | None]:
    subject = _subjects(result)[0]
    tasks = result.scores["task"][result.scores["subject"] == subject].unique()[:3]
    return [
        picture(
            [
                partial(
                    column_importance.plot_columns,
                    result,
                    subject=subject,
                    task=task,
                    ranked=ranked,
                )
                for task in (*(tasks if len(tasks) > 1 else ()), None)
            ],
            2.4,
        )
        for ranked in (False, True)
    ]


def _band_maps(result: Evaluation) -> list[str | None]:
    draw = partial(plot_importance, result, by="channel")
    maps = [
        partial(_titled, f"{band}, {share:.0%} of all", partial(draw, band=band))
        for band, share in result.shares("band").items()
    ]
    return [picture(maps, 2.3, per_row=3)]


def _subject_maps(result: Evaluation) -> list[str | None]:
    maps = _for_subjects(result, partial(plot_importance, by="channel"), _MOST_SUBJECTS)
    return [picture(maps, 2.1, per_row=4)]


def _subject_confusions(result: Evaluation) -> list[str | None]:
    return [picture(_for_subjects(result, scores.plot_confusion, _MOST_SUBJECTS), 2.4, per_row=4)]


def _subject_curves(result: Evaluation) -> list[str | None]:
    plot = partial(scores.plot_selection, measure=result.summary["measure"])
    return [picture(_for_subjects(result, plot, _SUBJECT_CURVES), 2.8, per_row=2)]


def _one(plot: Callable[..., object]) -> Callable[[Evaluation], list[str | None]]:
    return lambda result: [picture([partial(plot, result)], width=6.5)]


_FIGURES: dict[str, tuple[str, Callable[[Evaluation], list[str | None]]]] = {
    "columns": ("Each column's weight for the first subject, in order and ranked", _columns),
    "families": (
        "The mean weight of a column of each feature",
        _one(column_importance.plot_families),
    ),
    "top-columns": ("Where the top columns lie", _one(column_importance.plot_top_channels)),
    "band-maps": ("The channels within each band", _band_maps),
    "subject-maps": ("The channels of each subject", _subject_maps),
    "subject-confusions": ("The confusion of each subject", _subject_confusions),
    "subject-curves": ("How many features, for the first subjects", _subject_curves),
    "trials": ("Each stimulus", _one(plot_trials)),
}
