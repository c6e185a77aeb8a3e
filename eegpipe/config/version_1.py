"""What the word "default" means in a study file of version 1."""

import re

from eegpipe.config.merging import settings_in
from eegpipe.core.settings.sections import Settings, Unchecked

_WORD = re.compile(r"\bdefault\b(?!-)", re.IGNORECASE)


def as_its_version_meant(settings: Settings, overrides: Unchecked) -> Settings:
    """Return the settings with that model and preset spelled `default-1`. Results keep the name.

    `overrides` are the flags or keywords beside the file, whose words have their present meaning.
    """
    if settings.format_version != 1:
        return settings
    model, names = settings.model, settings.features.names
    overridden = set(settings_in(overrides))
    if "model.name" in overridden:
        return settings
    given = model.name if isinstance(model.name, list) else [model.name]
    changes: dict[str, dict[str, object]] = {"model": {"params": _renamed(model.params)}}
    if all(isinstance(name, str) for name in given) and _renamed(given) != given:
        changes["model"]["name"] = {name: _renamed(name) for name in given}
    if names is not None and "features.names" not in overridden:
        changes["features"] = {"names": _renamed(names)}
    return settings.but(**changes)


def _renamed(value: object) -> object:
    if isinstance(value, dict):
        return {_renamed(key): own for key, own in value.items()}
    if isinstance(value, list):
        return [_renamed(item) for item in value]
    return _WORD.sub("default-1", value) if isinstance(value, str) else value
