"""Small tables that people edit, such as manifests and ratings."""

import csv
import io
import re
from collections import Counter
from collections.abc import Callable, Collection, Iterable
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from eegpipe.io.limits import MAX_LIST_BYTES, check_bytes
from eegpipe.io.manifests.workbook import Lines, is_workbook, workbook_pages
from eegpipe.io.text import DELIMITERS, parse_number, read_text, split_line
from eegpipe.runtime.errors import InputError, listing
from eegpipe.runtime.output import as_typed

MISSING = ("", "n/a", "#n/a", "nan")

_HEADER_WITHIN_LINES = 50
_QUOTED = re.compile(r'(?m)(?:^|(?<=\t))"((?:[^"]|"")*+)')
_SWALLOWS_ROWS = re.compile(r"[^\n]*\n[^\t]*\t")
# Among numbers these mean that there is none. Among words they may be words.
NO_NUMBER = ("na", "-", "--", "\u2013", ".", "?", "null", "none")

# How well a line's cells serve as the header, as something to sort by. None is not at all.
HeaderFit = Callable[[list[str]], tuple[int, ...] | None]


class NoRowsError(InputError):
    """A table has its header and nothing else."""


@dataclass
class Sheet:
    """Cells as typed, by line number and then by column name."""

    path: Path
    columns: list[str]
    rows: dict[int, dict[str, str]]
    decimal_comma: bool

    def number(self, line: int, column: str) -> float | None:
        """A cell as a number, or None where it is empty."""
        text = self.rows[line].get(column, "")
        try:
            return parse_number(text, decimal_comma=self.decimal_comma) if text else None
        except ValueError as error:
            raise self.error(line, f"{column} {error}. Write it as 1234.5.") from None

    def values(self, column: str) -> dict[int, str | float | None]:
        """A column by line: numbers if it all reads so and none looks like an id such as 007."""
        texts = {
            n: row[column] for n, row in self.rows.items() if row[column].lower() not in MISSING
        }
        missing: dict[int, str | float | None] = dict.fromkeys(self.rows)
        lines = [line for line, text in texts.items() if text.lower() not in NO_NUMBER]
        if lines and not any(re.match(r"0\d", text) for text in texts.values()):
            with suppress(InputError):
                return missing | {line: self.number(line, column) for line in lines}
        return missing | texts

    def error(self, line: int, cause: str) -> InputError:
        """An error that points at a line."""
        return InputError(f"{self.path}, line {line}: {cause}")


def read_sheet(path: Path, *, required: Collection[str], known: Collection[str] = ()) -> Sheet:
    """Read the table whose header is the first line with all the `required` columns.

    The `required` and `known` columns are recognised in any letter case, and with spaces for
    underscores. Other columns keep their names.
    """
    wanted = f"the column names {listing(required)}"
    return read_sheet_by(path, _having(required), wanted=wanted, known=(*required, *known))


