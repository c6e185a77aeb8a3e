"""How a setting is declared: as one typed field of a `Section`.

The field gives the study file its key, check and comment, and with a `Flag` the command line its
option and help. The first paragraph of its docstring is that help, so it shows no TOML. `Needs`
names a step without which the setting has no effect, so that the user is then told.
"""

import ast
import functools
import inspect
import os
import secrets
import sys
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import Annotated, ClassVar, Self, TypeVar

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    ValidationInfo,
    field_validator,
)

from eegpipe.core.settings.steps import Needs, Step
from eegpipe.runtime.errors import SettingError, unknown

T = TypeVar("T")
S = TypeVar("S", bound="Section")


def comma_list(text: str) -> list[str]:
    """Split the value of a flag such as `--features de,hjorth`."""
    return [item.strip() for item in text.split(",") if item.strip()]


def flat(table: Mapping[str, object], prefix: str = "") -> Iterator[tuple[str, object]]:
    """Yield the values of nested tables under dotted names."""
    for key, value in table.items():
        if isinstance(value, Mapping):
            yield from flat(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value


def _words(value: object) -> object:
    if value is None:
        return []
    given = comma_list(value) if isinstance(value, str) else value
    if not isinstance(given, list | tuple | set | frozenset):
        return given
    return sorted({str(word).strip().lower() for word in given} - {"none"})


# A set of words from a fixed choice, as a list or as "eye,muscle". "none" is the empty one.
Words = Annotated[list[T], BeforeValidator(_words)]
# TOML has no null, so a setting that can be switched off takes the word "none".
Switchable = Annotated[
    T | None, BeforeValidator(lambda v: None if isinstance(v, str) and v.lower() == "none" else v)
]
Positive = Annotated[float, Field(gt=0, allow_inf_nan=False)]
Count = Annotated[int, Field(gt=0)]


@dataclass(frozen=True)
class Flag:
    """Gives a setting an option on the command line.

    Attributes
    ----------
    metavar : str or None
        What stands for the value in the help. None makes a switch, which inverts the default.
    name : str or None
        The option, where it is not the setting's own name.
    parse : callable
        Turns the typed text into what a study file would hold.
    help : str or None
        For a switch that turns its setting off, and so cannot share the docstring.
    """

    metavar: str | None = None
    name: str | None = None
    parse: Callable[[str], object] = str
    help: str | None = None


class MayDiffer:
    """Marks a setting that leaves the meaning of a feature alone, and so is not compared."""


class PerFile:
    """Marks a setting that speaks of the training files only, and so is not repeated on others."""


class Section(BaseModel):
    """Settings that belong together: a table of a study file, or a part of one."""

    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)
    # The steps that all the settings which this very class declares need.
    needs: ClassVar[tuple[Step, ...]] = ()

    @field_validator("*", mode="before")
    @classmethod
    def _plainly(cls, value: object, info: ValidationInfo) -> object:
        """Words from a fixed choice may be written in any letter case."""
        value = _as_in_a_file(value)
        if not isinstance(value, str) or value.islower():
            return value
        choices = str(cls.model_fields[info.field_name or ""].annotation)
        return value.lower() if repr(value.lower()) in choices else value

    @classmethod
    def checked(cls, /, **values: object) -> Self:
        """Make the section, or raise a SettingError that explains the first wrong value."""
        try:
            return cls.model_validate(values)
        except ValidationError as error:
            raise SettingError(_explain(cls, error)) from None

    @classmethod
    def description(cls, name: str) -> str:
        """Return the docstring of a setting."""
        owner = cls.owner_of(name)
        return _docstrings(owner.__module__)[owner.__name__, name]

    @classmethod
    def owner_of(cls, name: str) -> type["Section"]:
        """Return the section that declares a setting."""
        return next(own for own in cls.__mro__ if name in inspect.get_annotations(own))

    @classmethod
    def steps_of(cls, name: str) -> tuple[Step, ...]:
        """Return the steps without which a setting has no effect, from the widest on."""
        marks = (own for own in cls.model_fields[name].metadata if isinstance(own, Needs))
        return (*vars(cls.owner_of(name)).get("needs", ()), *(mark.step for mark in marks))

    @classmethod
    def tables(cls) -> dict[str, type["Section"]]:
        """Return the sections inside this one, by name."""
        return {
            name: type(field.default)
            for name, field in cls.model_fields.items()
            if isinstance(field.default, Section)
        }

    @classmethod
    def marked(cls, mark: type) -> set[str]:
        """Return the names of the settings that carry `mark`."""
        return {
            name
            for name, field in cls.model_fields.items()
            if any(isinstance(item, mark) for item in field.metadata)
        }

    def as_a(self, kind: type[S], /, **more: object) -> S:
        """Return the settings that `kind` shares with this section, and `more`, as a `kind`."""
        shared = {name: value for name, value in self if name in kind.model_fields}
        return kind.checked(**shared | more)

    def non_default(self) -> dict[str, object]:
        """Return the settings that differ from their defaults."""
        fields = type(self).model_fields
        return {name: value for name, value in self if value != fields[name].default}

    def changed_by(self, other: "Section", /, **more: object) -> Self:
        """Return a copy with those of its settings that were given in `other`, and with `more`."""
        given = other.model_fields_set & set(type(self).model_fields)
        return self.as_a(type(self), **{name: getattr(other, name) for name in given} | more)

    def overlaid(self, other: "Section") -> Self:
        """Return a copy with what `other` does not leave at its default."""
        return self.as_a(type(self), **other.non_default())


