"""Turning round a table that has a line for each channel, so that it has one for each sample."""

import itertools
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from eegpipe.runtime.scratch import Shelf

MOST_COLUMNS = 300  # a table with more, and with fewer rows than that, has a row for each channel
_BLOCK_SAMPLES = 2**11


class Row(NamedTuple):
    """A line's cells, on a shelf in blocks. `width` counts them up to the last that is filled."""

    width: int
    tickets: list[int]


def channel_rows(lines: Iterable[list[str]], shelf: Shelf) -> list[Row]:
    """Return the rows that are channels, or none if the rows are samples after all."""
    rows = [_shelved(cells, shelf) for cells in itertools.islice(lines, MOST_COLUMNS + 1)]
    length = max((row.width for row in rows), default=0)
    if len(rows) > MOST_COLUMNS or length <= MOST_COLUMNS:
        return []
    return [row for row in rows if row.width > length / 2]


def sample_lines(channels: list[Row], shelf: Shelf) -> Iterator[str]:
    """Yield the text with a line for each sample and tabs between the cells, in blocks."""
    for tickets in itertools.zip_longest(*(row.tickets for row in channels)):
        blocks: list[list[str]] = [
            [] if ticket is None else shelf.get(ticket).split("\n") for ticket in tickets
        ]
        samples = itertools.zip_longest(*blocks, fillvalue="")
        yield "\n".join(map("\t".join, samples)) + "\n"


def filled_width(cells: list[str]) -> int:
    """The number of cells up to the last one that is not empty."""
    return next((i + 1 for i in reversed(range(len(cells))) if cells[i]), 0)


def _shelved(cells: list[str], shelf: Shelf) -> Row:
    width = filled_width(cells)
    starts = range(0, width, _BLOCK_SAMPLES)
    blocks = ("\n".join(cells[start : min(start + _BLOCK_SAMPLES, width)]) for start in starts)
    return Row(width, [shelf.put(block) for block in blocks])
