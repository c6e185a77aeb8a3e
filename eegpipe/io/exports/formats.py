"""The formats in which a cleaned recording is saved, each as one entry of a table."""

import warnings
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import mne

from eegpipe.core.private_apis import samples_of
from eegpipe.core.recording.events import is_analog
from eegpipe.core.recording.loading import changing_channels
from eegpipe.core.recording.raw import picks_of, source_name
from eegpipe.core.settings.sections import FileFormat
from eegpipe.io.exports import bids_derivative, writers
from eegpipe.io.exports.companion import write_companion
from eegpipe.io.formats.fif import save_fif
from eegpipe.runtime.errors import import_extra, listing
from eegpipe.runtime.notices import notify


class Format(NamedTuple):
    """How its files' names end, its writer, and the packages that this needs.

    FIF holds all that eegpipe knows of a recording, so it has no writer here, and no companion.
    """

    ending: str
    write: Callable[[mne.io.BaseRaw, Path], list[Path]] | None = None
    needs: tuple[str, ...] = ()


FORMATS: dict[FileFormat, Format] = {
    "fif": Format("-clean_raw.fif"),
    "edf": Format("-clean_raw.edf", writers.write_edf),
    "eeglab": Format("-clean_raw.set", writers.write_eeglab, ("eeglabio",)),
    "brainvision": Format("-clean_raw.vhdr", writers.write_brainvision, ("pybv",)),
    "bids": Format(bids_derivative.ENDING, bids_derivative.write_bids, ("mne_bids", "pybv")),
}
CLEAN_ENDINGS = tuple(own.ending for own in FORMATS.values())


def check_writer(name: FileFormat) -> None:
    """Refuse before any work if the format's packages are not installed."""
    for package in FORMATS[name].needs:
        import_extra(package, extra="formats", purpose=f"The format {name}")


def cleaned_stem(file: str) -> str:
    """Return the name of a cleaned file without its ending."""
    return next((file.removesuffix(end) for end in CLEAN_ENDINGS if file.endswith(end)), file)


def save_cleaned(raw: mne.io.BaseRaw, path: Path, name: FileFormat) -> None:
    """Save a recording that eegpipe has read. An export takes its trigger channels from it."""
    path.parent.mkdir(parents=True, exist_ok=True)
    if (write := FORMATS[name].write) is None:
        save_fif(raw, path)
        return
    with mne.use_log_level("ERROR"), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Encountered unsupported non-voltage units")
        _without_triggers(raw)
        if raw.info["bads"] and name != "bids":
            notify(
                f"{listing(raw.info['bads'])} is bad, which the format {name} cannot mark. Leave "
                "it out in the tool that you go on with.",
                recording=source_name(raw),
            )
        write_companion(raw, path, write(raw, path))


def _without_triggers(raw: mne.io.BaseRaw) -> None:
    """Their codes are annotations already, and a scaled channel would give other ones."""
    lines = {raw.ch_names[pick]: is_analog(samples_of(raw)[pick]) for pick in picks_of(raw, "stim")}
    analog = {name: "misc" for name in lines if lines[name]}
    raw.set_channel_types(analog, on_unit_change="ignore")
    with changing_channels(raw):
        raw.drop_channels([name for name in lines if name not in analog])
