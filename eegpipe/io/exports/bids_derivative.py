"""A BIDS derivative: mne-bids writes each recording, and the folder's own files are added here."""

import json
import re
import tempfile
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path, PurePosixPath

import mne

from eegpipe._version import __version__
from eegpipe.core.recording.raw import history
from eegpipe.core.settings.sections import MAINS
from eegpipe.io.exports.companion import companion_of
from eegpipe.io.exports.writers import mark_header, plain_copy
from eegpipe.io.manifests.bids import in_bids
from eegpipe.io.manifests.recording import Recording
from eegpipe.runtime.errors import import_extra
from eegpipe.runtime.ordering import natural_sorted
from eegpipe.runtime.output import to_json, write_text

ENDING = "_desc-clean_eeg.vhdr"
ROOT_FILES = ("dataset_description.json", "participants.tsv", "README", ".bidsignore")

_BIDS_VERSION = "1.10.0"
_NOT_OF_BIDS = ("*.csv", "report.html", "ica", "ica/**")
_README = """EEG recordings that were cleaned by eegpipe {version}.

Under the key "eegpipe", each recording's _eeg.json has the settings, and what was found and
removed. report.html shows that, and quality.csv has it as a table. manifest.csv lists the trials.
"""


def derivative_names(recordings: Sequence[Recording], stems: Sequence[str]) -> list[str]:
    """Return each recording's path in the derivative. `stems` are names that tell them apart.

    One that comes from BIDS keeps its entities. Any other has its stem as its acquisition.
    """
    ids = [(_one(own, "subject"), _one(own, "session")) for own in recordings]
    of_stem = _labels(stems)
    of_subject = _labels(subject or stem for (subject, _), stem in zip(ids, stems, strict=True))
    of_session = _labels(session for _, session in ids if session)
    names: list[str] = []
    for recording, (subject, session), stem in zip(recordings, ids, stems, strict=True):
        made = {"sub": of_subject[subject or stem], "ses": of_session.get(session), "task": "eeg"}
        name = _path(made | {"acq": of_stem[stem]})
        if in_bids(recording.path):
            own = dict(re.findall(r"(?:^|_)(sub|ses|task|acq|run)-([^_]+)", recording.path.name))
            name = name if _path(own) in names or "task" not in own else _path(own)
        names.append(name)
    return names


def write_bids(raw: mne.io.BaseRaw, path: Path) -> list[Path]:
    """Write a recording and its sidecars into the folder of `path`. Returns those that it is in."""
    mne_bids = import_extra("mne_bids", extra="formats", purpose="Writing BIDS")
    plain = plain_copy(raw)
    with tempfile.TemporaryDirectory(dir=path.parent) as root:
        place = mne_bids.get_bids_path_from_fname(path.name, check=False)
        place.update(root=root, datatype="eeg")
        mne_bids.write_raw_bids(plain, place, allow_preload=True, format="BrainVision")
        for file in place.directory.iterdir():
            file.replace(path.with_name(_own_name(file.name, path.name)))
    mark_header(path)
    _complete_sidecar(raw, companion_of(path))
    stem = path.name.removesuffix("_eeg.vhdr")
    endings = ("_eeg.vhdr", "_eeg.vmrk", "_eeg.eeg", "_events.tsv", "_channels.tsv")
    return [file for ending in endings if (file := path.with_name(stem + ending)).exists()]


def write_root_files(folder: Path, subjects: Iterable[str]) -> None:
    """Write the files that make a folder a derivative. `subjects` are named as "sub-01"."""
    description = {
        "Name": "EEG cleaned by eegpipe",
        "BIDSVersion": _BIDS_VERSION,
        "DatasetType": "derivative",
        "GeneratedBy": [{"Name": "eegpipe", "Version": __version__}],
    }
    texts = (
        to_json(description, indent=1),
        "\n".join(["participant_id", *natural_sorted(subjects), ""]),
        _README.format(version=__version__),
        "\n".join([*_NOT_OF_BIDS, ""]),
    )
    for name, text in zip(ROOT_FILES, texts, strict=True):
        write_text(folder / name, text)


def _own_name(sidecar: str, recording: str) -> str:
    """mne-bids writes one table of positions for a session, whose runs may differ in channels."""
    if not (ending := re.search(r"_space-.*_(electrodes|coordsystem)\.\w+", sidecar)):
        return sidecar
    entities = recording.removesuffix(ENDING)
    if ending[1] == "coordsystem":  # for which BIDS has no run
        entities = re.sub(r"_run-\d+", "", entities)
    return entities + ending[0].replace("_desc-clean", "")


def _complete_sidecar(raw: mne.io.BaseRaw, sidecar: Path) -> None:
    done = history(raw).get("preprocess", {})
    reference = done.get("reference") or "n/a"
    edges = {"HighPass": done.get("l_freq"), "LowPass": done.get("h_freq")}
    filters = {kind: {"CutoffFrequency": hz} for kind, hz in edges.items() if hz}
    if notch := done.get("notch"):
        filters["Notch"] = {"Frequencies": list(MAINS) if notch == "auto" else [notch]}
    known = {
        "Description": "Cleaned by eegpipe. The key eegpipe says how.",
        "EEGReference": reference if isinstance(reference, str) else ", ".join(reference),
        "SoftwareFilters": filters or "n/a",
    }
    write_text(sidecar, to_json(json.loads(sidecar.read_bytes()) | known))


def _one(recording: Recording, field: str) -> str:
    """The value that all its trials have, if they agree."""
    values = {str(trial.fields.get(field) or "") for trial in recording.listed}
    return values.pop() if len(values) == 1 else ""


def _labels(names: Iterable[str]) -> dict[str, str]:
    """A BIDS label has only letters and digits. Names that would become alike are numbered."""
    labels: dict[str, str] = {}
    taken: set[str] = set()
    for name in dict.fromkeys(names):
        label = plain = re.sub(r"[^A-Za-z0-9]", "", name.removeprefix("sub-")) or "x"
        while label.casefold() in taken:
            label = f"{plain}x{len(taken)}" if label == plain else f"{label}x"
        labels[name] = label
        taken.add(label.casefold())
    return labels


def _path(entities: Mapping[str, str | None]) -> str:
    parts = [f"{key}-{label}" for key, label in entities.items() if label]
    folders = [part for part in parts if part.startswith(("sub-", "ses-"))]
    return str(PurePosixPath(*folders, "eeg", "_".join(parts) + ENDING))
