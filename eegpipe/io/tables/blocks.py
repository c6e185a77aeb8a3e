"""Parsing a table's rows in blocks, into the columns that pandas would give for all at once.

The columns wait on a shelf, and are fetched one at a time.

pandas' own `chunksize` would not do. It lets surplus cells pass in the first row of each chunk, and
a column that holds text in one chunk loses the spelling of its numbers in the others.
"""

import csv
import io
import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import IO, NamedTuple

import numpy as np
import pandas as pd

from eegpipe.runtime.errors import InputError
from eegpipe.runtime.scratch import Shelf

_BLOCK_CHARACTERS = 2**22
# pandas takes a fixed time for each column of a block, which too few rows would not repay.
_LEAST_CHARACTERS_A_COLUMN = 2**15
_OPEN_QUOTE = "EOF inside string"


@dataclass(frozen=True)
class Dialect:
    """How the rows are written. `first_line` is the number of lines above them."""

    first_line: int
    n_columns: int
    separator: str
    decimal: str


class _Piece(NamedTuple):
    """One column of one block. `kind` is "empty", "number", "text" or the name of a dtype."""

    ticket: int
    kind: str
    length: int


class Columns:
    """The columns of a table, each as a Series of the type that all its cells allow."""

    def __init__(self, shelf: Shelf, pieces: list[list[_Piece]]) -> None:
        self._shelf, self._pieces = shelf, pieces
        self._latest: tuple[int, pd.Series] | None = None
        self.n_rows = sum(piece.length for piece in pieces[0])

    def __getitem__(self, column: int) -> pd.Series:
        if self._latest is None or self._latest[0] != column:
            self._latest = column, _joined(self._shelf, self._pieces[column])
        return self._latest[1]


def parse_columns(
    path: Path, text: IO[str], dialect: Dialect, shelf: Shelf, likely_text: Collection[int]
) -> Columns:
    """Parse all rows. A column whose blocks disagree on its type is parsed again, as text.

    `likely_text` changes no result. It spares that second pass for markers, which often begin as
    numbers.
    """
    pieces: list[list[_Piece]] = [[] for _ in range(dialect.n_columns)]
    as_text = set(likely_text)
    for block in _blocks(path, text, dialect, as_text):
        for column, cells in block.items():
            pieces[column].append(_shelved(shelf, cells))
            if pieces[column][-1].kind == "text":
                as_text.add(column)

    mixed = {column for column, own in enumerate(pieces) if _disagree(own)}
    untyped = (mixed - as_text) | set(likely_text)
    n_stale = max((_count_up_to_last_typed(pieces[column]) for column in mixed), default=0)
    for number, block in enumerate(islice(_blocks(path, text, dialect, mixed), n_stale)):
        for column in mixed:
            pieces[column][number] = _shelved(shelf, block[column])
    for column in untyped:
        cells = _typed_as_a_whole(_joined(shelf, pieces[column]), dialect)
        pieces[column] = [_shelved(shelf, cells)]
    return Columns(shelf, pieces)


def _blocks(
    path: Path, text: IO[str], dialect: Dialect, as_text: Collection[int]
) -> Iterator[pd.DataFrame]:
    """Yield the rows from the top. The caller may add to `as_text` on the way.

    pandas takes the first row that it sees on trust. So the table's first row is put before each
    block, and dropped again.
    """
    text.seek(0)
    for _ in range(dialect.first_line):
        text.readline()
    size = max(_BLOCK_CHARACTERS, _LEAST_CHARACTERS_A_COLUMN * dialect.n_columns)
    lead, n_leading, lines_skipped = "", 0, dialect.first_line
    lines = text.readline()
    while lines:
        try:
            block = _parsed(lead + lines, dialect, as_text)
        except pd.errors.ParserError as error:
            if _OPEN_QUOTE in str(error) and (more := _whole_lines(text, len(lines))):
                lines += more  # a quoted cell may go on over several lines
                continue
            line = re.search(r"(?:line|row) (\d+)", str(error))
            where = f"line {int(line[1]) + lines_skipped}" if line else "a line"
            raise InputError(
                f"{path}: {where} has more cells than the header, or an open quote."
            ) from error
        if lead:
            block = block.iloc[n_leading:]
            yield block
            lines_skipped += lines.count("\n") - (_breaks_in_cells(block) if '"' in lines else 0)
        else:
            yield block
            lead, n_leading = lines, len(block)
        lines = _whole_lines(text, size)


def _breaks_in_cells(block: pd.DataFrame) -> int:
    """The line ends within quotes, which pandas does not count where it names a line."""
    texts = (cells.dropna() for _, cells in block.items() if cells.dtype.kind == "O")
    return sum(int(cells.astype(str).str.count("\n").sum()) for cells in texts)


def _whole_lines(text: IO[str], size: int) -> str:
    return text.read(size) + text.readline()


def _parsed(lines: str, dialect: Dialect, as_text: Collection[int]) -> pd.DataFrame:
    return pd.read_csv(
        io.BytesIO(lines.encode()),
        sep=dialect.separator,
        header=None,
        names=range(dialect.n_columns),
        dtype=dict.fromkeys(as_text, str) or None,
        decimal=dialect.decimal,
        skipinitialspace=True,
        keep_default_na=False,
        na_values=[""],
        low_memory=False,
    )


def _shelved(shelf: Shelf, cells: pd.Series) -> _Piece:
    values = cells.to_numpy() if isinstance(cells.dtype, np.dtype) else cells.array
    return _Piece(shelf.put(values), _kind_of(values), len(values))


def _kind_of(values: np.ndarray | pd.api.extensions.ExtensionArray) -> str:
    if pd.isna(values[:1]).all() and pd.isna(values).all():
        return "empty"
    if values.dtype.kind == "f":
        return "number"
    # A larger whole number is rounded otherwise when it is parsed among decimals.
    if values.dtype.kind == "i" and values.min() > -(2**53) and values.max() < 2**53:
        return "number"
    # Whole numbers beyond int64 come as text if a cell is empty, and that cell then as "".
    if pd.api.types.infer_dtype(values) == "string" and not (values == "").any():
        return "text"
    return str(values.dtype)


def _disagree(pieces: list[_Piece]) -> bool:
    kinds = {piece.kind for piece in pieces if piece.length}
    return len(kinds) > 1 and kinds not in ({"number", "empty"}, {"text", "empty"})


def _count_up_to_last_typed(pieces: list[_Piece]) -> int:
    """The number of blocks up to the last in which pandas made the cells anything but text."""
    return max(i + 1 for i, piece in enumerate(pieces) if piece.kind not in ("text", "empty"))


def _joined(shelf: Shelf, pieces: list[_Piece]) -> pd.Series:
    parts = [shelf.get(piece.ticket) for piece in pieces if piece.length]
    kinds = [piece.kind for piece in pieces if piece.length]
    if "text" in kinds:
        dtype = parts[kinds.index("text")].dtype
        return pd.concat([pd.Series(part).astype(dtype) for part in parts], ignore_index=True)
    return pd.Series(np.concatenate(parts) if len(parts) > 1 else parts[0], copy=False)


def _typed_as_a_whole(cells: pd.Series, dialect: Dialect) -> pd.Series:
    """Let pandas choose the type of a column of text, for which its distinct cells are enough."""
    codes, distinct = pd.factorize(cells, use_na_sentinel=False)
    lines = pd.Series(distinct).to_csv(header=False, index=False, quoting=csv.QUOTE_ALL)
    return _parsed(lines, Dialect(0, 1, ";", dialect.decimal), ())[0].take(codes)
