"""Parts of the features, named by lists of families, bands and channels."""

from collections.abc import Mapping, Sequence
from typing import TypeAlias

from eegpipe.core.channels import standard_name
from eegpipe.core.matrix.matrix import FeatureMatrix
from eegpipe.runtime.errors import SettingError, unknown

Selection = Mapping[str, tuple[str, ...]]
"""The keywords of `FeatureMatrix.select`."""
Part: TypeAlias = str | Sequence[str] | Mapping[str, str | Sequence[str]]

FIELDS = {"feature": "feature", "band": "band", "channel": "first"}


def names_in(features: FeatureMatrix, field: str) -> list[str]:
    """Return the features, bands or channels that the columns have."""
    return list(features.columns[FIELDS[field]].dropna().unique())


def listed_in(part: Part) -> list[str]:
    """Return the names that a part lists."""
    if isinstance(part, Mapping):
        return [name for names in part.values() for name in listed_in(names)]
    return [part] if isinstance(part, str) else list(part)


def selection_of(features: FeatureMatrix, given: Part) -> Selection:
    """Sort a list's names into the features, bands and channels that they are."""
    if isinstance(given, Mapping):
        if strange := given.keys() - features.columns.keys():
            raise unknown("field of a subset", min(strange), features.columns.keys())
        return {field: tuple(listed_in(names)) for field, names in given.items()}
    field_of = {name: field for field in FIELDS for name in names_in(features, field)}
    selection: dict[str, tuple[str, ...]] = {}
    for typed in listed_in(given):
        spellings = (typed, typed.lower(), standard_name(typed))
        if (name := next((s for s in spellings if s in field_of), None)) is None:
            raise unknown("feature, band or channel", typed, field_of)
        selection[field_of[name]] = (*selection.get(field_of[name], ()), name)
    if not selection:
        raise SettingError("A subset is empty. List its features, bands or channels.")
    return selection
