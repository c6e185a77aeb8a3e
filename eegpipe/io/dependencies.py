"""The files that make up one recording, as MNE and mne-bids look for them."""

import glob
import re
from collections.abc import Iterator
from pathlib import Path

from eegpipe.io.exports.companion import companion_of
from eegpipe.io.manifests.bids import sidecars_of
from eegpipe.io.manifests.hypnogram import hypnograms_of
from eegpipe.io.reader import suffix_of


def files_of(path: Path) -> list[Path]:
    """Return the recording's file, and every other whose content may go into it."""
    find = {
        ".vhdr": _brainvision_parts,
        ".set": _eeglab_parts,
        ".fif": _fif_parts,
        ".easy": _enobio_parts,
    }
    parts = find[suffix_of(path)](path) if suffix_of(path) in find else ()
    beside = (*parts, *sidecars_of(path), *hypnograms_of(path), companion_of(path))
    others = {part for part in beside if part != path and part.is_file()}
    return [path, *sorted(others)]


def _brainvision_parts(header: Path) -> Iterator[Path]:
    content = header.read_bytes()
    declared = re.search(rb"(?im)^Codepage\s*=\s*([\w-]+)", content)
    codepages = ["utf-8", "cp1252", "latin-1", *([declared[1].decode()] if declared else [])]
    for name in re.findall(rb"(?im)^\s*(?:Data|Marker)File\s*[=:]\s*(.+?)\s*$", content):
        for codepage in codepages:
            try:
                yield header.parent / name.decode(codepage).replace("\0", "")
            except (UnicodeDecodeError, LookupError):
                continue
    yield from (header.with_suffix(s) for s in (".vmrk", ".eeg", ".dat", ".seg"))  # if renamed


def _eeglab_parts(path: Path) -> Iterator[Path]:
    """The name of the data file is inside the MATLAB file, and is usually that of the set."""
    usual = path.with_suffix(".fdt")
    return iter([usual]) if usual.exists() else path.parent.glob("*.fdt")


def _enobio_parts(path: Path) -> Iterator[Path]:
    yield path.with_suffix(".info")


def _fif_parts(path: Path) -> Iterator[Path]:
    return path.parent.glob(glob.escape(path.stem) + "-[0-9]*.fif")
