"""The cells of a text table of samples: where its header is, and how its numbers are written."""

import io
import itertools
import re
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import IO

import numpy as np
import pandas as pd

from eegpipe.io.devices import kinds_by_name
from eegpipe.io.limits import MAX_SIGNAL_TABLE_BYTES, check_bytes, check_shape
from eegpipe.io.tables.blocks import Columns, Dialect, parse_columns
from eegpipe.io.tables.turning import MOST_COLUMNS, channel_rows, filled_width, sample_lines
from eegpipe.io.text import DELIMITERS, encoding_of, parse_number, split_line
from eegpipe.io.units import volts_in
from eegpipe.runtime.errors import InputError
from eegpipe.runtime.notices import notify
from eegpipe.runtime.scratch import Shelf, scratch_file

_HEAD_BYTES = 2**20
_HEAD_LINES = 300
_NUMBER = re.compile(
    r"[+\-\u2212]?(\d[\d.,' \u00a0\u202f]*|[.,]\d+)([eE][+-]?\d+)?|[+-]?(nan|inf)", re.I
)
_MISSING = ("nan", "na", "n/a", "#n/a", "null", "none", "-")
_COMMENT = re.compile(r"%|#(?![A-Z/]+0?[!?]|N/A)")  # but not a spreadsheet's #DIV/0!
_EMOTIV_LABELS = re.compile(r"labels:((?:[ ]*[\w.]+(?![\w.:]))+)", re.IGNORECASE)
_SPACES = " "
# Up to this many rows of bare delimiters are a spreadsheet's spacing; more are lost samples.
_SPACER_ROWS = 3


@dataclass
class Table:
    """`names` is None where there is no header. `preamble` is the text above the samples.

    Only the first `width` of the `columns` count, and only the rows that are `kept`.
    """

    path: Path
    preamble: str
    names: list[str] | None
    units: list[str]
    columns: Columns
    width: int
    decimal_comma: bool
    kept: np.ndarray | None = None

    @property
    def n_rows(self) -> int:
        return self.columns.n_rows if self.kept is None else int(np.count_nonzero(self.kept))

    def cells(self, column: int) -> pd.Series:
        """One column. Only one is in memory at a time, so that a long table takes little."""
        cells = self.columns[column]
        return cells if self.kept is None else cells[self.kept].reset_index(drop=True)

    def is_filled(self, column: int) -> bool:
        """Whether any cell of a column holds something."""
        return bool(self.cells(column).notna().any())

    def filled_width(self) -> int:
        """The number of columns up to the last one that is not empty."""
        return next((i + 1 for i in reversed(range(self.width)) if self.is_filled(i)), 0)

    def empty_rows(self, columns: Iterable[int] | None = None) -> np.ndarray:
        """Which rows have nothing in these columns, or else in any."""
        empty = np.ones(self.n_rows, dtype=bool)
        for column in range(self.width) if columns is None else columns:
            empty &= self.cells(column).isna().to_numpy()
            if not empty.any():
                break
        return empty

    def drop_rows(self, dropped: np.ndarray) -> None:
        """Leave out the rows that this mask marks, and number the others anew."""
        if dropped.any():
            kept = np.ones(self.n_rows, dtype=bool) if self.kept is None else self.kept.copy()
            kept[np.flatnonzero(kept)[dropped]] = False
            self.kept = kept

    def numbers(self, column: int, name: str) -> np.ndarray:
        """A column as floats, with NaN where a value is missing. Anything else is refused."""
        cells = self.cells(column)
        if cells.dtype.kind in "fiub":
            return cells.to_numpy(dtype=float)
        codes, texts = pd.factorize(cells)
        values = np.full(len(texts) + 1, np.nan)
        for i, text in enumerate(str(text).strip() for text in texts):
            try:
                if text and text.lower() not in _MISSING and not text.lower().endswith("inf"):
                    values[i] = parse_number(text, decimal_comma=self.decimal_comma)
            except ValueError as error:
                row = int(np.argmax(codes == i)) + 1
                raise InputError(
                    f"{self.path}, sample {row}, column {name}: {error}. Correct or empty the cell."
                ) from None
        return values[codes]

    def numbers_if_any(self, column: int) -> np.ndarray:
        """A column as floats, which are all NaN if it holds anything else."""
        try:
            return self.numbers(column, "")
        except InputError:
            return np.full(self.n_rows, np.nan)

    def is_text(self, column: int) -> bool:
        """Whether most of a column's filled cells are no numbers."""
        cells = self.cells(column)
        if cells.dtype.kind in "fiub":
            return False
        cells = cells.dropna().head(200).astype(str).str.strip()
        return bool(cells.str.fullmatch("(?i)[\\d\\s.,e+\u2212-]*|nan").mean() < 0.5)

    def holds_codes(self, column: int) -> bool:
        """Whether a column is a line of whole numbers, and not a few entries that include 0."""
        cells = self.cells(column).dropna()
        if len(cells) < self.n_rows / 10 and (cells == 0).any():
            return False
        return cells.dtype.kind in "fiu" and bool(
            (cells.abs() < 2**53).all() and not (cells % 1).any()
        )


