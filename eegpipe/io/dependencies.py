"""The files that make up one recording."""

from pathlib import Path

from eegpipe.io.exports.companion import companion_of
from eegpipe.io.formats.table import format_of
from eegpipe.io.manifests.bids import sidecars_of
from eegpipe.io.manifests.hypnogram import hypnograms_of


def files_of(path: Path) -> list[Path]:
    """Return the recording's file, and every other whose content may go into it."""
    own = format_of(path)
    parts = own.parts(path) if own and own.parts else ()
    beside = (*parts, *sidecars_of(path), *hypnograms_of(path), companion_of(path))
    others = {part for part in beside if part != path and part.is_file()}
    return [path] * (not path.is_dir()) + sorted(others)
