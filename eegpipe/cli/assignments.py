"""The flag `--set KEY=VALUE`, which gives any key of a study file."""

import re
import tomllib
import typing
from contextlib import suppress

from pydantic.fields import FieldInfo

from eegpipe.core.settings.fields import Flag, comma_list
from eegpipe.core.settings.sections import Settings, Unchecked
from eegpipe.runtime.errors import SettingError


def setting_in(assignment: str) -> Unchecked:
    """Return the setting as a keyword of `Study`, under its dotted name.

    The value is written as in a study file, or without quotes and brackets as for a flag.
    """
    typed, equals, text = (part.strip() for part in assignment.partition("="))
    if not (typed and equals and text):
        raise SettingError(f"--set takes KEY=VALUE, as features.window=2, and not {assignment!r}.")
    first, *inner = typed.split(".")
    first = _as_key(first)
    if table := Settings.tables().get(first):
        inner[:1] = map(_as_key, inner[:1])
        field = table.model_fields.get(inner[0]) if len(inner) == 1 else None
    else:
        field = None if inner else Settings.model_fields.get(first)
    return {".".join([first, *inner]): _value(text, field)}


def _as_key(typed: str) -> str:
    return typed.lower().replace("-", "_")


def _value(text: str, field: FieldInfo | None) -> object:
    """A setting's own flag reads what is not in quotes or brackets, so that both mean the same."""
    flags = [own for own in field.metadata if isinstance(own, Flag)] if field else []
    if flags and flags[0].metavar and not text.startswith(("[", "{", '"', "'")):
        return flags[0].parse(text)
    with suppress(tomllib.TOMLDecodeError):
        return tomllib.loads(f"value = {text}")["value"]
    if text[0] in "[{" and text[-1] not in "]}":
        raise SettingError(f"--set: the value {text} lacks its closing bracket. Put it in quotes.")
    if text[0] == "[" or "," in text or (field and typing.get_origin(field.annotation) is list):
        return [_value(item, None) for item in comma_list(text.strip("[]"))]
    if re.fullmatch(r"[+-]?(\.\d+|\d+\.)", text):  # TOML wants a digit on each side
        return float(text)
    return {"true": True, "false": False}.get(text.lower(), text)