@contextmanager
def open_table(path: Path) -> Iterator[Table]:
    """Yield a table's cells, which can be fetched until the block ends."""
    check_bytes(path, MAX_SIGNAL_TABLE_BYTES)
    with path.open("rb") as file:
        head = file.read(_HEAD_BYTES)
    encoding = encoding_of(head)
    lines = _head_lines(head.decode(encoding, "replace"))
    with scratch_file(path.name) as store:
        with _by_samples(path, encoding, lines) as (text, first_lines):
            table = _read_cells(path, text, first_lines, encoding, Shelf(store))
        yield table


def _read_cells(path: Path, text: IO[str], lines: list[str], encoding: str, shelf: Shelf) -> Table:
    """Find the header and the delimiter from the first lines, then read the rest at speed."""
    first, delimiter = _first_samples(path, lines)
    body = [_split_cells(line, delimiter) for line in lines[first:]]
    if encoding == "cp1252" and (words := re.findall(r"\w*[^\x00-\x7f\xa0]\w*", str(body))):
        notify(
            f"is not UTF-8, and was read in the Western code page 1252, giving "
            f"{words[0]!r}. If that is wrong, save it as UTF-8.",
            recording=path.name,
        )
    while first and _is_note(_split_cells(lines[first - 1], delimiter), body[0]):
        first -= 1
    above = [cells for line in lines[:first] if any(cells := _split_cells(line, delimiter))]
    units = above.pop() if len(above) > 1 and _are_units(above[-1]) else []
    names = above[-1] if above and _is_header(above[-1], body[0]) else None
    if listed := _EMOTIV_LABELS.search("\n".join(lines[:first])):
        names = listed[1].split()
    width = max(len(names or ()), len(body[0]))
    check_shape(path, width, 1)
    decimal_comma = any(
        re.search(r"\d,\d+([eE].*)?$", cell) for row in body for cell in row[:width] if "," in cell
    )
    dialect = Dialect(
        first_line=first,
        n_columns=width + 1,
        separator=r"\s+" if delimiter == _SPACES else delimiter,
        decimal="," if decimal_comma and delimiter != "," else ".",
    )
    markers = [i for i, kind in enumerate(kinds_by_name(names or [])) if kind in ("stim", "label")]
    columns = parse_columns(path, text, dialect, shelf, likely_text=markers)
    surplus = columns[width].dropna()
    if surplus.astype(str).str.strip().any():
        raise InputError(f"{path}: sample {surplus.index[0] + 1} has more cells than the header.")
    if names and filled_width(body[0]) > filled_width(names):
        raise InputError(
            f"{path}: line {first + 1} has {filled_width(body[0])} values, but the header has "
            f"{filled_width(names)} names. With decimal commas, separate the cells by semicolons."
        )
    names = names and names + [""] * (width - len(names))
    table = Table(path, "\n".join(lines[:first]), names, units, columns, width, decimal_comma)
    table.drop_rows(_spacers(table.empty_rows()))
    return table


def _head_lines(text: str) -> list[str]:
    lines = itertools.islice(io.StringIO(text, newline=None), _HEAD_LINES)
    return [line.rstrip("\n") for line in lines]


@contextmanager
def _by_samples(path: Path, encoding: str, lines: list[str]) -> Iterator[tuple[IO[str], list[str]]]:
    """Yield the text with a line for each sample, and its first lines. `lines` are the file's."""
    with ExitStack() as stack:
        text: IO[str] = stack.enter_context(path.open(encoding=encoding, errors="replace"))
        if delimiter := _delimiter_of_long_rows(lines):
            turned = stack.enter_context(scratch_file(path.name))
            if _turn_round(path, text, delimiter, turned):
                turned.seek(0)
                text = stack.enter_context(io.TextIOWrapper(turned, encoding="utf-8"))
                lines = _head_lines(text.read(_HEAD_BYTES))
        yield text, lines


