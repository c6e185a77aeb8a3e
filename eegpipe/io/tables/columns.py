"""The names of a table's columns, and which of them give times, events, labels and channels."""

import re
from collections.abc import Mapping

from eegpipe.core.channels import site_of, standard_name
from eegpipe.core.settings.sections import Reading
from eegpipe.io.devices import kinds_by_name, layout_of, numbered
from eegpipe.io.tables.cells import Table
from eegpipe.io.values import is_clock
from eegpipe.runtime.errors import listing
from eegpipe.runtime.notices import notify

_BRACKETS = re.compile(r"\s*[(\[]([^()\[\]]*)[)\]]\s*$")
_NO_CHANNEL = ("time", "stim", "label", "trial", "unused")


def column_names(table: Table, options: Reading) -> tuple[list[str], bool]:
    """Return a heading for each column, and whether they are the user's `ch_names`."""
    width, given = table.width, options.ch_names or []
    filled = table.filled_width()
    if filled <= len(given) <= width:
        return given + [""] * (width - len(given)), True
    if table.names:
        return table.names, False
    if re.search("openbci|number of channels =", table.preamble, re.IGNORECASE):
        return _as_early_openbci(table), False
    for count in dict.fromkeys([width, width - (filled < width)]):
        if layout := layout_of(count, table.numbers_if_any):
            notify(f"names no columns, and was read as {layout.name}.", recording=table.path.name)
            return layout.columns + [""] * (width - count), False
    return [f"column {i + 1}" for i in range(filled)] + [""] * (width - filled), False


def split_unit(header: str) -> tuple[str, str]:
    """`Fp1 (uV)` as its name, and what stands in its brackets."""
    found = _BRACKETS.search(header)
    if found and (site_of(standard_name(header[: found.start()])) or len(found[1]) <= 3):
        return header[: found.start()], found[1]
    suffix = re.search(r"[_ ](uV|µV|mV)$", header, re.IGNORECASE)
    return (header[: suffix.start()], suffix[1]) if suffix else (header, "")


def column_roles(table: Table, names: list[str]) -> list[str]:
    """Return "time", "stim", "label", "trial", "unused" or "channel" for each column."""
    roles, ignored = [], []
    for i, kind in enumerate(kinds_by_name(names)):
        if kind in _NO_CHANNEL:
            role = kind
        elif kind is None and _holds_times(table, i):
            role = "time"
        elif not names[i] and not table.is_filled(i):
            role = "unused"
        elif kind in (None, "misc", "electrode") and table.is_text(i):
            role = "unused"
            if kind != "misc":
                ignored.append(names[i])
        else:
            role = "channel"
        roles.append(role)
    _one_label_column(table, names, roles)
    if ignored:
        notify(f"{listing(ignored)} holds text, and was ignored.", recording=table.path.name)
    return roles


def with_roles_renamed(
    names: list[str], rename: Mapping[str, str]
) -> tuple[list[str], tuple[str, ...]]:
    """Rename the columns that thereby get or lose a role. Returns the old names of those too."""
    names, done = list(names), []
    folded = [name.casefold() for name in names]
    for old, new in rename.items():
        if old.casefold() in folded and set(kinds_by_name([old, new])) & set(_NO_CHANNEL):
            names[folded.index(old.casefold())] = new
            done.append(old)
    return names, tuple(done)


def _one_label_column(table: Table, names: list[str], roles: list[str]) -> None:
    """Leave the role "label" to one column: that named so, or else the first. Not to an axis y."""
    folded = [name.casefold() for name in names]
    found = [i for i, role in enumerate(roles) if role == "label"]
    meant = [i for i in found if folded[i] != "y" or not {"x", "z"} & set(folded)]
    meant.sort(key=lambda i: (not folded[i].startswith("label"), folded[i] != "class"))
    for i in set(found) - set(meant[:1]):
        roles[i] = "unused" if table.is_text(i) else "channel"
    if len(meant) > 1:
        notify(
            f"the labels were taken from the column {names[meant[0]]}, and not "
            f"{listing(names[i] for i in meant[1:])}. For another, give --rename.",
            recording=table.path.name,
        )


def _holds_times(table: Table, column: int) -> bool:
    if not table.is_text(column):
        return is_clock(table.numbers_if_any(column))
    return bool(table.cells(column).dropna().head(20).astype(str).str.contains(r"\d:\d\d").all())


def _as_early_openbci(table: Table) -> list[str]:
    """A sample index, the EEG, three axes of acceleration, and in later files the time."""
    width = table.width
    times = [i for i in range(1, width) if _holds_times(table, i)]
    n_values = sum(map(table.is_filled, range(min(times, default=width))))
    stated = re.search(r"number of channels = (\d{1,4})", table.preamble, re.IGNORECASE)
    fitting = (count for count in (16, 8, 4) if count < n_values)
    n_eeg = int(stated[1]) if stated else next(fitting, n_values - 1)
    names = ["Sample Index", *numbered("EXG Channel", n_eeg), *numbered("Other", width)][:width]
    # Milliseconds since 1970 come last, and say more than the time of day before them.
    return ["Timestamp" if [i] == times[-1:] else name for i, name in enumerate(names)]
