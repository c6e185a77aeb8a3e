"""A table that is parsed in blocks has the columns that pandas gives for all of it at once."""

import io
import re
from pathlib import Path

import pandas as pd
import pytest

from eegpipe.io.tables import blocks
from eegpipe.runtime.errors import InputError
from eegpipe.runtime.scratch import Shelf

# The cells of a column's first rows, of its middle and of its end.
COLUMNS = [
    ("1", "2", "3"),
    ("1", "2.5", ""),
    ("", "", ""),
    ("007", "1.50", "go"),
    ("", "go", "007"),
    ("1", "NaN", "2"),
    ("True", "False", "True"),
    ("True", "", "False"),
    ("True", "1", "1"),
    ("0", '"two\nlines"', '"a,b"'),
    ("1700000000123456789", "1700000000123456789", "1.5"),
    ("5", "18446744073709551615", "5"),
]


@pytest.fixture(autouse=True)
def small_blocks(monkeypatch):
    monkeypatch.setattr(blocks, "_BLOCK_CHARACTERS", 20)
    monkeypatch.setattr(blocks, "_LEAST_CHARACTERS_A_COLUMN", 0)


def in_blocks(text, n_columns, likely_text=()):
    dialect, shelf = blocks.Dialect(0, n_columns, ",", "."), Shelf(io.BytesIO())
    columns = blocks.parse_columns(Path("t.csv"), io.StringIO(text), dialect, shelf, likely_text)
    return pd.DataFrame({i: columns[i] for i in range(n_columns)})


def at_once(text, n_columns):
    return pd.read_csv(
        io.StringIO(text), names=range(n_columns), keep_default_na=False, na_values=[""]
    )


@pytest.mark.parametrize("likely_text", [(), range(len(COLUMNS))])
def test_types_and_spellings_are_those_of_the_whole(likely_text):
    rows = [",".join(row) + "\n" for row in zip(*COLUMNS, strict=True)]
    text = ("\n" * 60).join(2 * row for row in rows)
    pd.testing.assert_frame_equal(
        in_blocks(text, len(COLUMNS), likely_text), at_once(text, len(COLUMNS)), check_exact=True
    )


@pytest.mark.parametrize("fault", ["1,2,,4\n", '1,"open\n'])
@pytest.mark.parametrize("place", range(7))
def test_a_faulty_line_is_named_wherever_a_block_begins(fault, place):
    text = '1,2\n1,"a\nb"\n\n' + "10,20\n" * place + fault + "10,20\n" * 5
    with pytest.raises(pd.errors.ParserError) as error:
        at_once(text, 3)
    line = re.search(r"(?:line|row) (\d+)", str(error.value))[1]
    with pytest.raises(InputError, match=f"line {line} has more cells"):
        in_blocks(text, 3)
