"""The errors that eegpipe raises on purpose."""

import difflib
import importlib
from collections.abc import Iterable
from types import ModuleType


class EegpipeError(Exception):
    """Base of every error whose message is written for the user.

    The message says what is wrong and, where possible, what to do. Errors about unusable data or
    an impossible setting are also instances of `ValueError`.

    Examples
    --------
    >>> import eegpipe as ep
    >>> try:
    ...     ep.read("missing.edf")
    ... except ep.EegpipeError as error:
    ...     print(error)
    missing.edf: there is no such file.
    """


class InputError(EegpipeError, ValueError):
    """The data cannot be used as it is."""


class SettingError(EegpipeError, ValueError):
    """A setting is unknown, or impossible for this data."""


def unknown(what: str, given: object, allowed: Iterable[object]) -> SettingError:
    """The error for a value that is not one of those allowed, with the likeliest one meant."""
    names = [str(name) for name in allowed]
    by_lower = {name.lower(): name for name in names}
    close = difflib.get_close_matches(str(given).lower(), by_lower, n=1)
    hint = f" Did you mean {by_lower[close[0]]!r}?" if close else ""
    choices = f"Choose from: {listing(names, limit=30)}." if names else "There are none."
    return SettingError(f"Unknown {what} {given!r}.{hint} {choices}")


def listing(items: Iterable[object], *, limit: int = 8) -> str:
    """Items joined by commas, cut short where there are many."""
    names = [str(item) for item in items]
    more = f" and {len(names) - limit} more" if len(names) > limit else ""
    return ", ".join(names[:limit]) + more


def import_extra(module: str, *, extra: str, purpose: str) -> ModuleType:
    """Import an optional dependency, or say how to get it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise missing_extra(module, extra=extra, purpose=purpose) from error


def missing_extra(module: str, *, extra: str, purpose: str) -> EegpipeError:
    """The error for an optional dependency that is not installed."""
    return EegpipeError(
        f"{purpose} needs the package {module!r}. In the eegpipe folder, "
        f'run: pip install ".[{extra}]"'
    )
