"""The cells of a text table of samples: where its header is, and how its numbers are written."""

import io
import itertools
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from eegpipe.io.limits import MAX_SIGNAL_TABLE_BYTES, check_bytes, check_shape
from eegpipe.io.text import DELIMITERS, encoding_of, parse_number, split_line
from eegpipe.io.units import volts_in
from eegpipe.runtime.errors import InputError
from eegpipe.runtime.notices import notify

_HEAD_BYTES = 2**20
_HEAD_LINES = 300
_NUMBER = re.compile(
    r"[+\-\u2212]?(\d[\d.,' \u00a0\u202f]*|[.,]\d+)([eE][+-]?\d+)?|[+-]?(nan|inf)", re.I
)
_MISSING = ("nan", "na", "n/a", "#n/a", "null", "none", "-")
_COMMENT = re.compile(r"%|#(?![A-Z/]+0?[!?]|N/A)")  # but not a spreadsheet's #DIV/0!
_EMOTIV_LABELS = re.compile(r"labels:((?:[ ]*[\w.]+(?![\w.:]))+)", re.IGNORECASE)
_MOST_COLUMNS = 300  # a table with more, and with fewer rows than that, has a row for each channel
_SPACES = " "
# Up to this many rows of bare delimiters are a spreadsheet's spacing; more are lost samples.
_SPACER_ROWS = 3


@dataclass
class Table:
    """`names` is None where there is no header. `preamble` is the text above the samples."""

    path: Path
    preamble: str
    names: list[str] | None
    units: list[str]
    cells: pd.DataFrame
    decimal_comma: bool

    def numbers(self, column: int, name: str) -> np.ndarray:
        """A column as floats, with NaN where a value is missing. Anything else is refused."""
        cells = self.cells[column]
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
            return np.full(len(self.cells), np.nan)

    def is_text(self, column: int) -> bool:
        """Whether most of a column's filled cells are no numbers."""
        if self.cells[column].dtype.kind in "fiub":
            return False
        cells = self.cells[column].dropna().head(200).astype(str).str.strip()
        return bool(cells.str.fullmatch("(?i)[\\d\\s.,e+\u2212-]*|nan").mean() < 0.5)

    def holds_codes(self, column: int) -> bool:
        """Whether a column is a line of whole numbers, and not a few entries that include 0."""
        cells = self.cells[column].dropna()
        if len(cells) < len(self.cells) / 10 and (cells == 0).any():
            return False
        return cells.dtype.kind in "fiu" and bool(
            (cells.abs() < 2**53).all() and not (cells % 1).any()
        )


def read_cells(path: Path) -> Table:
    """Find the header and the delimiter from the first lines, then read the rest at speed."""
    check_bytes(path, MAX_SIGNAL_TABLE_BYTES)
    with path.open("rb") as file:
        head = file.read(_HEAD_BYTES)
    encoding = encoding_of(head)
    lines = _head_lines(head.decode(encoding, "replace"))
    turned = _turned_round(path, encoding, lines)
    lines = lines if turned is None else _head_lines(turned[:_HEAD_BYTES])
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
        re.search(r"\d,\d+([eE].*)?$", cell) for row in body for cell in row[:width]
    )
    try:
        with (
            path.open(encoding=encoding, errors="replace")
            if turned is None
            else io.StringIO(turned) as text
        ):
            for _ in itertools.islice(text, first):
                pass
            cells = pd.read_csv(
                text,
                sep=r"\s+" if delimiter == _SPACES else delimiter,
                header=None,
                names=range(width + 1),
                decimal="," if decimal_comma and delimiter != "," else ".",
                skipinitialspace=True,
                keep_default_na=False,
                na_values=[""],
                low_memory=False,
            )
    except pd.errors.ParserError as error:
        line = re.search(r"(?:line|row) (\d+)", str(error))
        where = f"line {int(line[1]) + first}" if line else "a line"
        raise InputError(
            f"{path}: {where} has more cells than the header, or an open quote."
        ) from error
    surplus = cells.pop(width).dropna()
    if surplus.astype(str).str.strip().any():
        raise InputError(f"{path}: sample {surplus.index[0] + 1} has more cells than the header.")
    if names and _filled_width(body[0]) > _filled_width(names):
        raise InputError(
            f"{path}: line {first + 1} has {_filled_width(body[0])} values, but the header has "
            f"{_filled_width(names)} names. With decimal commas, separate the cells by semicolons."
        )
    names = names and names + [""] * (width - len(names))
    return Table(
        path, "\n".join(lines[:first]), names, units, _without_spacers(cells), decimal_comma
    )


def _head_lines(text: str) -> list[str]:
    lines = itertools.islice(io.StringIO(text, newline=None), _HEAD_LINES)
    return [line.rstrip("\n") for line in lines]


def _turned_round(path: Path, encoding: str, lines: list[str]) -> str | None:
    """Return the text with a line for each sample, if the file has one for each channel."""
    longest = max(lines, key=len, default="")
    counts = {d: len(_split_cells(longest[:100_000], d)) for d in (*DELIMITERS, _SPACES)}
    delimiter = next((d for d, count in counts.items() if count > _MOST_COLUMNS), None)
    if delimiter is None:
        return None
    with path.open(encoding=encoding, errors="replace") as text:
        filled = (line for line in text if line.strip(' ,;\t|"\n'))
        rows = [
            _split_cells(line.rstrip("\n"), delimiter)
            for line in itertools.islice(filled, _MOST_COLUMNS + 1)
        ]
    length = max(map(_filled_width, rows), default=0)
    if len(rows) > _MOST_COLUMNS or length <= _MOST_COLUMNS:
        return None
    channels = [row + [""] * (length - len(row)) for row in rows if _filled_width(row) > length / 2]
    notify(
        f"its {len(channels)} rows were taken as channels, and its columns as samples.",
        recording=path.name,
    )
    return "".join("\t".join(row[i] for row in channels) + "\n" for i in range(length))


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
    return sum(bool(_NUMBER.fullmatch(cell)) for cell in cells)


def _count_words(cells: list[str]) -> int:
    return sum(map(bool, cells)) - _count_numbers(cells)


def _filled_width(cells: list[str]) -> int:
    """The number of cells up to the last one that is not empty."""
    return max((i + 1 for i, cell in enumerate(cells) if cell), default=0)


def _are_column_numbers(cells: list[str]) -> bool:
    """0, 1, 2... or 1, 2, 3..., as pandas heads an array."""
    numbers = [cell for cell in cells if _NUMBER.fullmatch(cell)]
    counts = ([str(first + k) for k in range(len(numbers))] for first in (0, 1))
    return len(numbers) > 1 and numbers in counts


def _are_units(cells: list[str]) -> bool:
    units = [cell == "-" or np.isfinite(volts_in(cell.strip("[]()"))) for cell in cells]
    return sum(units) >= len(cells) / 2


def _is_header(cells: list[str], samples: list[str]) -> bool:
    return not cells[0].startswith("%") and sum(map(bool, cells)) >= min(2, _filled_width(samples))


def _without_spacers(cells: pd.DataFrame) -> pd.DataFrame:
    empty = cells.isna().all(axis=1)
    run = (empty != empty.shift()).cumsum()
    spacer = (run.map(run.value_counts()) <= _SPACER_ROWS) | (run == run.iloc[-1])
    return cells[~(empty & spacer)].reset_index(drop=True) if empty.any() else cells