def read_sheet_by(
    path: Path,
    fit: HeaderFit,
    *,
    wanted: str,
    known: Collection[str],
    header_for: Callable[[list[str]], list[str] | None] | None = None,
) -> Sheet:
    """Read the table under the first line that fits best. `wanted` describes it in an error.

    `header_for` may complete that line's names. If it shares none with them, it is itself a row.
    """
    check_bytes(path, MAX_LIST_BYTES)
    if is_workbook(path):
        pages, delimiter = workbook_pages(path) or [{}], ","
        lines = next((page for page in pages if _header_line(page, fit)), pages[0])
    else:
        lines, delimiter = _text_lines(path, fit, by_spaces=header_for is not None)
    header_line = _header_line(lines, fit)
    if header_line is None:
        first = next((cells for cells in lines.values() if any(cells)), [])
        raise InputError(
            f"{path}: no line has {wanted}; the first holds "
            f"{listing(repr(cell[:30]) for cell in first) or 'nothing'}. Add a header line."
        )
    if header_for and (implied := header_for(lines[header_line])):
        header_line -= not set(implied) & set(lines[header_line])
        lines[header_line] = implied
    names = [normalized_name(c) if normalized_name(c) in known else c for c in lines[header_line]]
    columns = [name for name in names if name]
    sheet = Sheet(path, columns, {}, decimal_comma=False)
    if repeated := [name for name, count in Counter(columns).items() if count > 1]:
        raise sheet.error(header_line, f"the column {listing(repeated)} occurs twice. Keep one.")
    for line, cells in lines.items():
        if (
            line > header_line
            and any(cells)
            and cells != lines[header_line]
            and not _is_comment(cells)
        ):
            if any(cells[len(names) :]):
                raise sheet.error(
                    line, f"has {len(cells)} cells, but the header has {len(names)}. "
                    f"Put a cell that contains {delimiter!r} in quotes."
                )  # fmt: skip
            row = dict.fromkeys(columns, "") | dict(zip(names, cells, strict=False))
            row.pop("", None)
            sheet.rows[line] = row
    if not sheet.rows:
        raise NoRowsError(f"{path}: has a header but no rows.")
    cells = [cell for row in sheet.rows.values() for cell in row.values()]
    sheet.decimal_comma = delimiter != "," and any(re.fullmatch(r"-?\d+,\d+", c) for c in cells)
    return sheet


def has_header(head: str, required: Collection[str]) -> bool:
    """Whether the beginning of a text file holds a header with these columns."""
    return _delimiter(head, _having(required)) is not None


def normalized_name(cell: str) -> str:
    """A column's name in lower case, with underscores between its words."""
    return re.sub(r"[\s-]+", "_", cell.lower())


def _having(required: Collection[str]) -> HeaderFit:
    return lambda cells: (1,) if set(required) <= set(map(normalized_name, cells)) else None


def _header_line(lines: Lines, fit: HeaderFit) -> int | None:
    filled = ((number, cells) for number, cells in lines.items() if any(cells))
    fits = {n: score for n, cells in islice(filled, _HEADER_WITHIN_LINES) if (score := fit(cells))}
    return max(fits, key=fits.__getitem__, default=None)


def _text_lines(path: Path, fit: HeaderFit, *, by_spaces: bool) -> tuple[Lines, str]:
    """With `by_spaces`, runs of blanks part the cells if nothing else does."""
    text = read_text(path)
    if by_spaces and _delimiter(text, fit) is None:
        text = "\n".join("\t".join(line.split()) for line in text.splitlines())
    delimiter = _delimiter(text, fit) or ","
    # Tabs part the cells anyway, so a quotation mark that reaches into other rows is only text.
    is_text = delimiter == "\t" and any(_SWALLOWS_ROWS.match(own) for own in _QUOTED.findall(text))
    reader = csv.reader(
        io.StringIO(text),
        delimiter=delimiter,
        skipinitialspace=True,
        quoting=csv.QUOTE_NONE if is_text else csv.QUOTE_MINIMAL,
    )
    lines = {}
    try:
        for cells in reader:
            lines[reader.line_num] = [as_typed(cell.strip()) for cell in cells]
    except csv.Error as error:
        raise InputError(f"{path}, line {reader.line_num}: {error}.") from error
    if text.count('"') % 2 and any("\n" in cell for cells in lines.values() for cell in cells):
        raise InputError(f"{path}: a quotation mark is opened and never closed.")
    return lines, delimiter


def _delimiter(text: str, fit: HeaderFit) -> str | None:
    """The delimiter of the first line that fits best, which splits it into the most cells."""
    filled: Iterable[str] = (line for line in text.splitlines() if line.strip(" \t;,|"))
    ranks = [
        ((score, -number, len(cells)), delimiter)
        for number, line in enumerate(islice(filled, _HEADER_WITHIN_LINES))
        for delimiter in dict.fromkeys((",", *DELIMITERS))
        if (score := fit(cells := split_line(line, delimiter)))
    ]
    return max(ranks, key=lambda rank: rank[0])[1] if ranks else None


def _is_comment(cells: list[str]) -> bool:
    return cells[0].startswith("# ")
