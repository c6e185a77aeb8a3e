"""The tables of subject by method that a paper prints, as data frames and as LaTeX."""

import re
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import pandas as pd

from eegpipe.runtime.ordering import natural_sorted

MEASURE_NAMES = {
    "balanced_accuracy": "Balanced accuracy",
    "accuracy": "Accuracy",
    "f1_high": "F1 of the high class",
    "r": "Pearson's r",
    "mae": "Mean absolute error",
}
SUMMING_ROWS = ("Mean", "SD", "Paper")

_SPELLED = {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
_SPELLED |= {
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "]": "{]}",
}


class SubjectTable(NamedTuple):
    """`table` has a row for each subject and a column for each method. `source` is any paper's."""

    measure: str
    task: str
    optimistic: bool
    table: pd.DataFrame
    source: str

    @property
    def scale(self) -> float:
        """What makes percent of a share."""
        return 1 if self.measure == "mae" else 100

    def caption(self, summary: Mapping[str, Any]) -> str:
        """Say what the figures are, with the caveats that must travel with them."""
        name = MEASURE_NAMES[self.measure]
        parts = [f"{name} (%)" if self.scale == 100 else name, summary["protocol"], self.task]
        parts.append(
            "optimistic: settings chosen on the test data" if self.optimistic else "nested"
        )
        marks = {"leaky": "LEAKY SPLIT", "adapt": "adapted", "simulated": "simulated data"}
        parts += [text for key, text in marks.items() if summary[key]]
        sentences = [", ".join(filter(None, parts))]
        if self.measure == "accuracy" and summary["average"] == "folds":
            sentences.append("Mean is over the folds")
        if SUMMING_ROWS[-1] in self.table.index:
            sentences.append(f"Paper is quoted from {self.source}")
        return ". ".join(sentences)


def subject_table(
    scores: pd.DataFrame, means: pd.DataFrame, measure: str, task: str, optimistic: bool
) -> pd.DataFrame:
    """Return each subject's score, with their mean and SD, and any figure of a paper.

    A method that has nothing to tune keeps its one score among the optimistic ones.
    """
    own = scores[scores["task"] == task]
    values = own[measure]
    if optimistic and f"optimistic_{measure}" in own:
        values = own[f"optimistic_{measure}"].fillna(values)
    table = own.assign(score=values).pivot(index="subject", columns="method", values="score")
    table = table.reindex(
        index=natural_sorted(own["subject"].unique()), columns=own["method"].unique()
    )
    summed = task if scores["task"].nunique() > 1 else ""
    found = means[(means["task"] == summed) & (means["measure"] == measure)]
    found = found[found["setting"] == ""].set_index("method").reindex(table.columns)
    mean = found["optimistic"].fillna(found["nested"]) if optimistic else found["nested"]
    below = dict(zip(SUMMING_ROWS, (mean, table.std()), strict=False))
    if "published" in found and found["published"].notna().any():
        below[SUMMING_ROWS[-1]] = found["published"]
    table = pd.concat([table.rename(index={"": "all"}), pd.DataFrame(below).T])
    return table.astype(float).rename_axis(index="subject", columns=None)


def subject_tables(
    scores: pd.DataFrame, means: pd.DataFrame, measure: str
) -> Iterator[SubjectTable]:
    """Yield the table of each task, nested and then optimistic."""
    own = means[means["setting"] == ""]
    source = "; ".join(own["source"].dropna().unique()) if "source" in own else ""
    for name in [measure, *(["f1_high"] if "f1_high" in scores else [])]:
        for optimistic in (False, True) if f"optimistic_{name}" in scores else (False,):
            for task in scores["task"].unique():
                table = subject_table(scores, means, name, task, optimistic)
                yield SubjectTable(name, task, optimistic, table, source)


def as_one_table(tables: list[SubjectTable]) -> pd.DataFrame:
    """Stack the tables, under columns that say which each is."""
    keys = [(t.measure, "optimistic" if t.optimistic else "nested", t.task) for t in tables]
    stacked = pd.concat([t.table for t in tables], keys=keys, names=["measure", "tuning", "task"])
    return stacked.reset_index(allow_duplicates=True)


def as_latex(tables: list[SubjectTable], summary: Mapping[str, Any]) -> str:
    """Write the tables one after the other."""
    return "\n".join(latex_table(t.table, t.caption(summary), scale=t.scale) for t in tables)


def latex_table(table: pd.DataFrame, caption: str, *, scale: float) -> str:
    """Return a `table` environment that needs no package."""

    def line(cells: list[str]) -> str:
        return " & ".join(cells) + r" \\"

    lines = [line([_escaped(name) for name in ("Subject", *table.columns)]), r"\hline"]
    for name, scores in table.iterrows():
        if name == SUMMING_ROWS[0]:
            lines.append(r"\hline")
        cells = ["" if pd.isna(score) else f"{scale * score:.2f}" for score in scores]
        lines.append(line([_escaped(name), *cells]))
    return "\n".join(
        [
            r"\begin{table}",
            r"\centering",
            rf"\caption{{{_escaped(caption)}}}",
            rf"\begin{{tabular}}{{l{'r' * table.shape[1]}}}",
            r"\hline",
            *lines,
            r"\hline",
            r"\end{tabular}",
            r"\end{table}",
            "",
        ]
    )


def _escaped(text: object) -> str:
    return re.sub(r"[\\~^<>|\[\]&%$#_{}]", lambda m: _SPELLED.get(m[0], "\\" + m[0]), str(text))
