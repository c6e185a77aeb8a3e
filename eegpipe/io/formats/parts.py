"""The further files in which a recording of each format lies, as MNE looks for them."""

import glob
import re
from collections.abc import Iterator
from pathlib import Path

_VIDEOS = (".mov", ".mp4", ".avi")


def brainvision_parts(header: Path) -> Iterator[Path]:
    """Yield the files that the header names, and those that share its name."""
    content = header.read_bytes()
    declared = re.search(rb"(?im)^Codepage\s*=\s*([\w-]+)", content)
    codepages = ["utf-8", "cp1252", "latin-1", *([declared[1].decode()] if declared else [])]
    for name in re.findall(rb"(?im)^\s*(?:Data|Marker)File\s*[=:]\s*(.+?)\s*$", content):
        for codepage in codepages:
            try:
                yield header.parent / name.decode(codepage).replace("\0", "")
            except (UnicodeDecodeError, LookupError):
                continue
    yield from (header.with_suffix(s) for s in (".vmrk", ".amrk", ".eeg", ".dat", ".seg"))


def eeglab_parts(path: Path) -> Iterator[Path]:
    """Yield the file of samples. The set names it, and usually after itself."""
    usual = path.with_suffix(".fdt")
    return iter([usual]) if usual.exists() else path.parent.glob("*.fdt")


def enobio_parts(path: Path) -> Iterator[Path]:
    """Yield the file that names the channels."""
    yield path.with_suffix(".info")


def fif_parts(path: Path) -> Iterator[Path]:
    """Yield the files in which a long recording goes on."""
    return path.parent.glob(glob.escape(path.stem) + "-[0-9]*.fif")


def persyst_parts(layout: Path) -> Iterator[Path]:
    """Yield the file of samples that the layout names."""
    for name in re.findall(r"(?im)^File=(.+?)\s*$", layout.read_text("latin-1")):
        yield layout.parent / re.split(r"[\\/]", name)[-1]


def files_inside(folder: Path) -> Iterator[Path]:
    """Yield the files of a recording that is a folder, but for its videos."""
    return (path for path in folder.rglob("*") if path.suffix.lower() not in _VIDEOS)