def _delimiter_of_long_rows(lines: list[str]) -> str | None:
    longest = max(lines, key=len, default="")
    counts = {d: len(_split_cells(longest[:100_000], d)) for d in (*DELIMITERS, _SPACES)}
    return next((d for d, count in counts.items() if count > MOST_COLUMNS), None)


def _turn_round(path: Path, text: IO[str], delimiter: str, turned: IO[bytes]) -> bool:
    """Write a line for each sample if the text has one for each channel, and say if it has."""
    filled = (line for line in text if line.strip(' ,;\t|"\n'))
    with scratch_file(path.name) as store:
        shelf = Shelf(store)
        channels = channel_rows((_split_cells(s.rstrip("\n"), delimiter) for s in filled), shelf)
        for block in sample_lines(channels, shelf):
            turned.write(block.encode())
    if channels:
        notify(
            f"its {len(channels)} rows were taken as channels, and its columns as samples.",
            recording=path.name,
        )
    return bool(channels)


def _is_note(cells: list[str], samples: list[str]) -> bool:
    """Whether a line has a time like the samples', and little else, as Mind Monitor's blinks do."""
    shapes = [re.sub(r"\d+", "0", row[0]) if row else "" for row in (cells, samples)]
    return ":" in shapes[0] and shapes[0] == shapes[1] and len(cells) >= len(samples)


def _first_samples(path: Path, lines: list[str]) -> tuple[int, str]:
    """The number of the first line of samples, and the delimiter."""
    filled = [
        (n, line)
        for n, line in enumerate(lines)
        if line.strip(' ,;\t|"') and not _COMMENT.match(line)
    ]
    later = [line for _, line in filled[len(filled) // 2 :]]
    fitting = (
        d
        for d in (*DELIMITERS, _SPACES)
        if sum(len(_split_cells(s, d)) > 1 for s in later) > len(later) / 2
    )
    delimiter = next(fitting, ",")
    rows = [(n, _split_cells(line, delimiter)) for n, line in filled]
    later_rows = [cells for _, cells in rows[len(rows) // 2 :]]
    usual = np.median([_count_numbers(cells) for cells in later_rows] or [0])
    words = np.median([_count_words(cells) for cells in later_rows] or [0])
    for n, cells in rows:
        like_samples = (
            _count_numbers(cells) >= max(1, usual / 2) and _count_words(cells) <= words + 1
        )
        if usual and like_samples and not (n == rows[0][0] and _are_column_numbers(cells)):
            return n, delimiter
    raise InputError(
        f"{path}: holds no rows of numbers, so it is no table of samples. If it is meant as a "
        "manifest, it needs a column named path."
    )


def _split_cells(line: str, delimiter: str) -> list[str]:
    return line.split() if delimiter == _SPACES else split_line(line, delimiter)


def _count_numbers(cells: list[str]) -> int:
    return sum(map(bool, map(_NUMBER.fullmatch, cells)))


def _count_words(cells: list[str]) -> int:
    return sum(map(bool, cells)) - _count_numbers(cells)


def _are_column_numbers(cells: list[str]) -> bool:
    """0, 1, 2... or 1, 2, 3..., as pandas heads an array."""
    numbers = [cell for cell in cells if _NUMBER.fullmatch(cell)]
    counts = ([str(first + k) for k in range(len(numbers))] for first in (0, 1))
    return len(numbers) > 1 and numbers in counts


def _are_units(cells: list[str]) -> bool:
    units = [cell == "-" or np.isfinite(volts_in(cell.strip("[]()"))) for cell in cells]
    return sum(units) >= len(cells) / 2


def _is_header(cells: list[str], samples: list[str]) -> bool:
    return not cells[0].startswith("%") and sum(map(bool, cells)) >= min(2, filled_width(samples))


def _spacers(empty: np.ndarray) -> np.ndarray:
    """Which of the empty rows are in a short run, or at the end."""
    starts = np.flatnonzero(np.append(True, empty[1:] != empty[:-1]))
    lengths = np.diff(starts, append=len(empty))
    is_spacing = lengths <= _SPACER_ROWS
    is_spacing[-1] = True
    return empty & is_spacing.repeat(lengths)
