"""The further files in which a recording of each format lies, as MNE looks for them."""

import glob
import re
from collections.abc import Iterator
from pathlib import Path

from eegpipe.io.formats.brainvision_header import text_of

_VIDEOS = (".mov", ".mp4", ".avi")


def brainvision_parts(header: Path) -> Iterator[Path]:
    """Yield the files that the header names, and those that share its name."""
    for name in re.findall(r"(?im)^\s*(?:Data|Marker)File\s*[=:](.*)$", text_of(header)):
        yield from brainvision_choices(header, name.strip().replace("\0", ""), ())
    yield from (header.with_suffix(s) for s in (".vmrk", ".amrk", ".eeg", ".dat", ".seg"))


def brainvision_choices(header: Path, named: str, suffixes: tuple[str, ...]) -> list[Path]:
    """Return where a named file may be: as stated, beside the header, and then renamed with it."""
    stated = header.parent / named.replace("\\", "/").replace("$b", header.stem)
    namesakes = (header.with_suffix(s) for s in (stated.suffix, *suffixes) if s)
    return [stated, header.parent / stated.name, *namesakes]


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
