"""What the commands print when they are done."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import typer

from eegpipe.cli.console import gravest_warnings, print_fields
from eegpipe.runtime.errors import listing

if TYPE_CHECKING:
    import pandas as pd

    from eegpipe.evaluation.result import Evaluation


def recording(facts: dict[str, Any]) -> None:
    """The result of `describe`."""
    others = [f"{name} ({facts['channel_types'][name]})" for name in facts["other_channels"]]
    print_fields(
        {
            "Rate": f"{facts['sfreq']:g} Hz",
            "Length": f"{facts['duration']:g} s",
            "Unit": facts["unit"],
            f"EEG ({len(facts['eeg_channels'])})": listing(facts["eeg_channels"], limit=300),
            f"Other ({len(others)})": listing(others, limit=40) or "none",
            "Positions": _positions(facts["eeg_channels"], facts["without_position"]),
            "Events": listing((f"{k} ({n}x)" for k, n in facts["events"].items()), limit=40)
            or "none",
        }
    )


def _positions(eeg: list[str], unplaced: list[str]) -> str:
    from eegpipe.core.positions import montage_hint

    if len(unplaced) == len(eeg):
        return f"none. {montage_hint(eeg)}"
    return f"all but {listing(unplaced)}" if unplaced else "all"


def evaluation(run: Callable[[], "Evaluation"], out: Path) -> None:
    """Run it, and show its scores and then its gravest warnings."""
    with gravest_warnings(out / "report.html") as first:
        result = run()
        first += [*result.summary["failures"].values(), *result.summary["warnings"]]
        _scores(result, out)


def _scores(result: "Evaluation", out: Path) -> None:
    """The design, the scores, and what the first method relies on."""
    from eegpipe.evaluation.printing import as_text

    text = as_text(result.summary, result.means, result.subsets, with_warnings=False)
    typer.echo(f"{result.summary['audit']['design']}\n{text}")
    fields: dict[str, object] = {}
    for by in ("band", "channel", "feature"):
        if len(shares := result.leading(by)):
            fields[f"Leading {by}s"] = listing(f"{k} ({v:.0%})" for k, v in shares[:3].items())
    if len(result.importance) and not fields:
        warning = result.summary["importance_warning"]
        fields["Importance"] = warning or "No band or channel stands clearly above an equal share."
    if result.experiments:
        fields["Experiments"] = listing(result.experiments, limit=20)
    if n_doubts := len(result.summary["warnings"]):  # for a log that keeps only the results
        fields["Warnings"] = f"{n_doubts} on this score"
    print_fields(fields | {"Report": out / "report.html"})


def comparison(table: "pd.DataFrame", out: Path) -> None:
    """The test, and what it found."""
    about, found = table.attrs, table[table["significant"]].sort_values("p")
    level = f"at {about['alpha']:g} after correction by {about['correction']}"
    strongest = (f"{row.name} ({row.effect_size:+.2f})" for row in found.itertuples())
    print_fields(
        {
            "Test": f"{about['test']} over {about['n']} {about['unit']}s",
            "Effect size": " of ".join(filter(None, (about["effect"], about["contrast"]))),
            "Significant": f"{len(found)} of {len(table)}, {level}",
            "Strongest": listing(strongest, limit=5) or "none",
            "Report": out / "report.html",
        }
    )


def predictions(table: "pd.DataFrame", out: Path) -> None:
    """How often each class was predicted, or the range of the ratings."""
    if not table.columns.str.startswith("score_").any():
        low, middle, high = table["prediction"].quantile([0, 0.5, 1])
        ratings = f"{len(table)} from {low:.3g} to {high:.3g}, with a median of {middle:.3g}"
        print_fields({"Ratings": ratings, "Wrote": out})
        return
    counts = table["prediction"].value_counts()
    title = "Verdicts" if "windows" in table else "Windows"
    print_fields({title: listing(f"{n} {name}" for name, n in counts.items()), "Wrote": out})
