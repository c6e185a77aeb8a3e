"""Telling the user of settings that have no effect. This is the one place that does.

A setting declares the steps that it needs, and a stage says which steps it goes without, and why.
"""

import functools
from collections.abc import Iterable, Iterator, Mapping

from eegpipe.core.settings.fields import Section
from eegpipe.core.settings.sections import Settings
from eegpipe.core.settings.steps import Step
from eegpipe.runtime.notices import Notice, NoticeKind, notify
from eegpipe.runtime.output import as_stored, shown
from eegpipe.runtime.text import joined

Skipped = Mapping[Step | str, str]
"""The reason for each step that does not happen. A dotted name stands for that entry alone."""


def tell_idle(
    asked: Section,
    skipped: Skipped,
    *,
    recording: str | None = None,
    done: Mapping[str, object] | None = None,
) -> None:
    """Warn of what the user set and a skipped step leaves without effect, once for each reason.

    `done` has the values, by dotted name, that the data was made with earlier. Such a setting is
    reported if it was given another value, and any other setting if it is not at its default.
    """
    done, idle = done or {}, {key: why for key, why in skipped.items() if isinstance(key, str)}
    for key, value, needs, is_default in _given(asked):
        matters = as_stored(value) != as_stored(done[key]) if key in done else not is_default
        if matters and (why := next((skipped[step] for step in needs if step in skipped), None)):
            idle[key] = why
    for why in dict.fromkeys(idle.values()):
        keys = [key for key in idle if idle[key] == why]
        text = f"{joined(keys)} {'has' if len(keys) == 1 else 'have'} no effect, as {why}."
        if earlier := [f"{key} = {shown(done[key])}" for key in keys if key in done]:
            text += f" It was made with {joined(earlier)}."
        notify(Notice(NoticeKind.IDLE_SETTING, text, recording, tuple(keys)))


def tell_unused(keys: Iterable[str], used: Iterable[type[Section]], command: str) -> None:
    """Warn of the keys that were typed after a command, and are in none of the parts it uses."""
    unused = {key for table in Settings.tables().values() for key in by_key(table())}
    unused -= {key for part in used for key in by_key(part())}
    typed = (".".join(key.split(".")[:2]) for key in keys)
    why = f"`eegpipe {command}` does not use it"
    tell_idle(Settings(), {key: why for key in typed if key in unused})


def changed_keys(settings: Settings) -> set[str]:
    """Return the dotted names of the settings, and of their entries, that are not the defaults."""
    changed = {key: value for key, value, _, is_default in _given(settings) if not is_default}
    tables = {key: value for key, value in changed.items() if isinstance(value, Mapping)}
    return {*changed, *(f"{key}.{entry}" for key in tables for entry in tables[key])}


def by_key(section: Section) -> dict[str, object]:
    """Return the settings in a record by their dotted names, as `tell_idle` takes them."""
    return {key: value for name, value in section if (key := _key_of(type(section), name))}


def _given(section: Section) -> Iterator[tuple[str, object, tuple[Step, ...], bool]]:
    """Each setting that was given: its name, value and steps, and whether it is the default."""
    kind = type(section)
    for name, value in section:
        if isinstance(value, Section):
            yield from _given(value)
        elif name in section.model_fields_set and (key := _key_of(kind, name)):
            yield key, value, kind.steps_of(name), value == kind.model_fields[name].default


@functools.cache
def _key_of(kind: type[Section], name: str) -> str | None:
    """None for a field that only a record has."""
    owner = kind.owner_of(name)
    if issubclass(Settings, owner):
        return name
    tables = (table for table, own in Settings.tables().items() if issubclass(own, owner))
    return next((f"{table}.{name}" for table in tables), None)
