"""What the word `bands` meant in feature files and pipelines up to format version 2.

The set "seed" had holes between its bands, and is now called "seed-2". A feature of the waveform
accepted the option `bands`, and took the whole signal all the same.
"""

from collections.abc import Collection, Mapping
from typing import Any

from eegpipe.core.settings.provenance import works_in_bands

Stored = Mapping[str, Any]

_LAST_VERSION = 2


def with_bands_as_meant(header: Stored) -> dict[str, Any]:
    """Return a file's header, with its bands in the words that give the same features today."""
    header = dict(header)
    if header["format_version"] > _LAST_VERSION:
        return header
    columns = header["columns"]
    banded = {name for name, band in zip(columns["feature"], columns["band"], strict=True) if band}
    if info := header.get("info"):
        header["info"] = _reworded(info, "features", banded)
    if provenance := header.get("provenance"):
        features = provenance["features"] and _reworded(provenance["features"], "names", banded)
        joined = [_reworded(part, "names", banded) for part in provenance.get("joined", ())]
        header["provenance"] = provenance | {"features": features, "joined": joined}
    return header


def _reworded(record: Stored, key: str, banded: Collection[str]) -> dict[str, Any]:
    """`record` has the study's `bands`, and the options of each feature under `key`."""
    record = _with_seed_2(record)
    if isinstance(record.get(key), Mapping):
        record[key] = {
            name: own if works_in_bands(name, own, banded) else _without_bands(own)
            for name, own in record[key].items()
        }
    return record


def _with_seed_2(options: Stored) -> dict[str, Any]:
    renamed = {k: _with_seed_2(v) if isinstance(v, Mapping) else v for k, v in options.items()}
    if renamed.get("of") == "jcsfe":  # the one preset of a single feature that had those bands
        renamed["of"] = {"de": {"bands": "seed-2"}}
    return renamed | {"bands": "seed-2"} if renamed.get("bands") == "seed" else renamed


def _without_bands(options: Stored) -> dict[str, Any]:
    kept = {option: value for option, value in options.items() if option != "bands"}
    if isinstance(kept.get("of"), Mapping):
        kept["of"] = {name: _without_bands(own or {}) for name, own in kept["of"].items()}
    return kept
