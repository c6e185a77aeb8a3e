"""The table of channel names and devices, `devices.toml`, and what it says of a file."""

import functools
import re
import tomllib
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from importlib.resources import files

import numpy as np

from eegpipe.core.channels import is_bipolar, is_lettered, site_of, standard_name
from eegpipe.io.values import is_clock, is_counter

Patterns = dict[str, str]


@dataclass(frozen=True)
class Layout:
    """The columns of a device's files that name none."""

    name: str
    columns: list[str]


@dataclass(frozen=True)
class _Table:
    names: Patterns
    devices: list[tuple[str, Patterns]]
    layouts: list[Layout]


def kinds_by_name(names: Sequence[str]) -> list[str | None]:
    """Return the kind that each name of one recording gives away, or None where it gives none."""
    return list(_kinds_by_name(tuple(names)))


@functools.lru_cache(maxsize=16)  # the recordings of a study have the same names
def _kinds_by_name(names: tuple[str, ...]) -> tuple[str | None, ...]:
    bare = [standard_name(name) for name in names]
    keys = [re.sub(r"[\s.()\[\]-]+", "_", name.lstrip("#% ").lower()).strip("_") for name in bare]
    table, lettered = _table(), is_lettered(bare)
    present = [own for sign, own in table.devices if any(re.fullmatch(sign, k) for k in keys)]
    rules = [rule for patterns in (*present, table.names) for rule in patterns.items()]

    def kind_of(name: str, key: str) -> str | None:
        twin_of = standard_name(re.sub(r"-\d+$", "", name))  # MNE numbers repeated labels
        if site_of(twin_of) or is_bipolar([name]) or (lettered and key in ("a1", "a2")):
            return "eeg"
        if re.fullmatch(r"-\d+", name):  # how MNE numbers several channels without a name
            return "misc"
        return next((kind for kind, pattern in rules if re.fullmatch(pattern, key)), None)

    return tuple(map(kind_of, bare, keys))


def layout_of(n_columns: int, column: Callable[[int], np.ndarray]) -> Layout | None:
    """Return the known layout that unnamed columns fit. `column` gives the values of one."""
    checks = {"Counter": is_counter, "Timestamp": is_clock}
    for layout in _table().layouts:
        if len(layout.columns) == n_columns and all(
            checks[name](column(i)) for i, name in enumerate(layout.columns) if name in checks
        ):
            return layout
    return None


def numbered(name: str, count: int) -> list[str]:
    """Return "name 0", "name 1" and so on, as OpenBCI numbers its columns."""
    return [f"{name} {i}" for i in range(count)]


@functools.cache
def _table() -> _Table:
    content = tomllib.loads(files(__package__).joinpath("devices.toml").read_text("utf-8"))

    def spelled_out(entries: list[str]) -> list[str]:
        parts = (entry.partition("*") for entry in entries)
        return [
            n for name, _, count in parts for n in (numbered(name, int(count)) if count else [name])
        ]

    return _Table(
        content["names"],
        [(device["sign"], device["names"]) for device in content["devices"]],
        [Layout(layout["name"], spelled_out(layout["columns"])) for layout in content["layouts"]],
    )
