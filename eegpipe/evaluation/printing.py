"""An evaluation's summary as it is printed: in a terminal, and in a notebook."""

import html
from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

import pandas as pd

from eegpipe.evaluation.audit.findings import paragraph
from eegpipe.runtime.notices import GRAVEST
from eegpipe.runtime.text import joined

Summary = Mapping[str, Any]

_SHOWN = "balanced_accuracy r accuracy f1 roc_auc r2 mae baseline_mae permutation_p".split()


class _Wording(NamedTuple):
    """How the scores of classes, or those of ratings, are put."""

    score: str
    headline: str
    interval: str
    difference: str
    remark: Callable[[Summary], str]


def as_text(
    summary: Summary, means: pd.DataFrame, subsets: pd.DataFrame, *, with_warnings: bool = True
) -> str:
    """Return the headline, a line for each method, the remarks and the gravest warnings."""
    wording, width = _wording(summary), max(map(len, summary["methods"]))
    of_subset = {f"{row.method} [{row.subset}]": row for row in subsets.itertuples()}
    lines = [_headline(summary)]
    for name, scores in summary["methods"].items():
        parts = [f"  {name:<{width}}", f"{scores[wording.score]:.3f}"]
        if interval := scores["confidence_interval"]:
            parts.append(wording.interval.format(*interval))
        if (best := scores.get("optimistic_balanced_accuracy")) is not None:
            parts.append(f"(optimistic, chosen on the test data: {best:.3f})")
        if summary.get("measure") == "accuracy":
            parts.append(_plain_accuracy(means[means["method"] == name]))
        if "permutation_p" in scores:
            parts.append(f"p = {scores['permutation_p']:.3g}")
        if subset := of_subset.get(name):
            gap = f"{subset.difference:+.3f} {wording.difference}"
            parts.append(f"{gap}, p = {subset.p_holm:.2g} (Holm)")
        lines.append("  ".join(parts))
    return "\n".join([*lines, *_remarks(summary), *(_warnings(summary) if with_warnings else ())])


def as_html(summary: Summary, subsets: pd.DataFrame) -> str:
    """Return the same with tables."""
    methods = summary["methods"]
    table = pd.DataFrame(methods).T.filter(_SHOWN).infer_objects()
    intervals = (own["confidence_interval"] or () for own in methods.values())
    table.insert(1, "95% interval", [" to ".join(f"{x:.3f}" for x in ends) for ends in intervals])
    shown = [table.to_html(float_format="{:.3f}".format, na_rep="")]
    if len(subsets):
        shown.append(subsets.to_html(float_format="{:.3f}".format, na_rep="", index=False))
    texts = (_headline(summary), *_remarks(summary), *_warnings(summary))
    head, *remarks = (f"<p>{html.escape(text)}</p>" for text in texts)
    return "".join([head, *shown, *remarks])


def _headline(summary: Summary) -> str:
    details = [summary["protocol"]]
    if summary["leaky"]:
        details.append("LEAKY SPLIT")
    if summary["adapt"]:
        details.append("adapted to the test data")
    if summary.get("causal"):
        details.append("causal")
    if summary["simulated"]:
        details.append("simulated data")
    return _wording(summary).headline.format(details=", ".join(details), chance=summary["chance"])


def _remarks(summary: Summary) -> Iterator[str]:
    yield _wording(summary).remark(summary)
    if verdicts := summary.get("per_subject"):
        yield _verdicts_in_words(verdicts)
    if controls := summary.get("controls"):
        yield from _controls_in_words(controls, summary)
    if curve := summary.get("personalization"):
        yield _personalization_in_words(curve, summary)
    if not summary.get("beats_chance", True):
        yield f"{summary['method']} has not been shown to beat chance."


def _warnings(summary: Summary) -> Iterator[str]:
    warnings = summary.get("warnings", [])
    yield from (paragraph("Warning", text) for text in warnings[:GRAVEST])
    if len(warnings) > GRAVEST:
        yield f'{len(warnings) - GRAVEST} more are in summary["warnings"], and in the report.'


def _controls_in_words(controls: Mapping[str, Any], summary: Summary) -> Iterator[str]:
    if scores := [f"{c['control']} {c[_wording(summary).score]:.3f}" for c in controls["scores"]]:
        said = "" if controls["verdict"] in summary["warnings"] else f" {controls['verdict']}"
        yield paragraph("Controls", f"{', '.join(scores)}.{said}")
        for why in dict.fromkeys(controls["left_out"].values()):
            names = [name for name, own in controls["left_out"].items() if own == why]
            yield paragraph(f"Left out, {joined(names)}", f"{why}.")


def _personalization_in_words(curve: list[Summary], summary: Summary) -> str:
    scores = (f"{point[_wording(summary).score]:.3f} with {point['trials']}" for point in curve)
    text = (
        f"{', '.join(scores)} labelled trials{' of each class' * bool(summary['classes'])}, on "
        f"the later trials of {curve[0]['subjects']} subjects."
    )
    if short := [str(point["trials"]) for point in curve if point["too_little"]]:
        text += f" With {joined(short)}, some had too few windows, and kept the general model."
    return paragraph("Personalised", text)


def _plain_accuracy(means: pd.DataFrame) -> str:
    own = means[(means["setting"] == "") & (means["measure"] == "accuracy")]
    parts = [f"plain {own['nested'].iloc[0]:.3f}"]
    if pd.notna(best := own["optimistic"].iloc[0]):
        parts.append(f"optimistic {best:.3f}")
    if "published" in own and len(figures := own["published"].dropna()):
        parts.append(f"the paper's {'/'.join(f'{figure:.3f}' for figure in figures)}")
    return ", ".join(parts)


def _verdicts_in_words(verdicts: dict[str, Any]) -> str:
    parts = [f"{verdicts['n_right']} of {verdicts['n_subjects']} subjects are judged right"]
    if "positive_class" in verdicts:
        parts.append(
            f"sensitivity for {verdicts['positive_class']} {verdicts['sensitivity']:.3f}, "
            f"specificity {verdicts['specificity']:.3f}"
        )
    return "; ".join([*parts, f"ROC AUC {verdicts['roc_auc']:.3f}"])


def _against_the_majority(summary: Summary) -> str:
    guess = f"always guessing the majority gives {summary['majority']:.3f}"
    return f"Plain accuracy is {summary['accuracy']:.3f}; {guess}"


def _against_the_mean_rating(summary: Summary) -> str:
    text = (
        f"The mean absolute error is {summary['mae']:.3g}, and guessing the mean rating "
        f"gives {summary['baseline_mae']:.3g}; R² is {summary['r2']:.3f}"
    )
    within = summary["r_within_subjects"]
    return text if within is None else f"{text}, and r within subjects {within:.3f}"


_OF_CLASSES = _Wording(
    score="balanced_accuracy",
    headline="Balanced accuracy ({details}); chance is {chance:.3f}",
    interval="95% CI {:.3f}-{:.3f}",
    difference="against all",
    remark=_against_the_majority,
)
_OF_RATINGS = _Wording(
    score="r",
    headline="Pearson's r over held-out trials ({details})",
    interval="95% CI {:.3f} to {:.3f}",  # r may be negative
    difference="in the error against all",
    remark=_against_the_mean_rating,
)


def _wording(summary: Summary) -> _Wording:
    return _OF_RATINGS if summary.get("regression") else _OF_CLASSES
