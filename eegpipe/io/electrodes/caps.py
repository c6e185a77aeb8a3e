"""The cap that the setting `montage` names: one of MNE's, or a file of positions."""

import tempfile
from pathlib import Path

import mne

from eegpipe.io.electrodes.frame import in_head_frame
from eegpipe.io.electrodes.table import read_table
from eegpipe.io.text import read_text
from eegpipe.runtime.errors import InputError, unknown

# MNE's earlier names for these caps, which most tutorials still use.
_FORMER_CAPS = {"standard_1020": "colin27_1020", "standard_1005": "colin27_1005"}
_READ_BY_MNE = (".loc", ".locs", ".eloc", ".sfp", ".csd", ".elc", ".elp", ".bvef")


def cap_named(montage: str) -> mne.channels.DigMontage:
    """Return the positions of the cap or file."""
    known = {name.lower(): name for name in mne.channels.get_builtin_montages()} | _FORMER_CAPS
    if montage.lower() in known:
        return mne.channels.make_standard_montage(known[montage.lower()])
    path = Path(montage)
    if not path.is_file():
        if path.suffix:
            raise InputError(f"{path}: there is no such file of positions.")
        raise unknown("montage", montage, mne.channels.get_builtin_montages())
    if path.suffix.lower() in (".fif", *_READ_BY_MNE):
        return in_head_frame(_read_by_mne(path), path, axes_known=True)
    return in_head_frame(mne.channels.make_dig_montage(read_table(path)), path, axes_known=False)


def _read_by_mne(path: Path) -> mne.channels.DigMontage:
    """Its readers take only plain text, so they get a copy without marks and empty lines."""
    suffix = path.suffix.lower()
    try:
        if suffix == ".fif":
            return mne.channels.read_dig_fif(path)
        with tempfile.TemporaryDirectory() as folder:
            copy = Path(folder, "positions" + suffix)
            lines = filter(str.strip, read_text(path).splitlines())
            copy.write_text("".join(f"{line}\n" for line in lines), encoding="utf-8")
            return mne.channels.read_custom_montage(copy)
    except InputError:
        raise
    except Exception as error:
        raise InputError(
            f"{path}: cannot be read as electrode positions ({' '.join(str(error).split())[:200]})."
        ) from error
