"""Turning the text of a flag into what a study file would hold."""

import re

from eegpipe.core.settings.fields import comma_list
from eegpipe.runtime.errors import SettingError


def channel_choice(text: str) -> str | list[str]:
    """Read "all", "common", or channels."""
    return text if text in ("all", "common") else comma_list(text)


def some(text: str) -> str | list[str]:
    """Read "all", "none", or names."""
    return text if text.lower() in ("all", "none") else comma_list(text)


def numbers_or_range(text: str) -> str | list[str]:
    """Read "5,10", or a range as "5..30"."""
    return text if ".." in text else comma_list(text)


def renaming(text: str) -> dict[str, str]:
    """Read "OLD=NEW,OLD=NEW"."""
    pairs = [item.partition("=") for item in comma_list(text)]
    if wrong := [old for old, _, new in pairs if not (old and new)]:
        raise SettingError(f"--rename takes OLD=NEW,OLD=NEW, and {wrong[0]!r} is no such pair.")
    return {old.strip(): new.strip() for old, _, new in pairs}


def subsets(text: str) -> str | dict[str, list[str]]:
    """Read a field of the columns, or "NAME=LIST;NAME=LIST"."""
    if text.lower() in ("feature", "band", "channel", "none"):
        return text.lower()
    parts = [part.rpartition("=") for part in text.split(";") if part.strip()]
    return {(name or listed).strip(): comma_list(listed) for name, _, listed in parts}


def events(text: str) -> list[str] | dict[str, str | int]:
    """Read "1=left,2=right", or "1,2" where the events are their own labels."""
    items = comma_list(text)
    if not any("=" in item for item in items):
        return items
    pairs = [[side.strip() for side in item.rpartition("=")[::2]] for item in items]
    if wrong := [item for item, pair in zip(items, pairs, strict=True) if not all(pair)]:
        raise SettingError(
            f"--events takes EVENT=LABEL,EVENT=LABEL, and {wrong[0]!r} is no such pair."
        )
    whole = all(re.fullmatch(r"-?[1-9]\d*|0", label) for _, label in pairs)
    return {event: int(label) if whole else label for event, label in pairs}


def reference(text: str) -> str | list[str]:
    """Read "average", "none", or channels."""
    return text.lower() if text.lower() in ("average", "none") else comma_list(text)
