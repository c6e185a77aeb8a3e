"""Text files as editors and spreadsheets save them: any encoding, delimiter and decimal mark."""

import codecs
import csv
import re
import unicodedata
from pathlib import Path

from eegpipe.runtime.errors import InputError
from eegpipe.runtime.notices import notify

DELIMITERS = ("\t", ";", ",", "|")

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_THOUSANDS_OR_DECIMAL = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")


def encoding_of(head: bytes) -> str:
    """The encoding that the first bytes of a file show: by their mark, their zeros, or by trial."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    if head.count(0) > len(head) / 4:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeDecodeError:
        return "cp1252"
    return "utf-8"


def read_text(path: Path) -> str:
    """A whole text file, with Unix line ends."""
    content = path.read_bytes()
    encoding = encoding_of(content + b"\n\n")
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError:
        text = "\0"
    if "\0" in text:
        raise InputError(f"{path}: is not text in a known encoding. Save it as UTF-8.")
    if encoding == "cp1252":
        example = re.findall(r"\w*[^\x00-\x7f]\w*", text)[0]
        notify(
            f"is not UTF-8, and was read in the Western code page 1252, giving "
            f"{example!r}. If that is wrong, save it as UTF-8.",
            recording=path.name,
        )
    text = unicodedata.normalize("NFC", text).replace("\u00a0", " ")
    return re.sub(r"\r+\n|\r", "\n", text).rstrip("\x1a").lstrip("\ufeff")


def split_line(line: str, delimiter: str) -> list[str]:
    """The trimmed cells of one line."""
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        cells = [line]
    return [cell.strip() for cell in cells]


def parse_number(text: str, *, decimal_comma: bool) -> float:
    """A number with either decimal mark. Raises ValueError with the reason.

    `decimal_comma` says which mark the table uses. With the other mark, `1.234` could as well be
    a thousand and more, and is refused.
    """
    bare = re.sub(r"[\s']", "", text).replace("\u2212", "-")
    other_mark = "." if decimal_comma else ","
    if other_mark in bare and _THOUSANDS_OR_DECIMAL.fullmatch(bare):
        raise ValueError(f"{text!r} could be a decimal or have a thousands separator")
    if "," in bare and "." in bare:
        bare = bare.replace("." if bare.rfind(",") > bare.rfind(".") else ",", "")
    if not re.fullmatch(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d{1,2})?", bare):
        raise ValueError(f"{text!r} is not a number")
    return float(bare.replace(",", "."))
