"""A table of electrode positions, however a person or a spreadsheet has saved it."""

import re
import unicodedata
from collections import Counter
from pathlib import Path

import numpy as np

from eegpipe.io.manifests.sheet import MISSING, NO_NUMBER, Sheet, read_sheet_by
from eegpipe.runtime.errors import InputError, listing

HEAD_RADIUS = 0.095

_NAME = re.compile(
    r"((ch|chan|channel|electrode|sensor|site)_?)?(names?|labels?)|ch|chan|channels?|electrodes?"
    r"|sensors?|sites?"
)
_UNIT = r"(_?(in_)?(m|cm|mm|deg|degrees))?"
_AXIS = re.compile(
    rf"((pos|position|loc|coord)_?)?(?P<axis>x|y|z|theta|phi)(_?(pos|coord))?{_UNIT}"
)
_CARTESIAN, _SPHERICAL = ("x", "y", "z"), ("theta", "phi")
_NUMBER = re.compile(r"[+\-\u2212]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?")


def read_table(path: Path) -> dict[str, np.ndarray]:
    """Return each electrode's position in the table's own unit and axes.

    A row without a position, as for an EOG channel, is left out.
    """
    wanted = "a column of names beside the columns x, y and z, or theta and phi"
    sheet = read_sheet_by(path, _fit, wanted=wanted, known=(), header_for=_implied_header)
    if sheet.columns[0] in "#%" and not any(row[sheet.columns[-1]] for row in sheet.rows.values()):
        # The header is a comment, whose mark heads no column.
        sheet.columns = sheet.columns[1:]
        sheet.rows = {
            n: dict(zip(sheet.columns, row.values(), strict=False)) for n, row in sheet.rows.items()
        }
    counts = [c for c in sheet.columns if all(row[c].isdecimal() for row in sheet.rows.values())]
    roles = _roles(sheet.columns) | _roles([name for name in sheet.columns if name not in counts])
    axes = _CARTESIAN if set(_CARTESIAN) <= roles.keys() else _SPHERICAL
    numbers = [_numbers(sheet, roles[axis]) for axis in axes]
    names, positions = [], []
    for line, row in sheet.rows.items():
        name, own = row[roles["name"]], [column[line] for column in numbers]
        if all(value is None for value in own):
            continue
        if not name or None in own:
            raise sheet.error(line, f"lacks {'a coordinate' if name else 'its name'}. Fill it in.")
        if axes == _SPHERICAL or any(own):  # zeros stand for no position
            names.append(name)
            place = np.array(own, dtype=float)
            positions.append(_on_sphere(*np.radians(place)) if axes == _SPHERICAL else place)
    if twice := [name for name, count in Counter(names).items() if count > 1]:
        raise InputError(f"{path}: lists {listing(twice)} twice. Keep one row of each.")
    return dict(zip(names, positions, strict=True))


def _roles(cells: list[str]) -> dict[str, str]:
    """The column of the names, and that of each axis. A column of counts is the last resort."""
    roles: dict[str, str] = {}
    for cell in cells:
        plain = re.sub(r"[\W_]+", "_", cell.lower()).strip("_")
        if axis := _AXIS.fullmatch(plain):
            roles.setdefault(axis["axis"], cell)
        elif _NAME.fullmatch(plain) and ("name" not in roles or re.search("name|label", plain)):
            roles["name"] = cell
    return roles


def _fit(cells: list[str]) -> tuple[int] | None:
    roles = _roles(_implied_header(cells) or cells).keys()
    has_place = set(_CARTESIAN) <= roles or set(_SPHERICAL) <= roles
    is_row = any(map(_NUMBER.fullmatch, cells))
    return (0 if is_row else 1,) if has_place and "name" in roles else None


def _implied_header(cells: list[str]) -> list[str] | None:
    """Names for the columns of a header that leaves out that of the names, or of a row."""
    numeric = [bool(_NUMBER.fullmatch(cell)) for cell in cells]
    if not any(numeric):
        roles = _roles(cells)
        others = [k for k, cell in enumerate(cells) if cell not in roles.values()]
        if "name" in roles or not roles or not others:
            return None
        return ["name" if k == others[0] else cell for k, cell in enumerate(cells)]
    words = [k for k, cell in enumerate(cells) if cell and not numeric[k]]
    places = np.flatnonzero(numeric).tolist()
    if len(places) == 4 and not words:  # electrodes that are only numbered
        words = places[:1]
    counted = len(places) == 4 and cells[places[0]].isdecimal()
    if len(words) != 1 or not (len(places) == 3 or counted):
        return None
    names = {words[0]: "name", **dict(zip(places[-3:], _CARTESIAN, strict=True))}
    return [names.get(k, f"column {k + 1}") for k in range(len(cells))]


def _numbers(sheet: Sheet, column: str) -> dict[int, float | None]:
    """Coordinates never reach the thousands, so a mark is always a decimal one."""
    numbers: dict[int, float | None] = {}
    for line, row in sheet.rows.items():
        text = unicodedata.normalize("NFKC", row[column]).replace(" ", "")
        if _NUMBER.fullmatch(text):
            numbers[line] = float(text.replace(",", ".").replace("\u2212", "-"))
        elif text.lower() in (*MISSING, *NO_NUMBER):
            numbers[line] = None
        else:
            raise sheet.error(line, f"{column} {text!r} is not a number.")
    return numbers


def _on_sphere(theta: float, phi: float) -> np.ndarray:
    """BESA's angles: theta from the vertex, and phi from the right ear towards the nose."""
    return HEAD_RADIUS * np.array(
        [np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi), np.cos(theta)]
    )
