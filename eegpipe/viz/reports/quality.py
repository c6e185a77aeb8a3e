"""The report of a batch cleaning, and which recordings need a look."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from statistics import median
from typing import Any

import pandas as pd

from eegpipe.io.outputs.quality_notes import notices_in
from eegpipe.runtime.notices import NoticeKind
from eegpipe.runtime.output import StrPath
from eegpipe.viz.reports.page import write_page

Row = dict[str, Any]

# More than this share of a recording's channels, seconds or windows is a loss worth a look.
_USUAL_LOSS = 0.1
_LEAST_MANY_COMPONENTS = 5


def write_quality_report(
    path: StrPath, quality: pd.DataFrame, figures: Sequence[Mapping[str, object] | None]
) -> None:
    """A table of all recordings, then each one's `CleaningFigure`, given as a dict."""
    rows = [
        row | {"figure": figure} for row, figure in zip(quality_rows(quality), figures, strict=True)
    ]
    write_page(path, "quality.html", recordings=rows)


def quality_rows(quality: pd.DataFrame) -> list[Row]:
    """The quality table for a template, with each recording's `number` and its `concerns`.

    A missing cell is empty text.
    """
    rows = quality.astype(object).where(quality.notna(), "").to_dict("records")
    counts = [row["removed_components"] for row in rows if row["removed_components"] != ""]
    many = max(_LEAST_MANY_COMPONENTS, 2 * median(counts or [0]) + 1)
    notes = Counter(note for row in rows for note in set(_warnings(row)))
    # What most recordings were warned of is a matter of the study, and singles out none.
    shared = {note for note, count in notes.items() if count > max(len(rows) / 2, 1)}
    return [
        row | {"number": number, "concerns": list(_concerns(row, many, shared))}
        for number, row in enumerate(rows, 1)
    ]


def _concerns(row: Row, many_components: float, shared: set[str]) -> Iterator[str]:
    if row["error"]:
        yield f"Failed. {row['error']}"
        return
    if row.get("flags"):
        yield row["flags"]
    n_bad = len(row["bad_channels"].split("; ")) if row["bad_channels"] else 0
    if n_bad > _USUAL_LOSS * (row["eeg_channels"] or 0):
        yield f"{n_bad} of {row['eeg_channels']} channels are bad."
    if row["windows"] == 0:
        yield "No window is left."
    elif (row["dropped_share"] or 0) > _USUAL_LOSS:
        yield f"{row['dropped_share']:.0%} of its windows were dropped."
    elif (row["bad_seconds"] or 0) > _USUAL_LOSS * (row["duration"] or 0):
        yield f"{row['bad_seconds']:g} s are marked bad."
    if (row["removed_components"] or 0) >= many_components:
        yield f"{row['removed_components']} components were removed, far more than usual."
    yield from (note for note in _warnings(row) if note not in shared)


def _warnings(row: Row) -> list[str]:
    """What a recording was warned of, but for interpolation, which is routine."""
    texts = (n.text for n in notices_in(row) if n.kind is not NoticeKind.INTERPOLATED)
    return [text[:1].upper() + text[1:] for text in texts]
