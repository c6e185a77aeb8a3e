"""The cells of Excel workbooks, old and new, as the spreadsheet shows them."""

import io
import re
import zipfile
from contextlib import closing
from pathlib import Path

from eegpipe.io.limits import MAX_LIST_BYTES
from eegpipe.runtime.errors import EegpipeError, InputError, import_extra

WORKBOOKS = (".xlsx", ".xls")

_ZIP, _COMPOUND_FILE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"

Lines = dict[int, list[str]]  # cells by line number


def is_workbook(path: Path) -> bool:
    """Whether the content is a workbook's. Many programs export text under the ending .xls."""
    with path.open("rb") as file:
        return file.read(4) in (_ZIP, _COMPOUND_FILE) or path.suffix.lower() == ".xlsx"


def workbook_pages(path: Path) -> list[Lines]:
    """Return the cells of each sheet of the workbook."""
    content = path.read_bytes()
    try:
        return _xls_pages(content) if content.startswith(_COMPOUND_FILE) else _xlsx_pages(content)
    except EegpipeError:
        raise
    except Exception as error:
        raise InputError(
            f"{path}: cannot be read as a workbook ({error}). Save it again as .xlsx or .csv."
        ) from error


def _xlsx_pages(content: bytes) -> list[Lines]:
    openpyxl = import_extra("openpyxl", extra="formats", purpose="Reading .xlsx")
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(member.file_size for member in archive.infolist()) > 4 * MAX_LIST_BYTES:
            raise ValueError(f"it unpacks to more than {4 * MAX_LIST_BYTES:,} bytes")
    opened = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
    with closing(opened) as book:
        for sheet in book.worksheets:
            sheet.reset_dimensions()  # some programs state too small a range
        return [
            {
                number: [_displayed(cell.value, cell.number_format) for cell in row]
                for number, row in enumerate(sheet.iter_rows(), 1)
            }
            for sheet in book.worksheets
        ]


def _xls_pages(content: bytes) -> list[Lines]:
    xlrd = import_extra("xlrd", extra="formats", purpose="Reading .xls")
    book = xlrd.open_workbook(file_contents=content, formatting_info=True, logfile=io.StringIO())

    def text(kind: int, value: object, style: int) -> str:
        # Errors and truth values are stored as small numbers, which would pass for ratings.
        if kind == xlrd.XL_CELL_ERROR:
            return str(xlrd.error_text_from_code.get(value, "#N/A"))
        if kind == xlrd.XL_CELL_BOOLEAN:
            return str(bool(value))
        if kind == xlrd.XL_CELL_DATE:
            return str(xlrd.xldate_as_datetime(value, book.datemode))
        known = style < len(book.xf_list) and book.format_map.get(book.xf_list[style].format_key)
        return _displayed(value, known.format_str if known else None)

    return [
        {
            index + 1: [text(cell.ctype, cell.value, cell.xf_index) for cell in row]
            for index, row in enumerate(sheet.get_rows())
        }
        for sheet in book.sheets()
    ]


def _displayed(value: object, number_format: str | None) -> str:
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if isinstance(value, int) and number_format and re.fullmatch("0+", number_format):
        return str(value).zfill(len(number_format))  # 7, formatted as 007
    return "" if value is None else str(value).strip()