@functools.cache
def _docstrings(module: str) -> dict[tuple[str, str], str]:
    """By class and field. pydantic can read them too, but takes a tenth of a command's start."""
    tree, found = ast.parse(inspect.getsource(sys.modules[module])), {}
    for section in (node for node in ast.walk(tree) if isinstance(node, ast.ClassDef)):
        for declared, after in pairwise(section.body):
            match declared, after:
                case ast.AnnAssign(ast.Name(name)), ast.Expr(ast.Constant(str(text))):
                    found[section.name, name] = inspect.cleandoc(text)
    return found


def _explain(section: type[Section], error: ValidationError) -> str:
    first, tables = error.errors()[0], section.tables()
    place = [str(part) for part in first["loc"][: 2 if first["loc"][0] in tables else 1]]
    if first["type"] == "extra_forbidden":
        homes = [name for name, table in tables.items() if place[-1] in table.model_fields]
        if homes:
            return f"The setting {place[-1]!r} belongs under [{homes[0]}]."
        if len(place) == 1:
            return str(unknown("setting", place[0], section.model_fields))
        return str(unknown(f"[{place[0]}] setting", place[1], tables[place[0]].model_fields))
    if place[0] in tables and len(place) == 1:
        names = ", ".join(tables[place[0]].model_fields)
        return f"{place[0]} is a table of settings ({names}), not {first['input']!r}."
    alike = [e for e in error.errors() if list(map(str, e["loc"][: len(place)])) == place]
    wanted = " or ".join(dict.fromkeys(_without_lead(e["msg"]) for e in alike))
    return f"{'.'.join(place)} must be {wanted}, not {first['input']!r}."


def _without_lead(message: str) -> str:
    return message.removeprefix("Input should be ").removeprefix("Value error, ")


def seed_of(random_state: object) -> object:
    """Return a keyword `random_state` as the setting `seed`. None or a generator draws one."""
    if random_state is None:
        return secrets.randbits(32)
    return int.from_bytes(random_state.bytes(4)) if hasattr(random_state, "bytes") else random_state


def _as_in_a_file(value: object) -> object:
    """Paths, ranges, and NumPy's numbers and arrays, as the text, lists and numbers they hold."""
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if hasattr(value, "tolist"):
        return value.tolist()
    if isinstance(value, dict):
        return {key: _as_in_a_file(item) for key, item in value.items()}
    if isinstance(value, list | range):
        return [_as_in_a_file(item) for item in value]
    return value
