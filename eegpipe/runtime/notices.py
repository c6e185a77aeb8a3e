"""Warnings as records, so that a report or a batch run never has to read their text."""

import inspect
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from enum import StrEnum
from typing import Any, Self

# So many warnings are shown beside a result. A reader who gets more reads none.
GRAVEST = 3


class NoticeKind(StrEnum):
    """What a notice is about. A kind has a name once some code acts on it."""

    OTHER = "other"
    INTERPOLATED = "interpolated"
    IDLE_SETTING = "idle-setting"


@dataclass(frozen=True)
class Notice:
    """Something that the user should know, although the work goes on.

    Attributes
    ----------
    kind : NoticeKind
    text : str
        The sentences for the user, without the name of the recording.
    recording : str or None
        The recording that it is about. None is the study as a whole.
    items : tuple of str
        What it names: the interpolated channels, or the settings that have no effect.
    """

    kind: NoticeKind
    text: str
    recording: str | None = None
    items: tuple[str, ...] = ()

    def __str__(self) -> str:
        return f"{self.recording}: {self.text}" if self.recording else self.text

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> Self:
        """Rebuild a notice that was stored as JSON."""
        kind, items = NoticeKind(stored["kind"]), tuple(stored["items"])
        return cls(kind, stored["text"], stored["recording"], items)


class EegpipeWarning(UserWarning):
    """Warning that the work went on, but with something that the user should know.

    A recording may have been left out, or a score may be in doubt. Python's `warnings` module can
    hide these warnings, or turn them into errors.

    Examples
    --------
    >>> import warnings
    >>> import eegpipe as ep
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("error", ep.EegpipeWarning)  # stop at the first doubt
    ...     try:
    ...         warnings.warn("T7 is flat.", ep.EegpipeWarning)
    ...     except ep.EegpipeWarning as warning:
    ...         print(warning)
    T7 is flat.
    """

    @property
    def notice(self) -> Notice:
        """The warning as a record, whose `kind` a program can act on without reading the text."""
        return getattr(self, "_notice", None) or Notice(NoticeKind.OTHER, str(self))


_collected: ContextVar[list[Notice] | None] = ContextVar("notices", default=None)
# Each is the collection that it listens to, and what it has heard.
_listeners: ContextVar[tuple[tuple[list[Notice] | None, list[Notice]], ...]] = ContextVar(
    "listeners", default=()
)


def notify(notice: Notice | str, *, recording: str | None = None) -> None:
    """Warn the user, or add to the notices that are being collected.

    Plain text becomes a notice of no particular kind, about `recording` if that is given.
    """
    if isinstance(notice, str):
        notice = Notice(NoticeKind.OTHER, notice, recording)
    collected = _collected.get()
    for listening_to, heard in _listeners.get():
        if listening_to is collected and notice not in heard:
            heard.append(notice)
    if collected is None:
        warning = EegpipeWarning(str(notice))
        vars(warning)["_notice"] = notice
        warnings.warn(warning, stacklevel=_level_of_user())
    elif notice not in collected:
        collected.append(notice)


@contextmanager
def collect_notices(into: list[Notice] | None = None) -> Iterator[list[Notice]]:
    """Gather what `notify` is told. Unlike `warnings.catch_warnings`, this is safe in threads."""
    notices = [] if into is None else into
    token = _collected.set(notices)
    try:
        yield notices
    finally:
        _collected.reset(token)


@contextmanager
def overhear_notices() -> Iterator[list[Notice]]:
    """Keep a copy of the notices that leave this block, and let them go on to the user."""
    heard: list[Notice] = []
    token = _listeners.set((*_listeners.get(), (_collected.get(), heard)))
    try:
        yield heard
    finally:
        _listeners.reset(token)


def _level_of_user() -> int:
    """The first caller outside eegpipe, whose line a warning should show."""
    frame, level = inspect.currentframe(), 0
    while frame and frame.f_globals.get("__name__", "").startswith("eegpipe."):
        frame, level = frame.f_back, level + 1
    return level


@contextmanager
def watch_for(category: type[Warning]) -> Iterator[list[Warning | str]]:
    """Collect the warnings of one kind, which a worker process would otherwise print unseen."""
    caught: list[Warning | str] = []
    with warnings.catch_warnings():
        show = warnings.showwarning
        warnings.simplefilter("always", category)
        warnings.showwarning = lambda message, kind, *rest: (
            caught.append(message) if issubclass(kind, category) else show(message, kind, *rest)
        )
        yield caught
