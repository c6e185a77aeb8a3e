"""The table of the formats that are read, and which of them a file has."""

from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Literal, NamedTuple

import mne

from eegpipe.core.private_apis import endings_known_to
from eegpipe.core.settings.sections import Reading
from eegpipe.core.settings.steps import Step
from eegpipe.io.formats import by_mne, parts
from eegpipe.io.formats.arrays import read_array
from eegpipe.io.formats.brainvision import read_brainvision
from eegpipe.io.formats.cnt import read_cnt
from eegpipe.io.formats.compressed import OPENERS, as_unpacked
from eegpipe.io.formats.edf import read_edf
from eegpipe.io.formats.eeglab import read_eeglab
from eegpipe.io.formats.fif import read_fif
from eegpipe.io.formats.gdf import read_gdf
from eegpipe.io.formats.xdf import read_xdf
from eegpipe.io.source import Source
from eegpipe.io.tables.enobio import read_easy
from eegpipe.io.tables.samples import read_table

Kind = Literal["recording", "table", "array"]


class Format(NamedTuple):
    """One way to store a recording.

    Attributes
    ----------
    name : str
    endings : str
        With a space between two. The first format that has a file's ending and its `sign` is its.
    read : callable
    parts : callable or None
        Gives the further files that a recording may lie in. One that has none may be compressed.
    sign : callable or None
        Tells its files from others that have the same ending.
    needs : str
        The packages of the extra `formats` that it needs.
    steps : tuple of Step
        Those that its reader has and others lack, each for a setting of its own.
    kind : {"recording", "table", "array"}
        In a folder, most tables and arrays are only notes.
    """

    name: str
    endings: str
    read: Callable[[Path, Reading], Source]
    parts: Callable[[Path], Iterable[Path]] | None = None
    sign: Callable[[Path], bool] | None = None
    needs: str = ""
    steps: tuple[Step, ...] = ()
    kind: Kind = "recording"


def _begins(*marks: bytes) -> Callable[[Path], bool]:
    def has_mark(path: Path) -> bool:
        if not path.is_file():
            return False
        with path.open("rb") as file:
            return file.read(16).startswith(marks)

    return has_mark


def _beside(*endings: str) -> Callable[[Path], bool]:
    return lambda path: any(own.suffix.lower() in endings for own in by_mne.namesakes(path))


_NAMESAKES, _STREAMS = by_mne.namesakes, (Step.CHOOSING_A_STREAM,)
_EGI_VERSIONS = [version.to_bytes(4) for version in range(2, 8)]

FORMATS = (
    Format("BDF or EDF", ".bdf .edf", read_edf),
    Format("FIF", ".fif .fif.gz", read_fif, parts.fif_parts),
    Format("BrainVision", ".vhdr", read_brainvision, parts.brainvision_parts),
    Format("BrainVision", ".ahdr", by_mne.read_by_mne, parts.brainvision_parts),
    Format("EEGLAB", ".set", read_eeglab, parts.eeglab_parts),
    Format("ANT Neuro", ".cnt", by_mne.read_ant, _NAMESAKES, _begins(b"RIFF", b"RF64"), "antio"),
    Format("Neuroscan", ".cnt", read_cnt, steps=(Step.READING_NEUROSCAN,)),
    Format("GDF", ".gdf", read_gdf),
    Format("XDF", ".xdf", read_xdf, needs="pyxdf", steps=_STREAMS),
    Format("EGI", ".mff", by_mne.read_egi, parts.files_inside, needs="mffpy defusedxml"),
    Format("EGI", ".raw", by_mne.read_egi, sign=_begins(*_EGI_VERSIONS)),
    Format("Curry", ".cdt", by_mne.read_curry, _NAMESAKES, needs="curryreader"),
    Format("Curry", ".dat", by_mne.read_curry, _NAMESAKES, _beside(".dap"), "curryreader"),
    Format("BCI2000", ".dat", by_mne.read_bci2000, sign=_begins(b"BCI2000", b"HeaderLen")),
    Format(
        "Nihon Kohden", ".eeg", by_mne.read_nihon, _NAMESAKES, _begins(b"EEG-", b"QI-", b"DAE-")
    ),
    Format("Nicolet", ".data", by_mne.read_nicolet, _NAMESAKES, _beside(".head")),
    Format("Persyst", ".lay", by_mne.read_persyst, parts.persyst_parts),
    Format("eXimia", ".nxe", by_mne.read_eximia),
    Format("NEDF", ".nedf", by_mne.read_nedf, needs="defusedxml"),
    Format("Enobio", ".easy", read_easy, parts.enobio_parts),
    Format("array", ".mat .npy .npz", read_array, steps=_STREAMS, kind="array"),
    Format("table", ".csv .tsv .txt", read_table, kind="table"),
)
ENDINGS = tuple(dict.fromkeys(ending for own in FORMATS for ending in own.endings.split()))
# The file to give in place of one that is only a part of a recording.
MAIN_FILE_OF = {
    **dict.fromkeys((".eeg", ".vmrk"), ".vhdr"),
    **dict.fromkeys((".dpa", ".dpo", ".cef"), ".cdt"),
    **dict.fromkeys((".dap", ".rs3"), ".dat"),
    **dict.fromkeys((".21e", ".pnt"), ".eeg"),
    **{".fdt": ".set", ".info": ".easy", ".head": ".data", ".dat": ".lay or .vhdr"},
}
# MNE's formats for MEG, fNIRS, the eyes and implants. One of them is read if it is named.
_SELDOM_EEG = ".asc .bin .con .ds .hdr .mefd .ns3 .snirf .sqd".split()


def ending_of(path: Path) -> str:
    """Return the ending that says which format a file has, with that of its compression."""
    is_packed = path.suffix.lower() in OPENERS
    return "".join(path.suffixes[-2:] if is_packed else path.suffixes[-1:]).lower()


def format_of(path: Path, *, named: bool = True) -> Format | None:
    """Return the format of a recording. Any that MNE reads and the table lacks is read as it is.

    Unless the user has `named` the file, it must be of a format that is meant for EEG.
    """
    ending = ending_of(path)
    if ending not in ENDINGS and path.suffix.lower() in OPENERS:
        inner = as_unpacked(path).suffix.lower()
        single = (own for own in FORMATS if own.parts in (None, parts.fif_parts))
        fitting = (own for own in single if inner in own.endings.split())
        return next((own for own in fitting if named or not own.sign), None)
    for own in FORMATS:
        if ending in own.endings.split() and (own.sign is None or own.sign(path)):
            return own
    is_new = ending not in (*ENDINGS, *MAIN_FILE_OF) and ending in endings_known_to(mne.io.read_raw)
    if not is_new or (ending in _SELDOM_EEG and not named):
        return None
    further = parts.files_inside if path.is_dir() else _NAMESAKES
    return Format(ending, ending, by_mne.read_by_mne, further)


def kind_of(path: Path) -> Kind | None:
    """Return what a file in a folder holds, or None if it is no recording."""
    own = format_of(path, named=False)
    return own.kind if own else None


def is_folder(path: Path) -> bool:
    """Whether this is a folder of recordings, and not itself one, as EGI's are."""
    own = format_of(path) if path.is_dir() else None
    return path.is_dir() and not (own and own.parts is parts.files_inside)
