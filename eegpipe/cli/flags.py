"""A command's flags, made from the declarations of the settings that it takes."""

import functools
import inspect
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import typer
from pydantic.fields import FieldInfo

from eegpipe.cli.assignments import setting_in
from eegpipe.cli.console import reporting
from eegpipe.core.settings.fields import Flag, Section
from eegpipe.core.settings.sections import Settings, Unchecked

Command = Callable[..., None]

Inputs = Annotated[
    list[Path],
    typer.Argument(
        metavar="INPUT...",
        help="Recordings, folders, manifests, a public data set, feature files or a study file.",
    ),
]
RECIPES = "gfil, jcsfe, grslr, grmor or hypergraph. NAME-full has the whole grid of its paper."
OutFolder = Annotated[Path, typer.Option(metavar="DIR", help="The folder for the results.")]
Recipe = Annotated[str | None, typer.Option(metavar="NAME", help=RECIPES)]
Trust = Annotated[
    str,
    typer.Option(
        metavar="LIST",
        help="Packages or classes whose code the pipeline may use, as lightgbm,my_models.",
        show_default=False,
    ),
]
_Assignments = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="KEY=VALUE",
        help="Any key of a study file, as features.smooth_span=5. May be repeated.",
    ),
]
_Debug = Annotated[bool, typer.Option("--debug", help="Show the traceback of an error.")]


@dataclass(frozen=True)
class _Option:
    """A setting that has a flag. `table` is empty for one at the top of a study file."""

    table: str
    name: str
    field: FieldInfo
    flag: Flag
    description: str

    @property
    def key(self) -> str:
        return f"{self.table}_{self.name}"

    def parameter(self) -> inspect.Parameter:
        """Describe it as Typer wants. Values stay text, since the setting has its own check."""
        is_switch = self.flag.metavar is None
        text = self.flag.help or " ".join(self.description.split("\n\n")[0].split())
        if not is_switch and (default := self.field.default) not in (None, {}, []):
            text += f"  [default: {','.join(default) if isinstance(default, list) else default}]"
        spelling = self.flag.name or "--" + self.name.replace("_", "-")
        option = typer.Option(spelling, help=text, metavar=self.flag.metavar, show_default=False)
        if is_switch:
            return _keyword(self.key, Annotated[bool, option], False)
        return _keyword(self.key, Annotated[str | None, option], None)

    def put(self, given: str | bool | None, settings: Unchecked) -> None:
        """Enter the flag's value into `settings`, if it was given."""
        if given is None or given is False:
            return
        table = settings.setdefault(self.table, {}) if self.table else settings
        table[self.name] = not self.field.default if given is True else self.flag.parse(given)


def with_flags(
    *parts: type[Section], any_setting: bool = True, also: tuple[str, ...] = ()
) -> Callable[[Command], Command]:
    """Give a command `--debug`, and a flag for each setting of `parts` that declares one.

    The flags that were given reach it as `settings`, in the form of the keywords of `Study`. With
    `any_setting` it also gets `--set`. It has a use for the keys of `parts`, and for those that
    begin as one of `also`. Its warnings and errors become single lines.
    """
    options = [option for part in parts for option in _options_of(part)]

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def run(*, debug: bool, **arguments: Any) -> None:
            from eegpipe.core.settings.idle import tell_unused  # which --help need not load

            settings: Unchecked = {}
            with reporting(debug):
                for option in options:
                    option.put(arguments.pop(option.key), settings)
                for assignment in arguments.pop("assignments", None) or ():
                    settings |= setting_in(assignment)
                tell_unused(
                    [k for k in settings if not k.startswith(also)], parts, command.__name__
                )
                command(**arguments, **({"settings": settings} if parts else {}))

        own = [p for p in inspect.signature(command).parameters.values() if p.name != "settings"]
        added = [option.parameter() for option in options]
        if parts and any_setting:
            added.append(_keyword("assignments", _Assignments, None))
        added.append(_keyword("debug", _Debug, False))
        run.__signature__ = inspect.Signature([*own, *added])  # type: ignore[attr-defined]
        run.__annotations__ = {parameter.name: parameter.annotation for parameter in own + added}
        return run

    return decorate


def _options_of(part: type[Section]) -> Iterator[_Option]:
    homes = (name for name, table in Settings.tables().items() if issubclass(table, part))
    table = next(homes, "")
    for name, field in part.model_fields.items():
        for flag in field.metadata:
            if isinstance(flag, Flag):
                yield _Option(table, name, field, flag, part.description(name))


def _keyword(name: str, annotation: object, default: object) -> inspect.Parameter:
    kind = inspect.Parameter.KEYWORD_ONLY
    return inspect.Parameter(name, kind, annotation=annotation, default=default)
