"""How the commands talk: results on stdout; warnings and errors as single lines on stderr."""

import os
import sys
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import typer

from eegpipe.runtime.errors import EegpipeError, SettingError, listing
from eegpipe.runtime.notices import GRAVEST, EegpipeWarning, Notice, NoticeKind

_MAX_WARNINGS = 12
# From the gravest on.
_KINDS = (NoticeKind.IDLE_SETTING, NoticeKind.OTHER, NoticeKind.INTERPOLATED)


@contextmanager
def reporting(debug: bool) -> Iterator[None]:
    """Print warnings briefly, and turn errors into a line and an exit status."""
    seen: list[str] = []

    def show(message: Warning | str, *_: object, **__: object) -> None:
        text = " ".join(str(message).split())
        if text not in seen:
            seen.append(text)
            if len(seen) <= _MAX_WARNINGS:
                _print_line("warning", text, "yellow")

    with warnings.catch_warnings():
        if not debug:
            warnings.showwarning = show
        try:
            yield
        except (typer.Exit, typer.Abort, BrokenPipeError):
            raise
        except Exception as error:
            if debug:
                raise
            _print_line("error", _explain(error), "red")
            raise typer.Exit(2 if isinstance(error, SettingError) else 1) from None
        finally:
            if len(seen) > _MAX_WARNINGS:
                _print_line(
                    "warning", f"and {len(seen) - _MAX_WARNINGS} more like these.", "yellow"
                )


@contextmanager
def gravest_warnings(report: Path) -> Iterator[list[str]]:
    """Hold the warnings back, and at the end show the gravest few. The report has them all.

    The caller fills the list with those that come first. If it fails, there is no report, and all
    are shown.
    """
    first: list[str] = []
    held: list[Notice] = []
    show, most = warnings.showwarning, None

    def hold(message: Warning | str, *details: Any, **more: Any) -> None:
        if not isinstance(message, EegpipeWarning):
            show(message, *details, **more)
        elif message.notice not in held:
            held.append(message.notice)

    warnings.showwarning = hold
    try:
        yield first
        most = GRAVEST
    finally:
        warnings.showwarning, places = show, {text: k for k, text in enumerate(first)}
        held.sort(key=lambda own: (places.get(str(own), len(first)), _KINDS.index(own.kind)))
        for notice in held[:most]:
            show(str(notice), EegpipeWarning, "", 0)
        if most and len(held) > most:
            _print_line("warning", f"and {len(held) - most} more, in {report}.", "yellow")


def finish(failures: Mapping[str, str]) -> None:
    """End with status 1 if some recordings failed."""
    if failures:
        names = listing(failures, limit=5)
        _print_line(
            "error", f"{len(failures)} recording(s) failed and were left out: {names}", "red"
        )
        raise typer.Exit(1)


def print_fields(fields: Mapping[str, object]) -> None:
    """Print names and values in two columns."""
    width = max(map(len, fields))
    for name, value in fields.items():
        typer.echo(f"{typer.style(name.ljust(width), bold=True)}  {value}")


def _explain(error: Exception) -> str:
    if isinstance(error, EegpipeError):
        return str(error)
    if isinstance(error, OSError) and error.filename:
        return f"{os.fsdecode(error.filename2 or error.filename)}: {error.strerror}."
    cause = " ".join(str(error).split())[:300]
    return f"{type(error).__name__}: {cause} Run again with --debug to see where."


def _print_line(kind: str, text: str, colour: str) -> None:
    typer.echo(f"{typer.style(kind + ':', fg=colour, bold=True)} {text}", file=sys.stderr)
