"""The report of an evaluation: the score, chance, how it was obtained, and what the model used."""

from collections import defaultdict
from functools import partial
from typing import Any, NamedTuple

import pandas as pd

from eegpipe.evaluation.result import Evaluation
from eegpipe.runtime.output import StrPath, to_json
from eegpipe.scoring.hit_counts import MEASURES
from eegpipe.viz import scores
from eegpipe.viz.canvas import Drawing, Panel, draw_all, picture
from eegpipe.viz.controls import plot_controls
from eegpipe.viz.importance import plot_importance
from eegpipe.viz.personalization import plot_personalization
from eegpipe.viz.probabilities import plot_reliability, plot_roc
from eegpipe.viz.regression import plot_errors, plot_ratings
from eegpipe.viz.reports import sections
from eegpipe.viz.reports.methods_text import methods_paragraph
from eegpipe.viz.reports.page import write_page
from eegpipe.viz.reports.quality import quality_rows
from eegpipe.viz.reports.references import OWN_REFERENCE, cited_in
from eegpipe.viz.subsets import plot_subsets

_MOST_CLASSES = 6


class _Page(NamedTuple):
    """The template of a report, and its pictures of the scores."""

    template: str
    scores: tuple[Panel, ...]


_OF_CLASSES = _Page("classes.html", (scores.plot_subjects, scores.plot_confusion))
_OF_RATINGS = _Page("ratings.html", (plot_errors, plot_ratings))


def write_report(result: Evaluation, path: StrPath, *, quality: pd.DataFrame | None = None) -> None:
    """Write an evaluation as one HTML page that needs no other file.

    The page gives the score, chance, how the score was obtained and what the audit found, and then
    the pictures that apply.

    Parameters
    ----------
    result : Evaluation
        What `eegpipe.evaluate` returned.
    path : path-like
        The file to write, as "report.html". It is replaced if it exists.
    quality : pandas.DataFrame, default=None
        A study's table of its recordings, `Study.quality`, to show as well.

    Examples
    --------
    >>> from pathlib import Path
    >>> import numpy as np
    >>> import eegpipe as ep
    >>> X = np.random.default_rng(0).normal(size=(80, 2))
    >>> X[1::2, 1] += 4  # the task raises gamma
    >>> columns = {"feature": "de", "band": ["alpha", "gamma"], "channel": "T7"}
    >>> rows = {"subject": np.repeat([1, 2, 3, 4], 20), "label": ["rest", "task"] * 40}
    >>> fm = ep.FeatureMatrix(X, columns, rows)
    >>> ep.viz.write_report(ep.evaluate(fm, model="lsr"), "report.html")
    >>> Path("report.html").exists()
    True
    """
    write_evaluation_page(result, path, quality, n_jobs=1)


def write_evaluation_page(
    result: Evaluation, path: StrPath, quality: pd.DataFrame | None, *, n_jobs: int | None
) -> None:
    """Do what `write_report` does, with up to `n_jobs` workers for the pictures."""
    summary, first = result.summary, result.summary["method"]
    groupings, methods = sections.groupings_of(result, first), sections.compared_methods(result)
    own = result.importance[result.importance["method"] == first]
    # With two classes, the weight for one is the weight against the other.
    labels = [
        k for k in summary["classes"] if (own["label"] == k).any() and len(summary["classes"]) > 2
    ]

    page = _OF_RATINGS if result.is_regression else _OF_CLASSES
    subsets = result.subsets.astype(object).where(result.subsets.notna(), None).to_dict("records")
    classes = [
        picture(
            [partial(plot_importance, result, by=by, label=k) for k in labels[:_MOST_CLASSES]], 2.3
        )
        for by in groupings
        if by != "feature" and labels
    ]
    figures = summary.get("figures", ())
    verdicts = result.subject_predictions
    verdicts = verdicts[verdicts["method"] == summary["method"]] if len(verdicts) else verdicts
    paragraph = methods_paragraph(summary, quality)
    write_page(
        path,
        page.template,
        methods={name: summary["methods"][name] for name in methods},
        means=sections.mean_rows(result),
        by_subject=sections.tables_by_subject(result),
        boxes=sections.box_pictures(result),
        top_channels=sections.top_channels(result, first),
        top_columns=sections.top_column_rows(result) if "top-columns" in figures else {},
        each_method=list(sections.method_sections(result)),
        asked=list(sections.asked_sections(result, figures)),
        experiments={
            name: (own.summary, sections.mean_rows(own)) for name, own in result.experiments.items()
        },
        paragraph=paragraph,
        references=[OWN_REFERENCE, *cited_in(paragraph)],
        subsets=subsets,
        s=summary,
        pictures=defaultdict(lambda: None, draw_all(_drawings(result, page), n_jobs)),
        classes=classes,
        leaders={by: top[:3].to_dict() for by in groupings if len(top := result.leading(by))},
        verdicts=verdicts.to_dict("records"),
        recordings=[] if quality is None else quality_rows(quality),
        record=to_json(
            {k: summary.get(k) for k in ("settings", "features", "study", "seed", "versions")},
            indent=2,
        ),
    )


def _drawings(result: Evaluation, page: _Page) -> dict[str, Drawing]:
    """Each picture that applies, by the name that the template knows it by."""
    summary, first = result.summary, result.summary["method"]

    def drawn(*plots: Panel, **size: Any) -> Drawing:
        return partial(picture, [partial(plot, result) for plot in plots], **size)

    by_group = (partial(plot_importance, by=by) for by in sections.groupings_of(result, first))
    pictures: dict[str, Drawing] = {
        "importance": drawn(*by_group),
        "scores": drawn(*page.scores),
        "sweeps": partial(sections.sweep_picture, result),
    }
    if summary.get("calibration_error") is not None:
        pictures["probabilities"] = drawn(plot_roc, plot_reliability, height=3.2)
    if n_subsets := sum(row.method == first for row in result.subsets.itertuples()):
        pictures["subsets"] = drawn(plot_subsets, height=1.3 + 0.28 * n_subsets)
    if len(result.controls):
        pictures["controls"] = drawn(plot_controls, height=1.6 + 0.28 * len(result.controls))
    if len(result.personalization):
        pictures["personalization"] = drawn(plot_personalization, height=3.0)
    if summary["comparison"]:
        height = 1.4 + 0.25 * len(sections.compared_methods(result))
        pictures["ranks"] = drawn(scores.plot_critical_difference, height=height)
    if not result.selection.empty:
        score = summary["measure"] if summary["measure"] in MEASURES else MEASURES[0]
        curves = (partial(scores.plot_selection, measure=own) for own in (score, "redundancy"))
        pictures["selection"] = drawn(*curves)
    if len(summary["methods"][first]["objective"]) > 1:
        pictures["convergence"] = drawn(scores.plot_convergence, height=2.4)
    return pictures
