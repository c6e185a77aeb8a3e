"""Finished work, kept under a key made of the input's content, the request and the code."""

import functools
import hashlib
import json
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

from eegpipe.batch.quality import Outcome
from eegpipe.batch.request import Request
from eegpipe.io.dependencies import files_of
from eegpipe.io.exports.companion import companion_of
from eegpipe.io.formats.table import ending_of
from eegpipe.io.manifests.recording import Recording
from eegpipe.runtime.output import file_digest, seen_from, to_json, write_text

FOLDER_NAME = ".eegpipe-cache"

_LIBRARIES = (
    "antio curryreader edfio eeglabio emd-signal mffpy mne mne-bids numba numpy pandas pybv "
    "pymatreader python-picard pywavelets pyxdf scikit-learn scipy"
).split()


@dataclass(frozen=True)
class Entry:
    """One task's place in the cache. Its record is written last, and vouches for its files.

    `inputs` holds the size and time of change that each hashed file had when the key was made.
    """

    folder: Path
    key: str
    recording: Path
    inputs: dict[Path, tuple[int, int]]

    def file(self, suffix: str) -> Path:
        """Return where the task may keep a file."""
        return self.folder / f"{self.key}{suffix}"

    def load(self, product: Path) -> Outcome | None:
        """Return the outcome, if `product` and the files that were read are unchanged."""
        try:
            stored = json.loads(self.file(".json").read_bytes())
            files = {
                self.recording.parent / name: digest for name, digest in stored["read"].items()
            }
            files |= {product.parent / name: digest for name, digest in stored["made"].items()}
            if product in files and all(file_digest(path) == files[path] for path in files):
                return Outcome.from_dict(stored["outcome"])
        except (OSError, ValueError, KeyError, TypeError, AttributeError):
            pass
        return None

    def store(self, outcome: Outcome, *, made: Mapping[Path, str], read: Iterable[Path]) -> None:
        """Mark the task as finished, unless its input changed while it ran.

        `made` has the digest of each file that the task wrote, with the product first. `read` are
        the files that the reader opened, of which `files_of` may not foresee all.
        """
        if any(_stamp(path) != stamp for path, stamp in self.inputs.items()):
            return
        hashed = {path.resolve() for path in self.inputs}
        unforeseen = [path for path in read if path.resolve() not in hashed]
        product = next(iter(made))
        record = {
            "made": {seen_from(product.parent, path): digest for path, digest in made.items()},
            "read": _digests(unforeseen, self.recording),
            "outcome": outcome.to_dict(),
        }
        write_text(self.file(".json"), to_json(record))


def entry_for(folder: Path, recording: Recording, request: Request) -> Entry:
    """Return the entry for this request. Where the recording lies is no part of the key."""
    inputs = {path: _stamp(path) for path in files_of(recording.path)}
    loader = recording.loader
    may_be_clean = loader is not None or ending_of(recording.path).startswith(".fif")
    may_be_clean |= companion_of(recording.path) in inputs
    if request.clean != "never" and not may_be_clean:
        request = replace(request, stated=())  # it is cleaned alike, whoever chose the settings
    parts = [
        _digests(inputs, recording.path),
        asdict(replace(recording, path=Path(), loader=None)),
        loader and [loader.func.__qualname__, loader.keywords],
        asdict(request) | {"wanted": request.wanted.to_dict()},
        _montage_digest(request),
        _code_digest(),
    ]
    key = hashlib.sha256(to_json(parts).encode()).hexdigest()[:32]
    return Entry(folder, key, recording.path, inputs)


def _montage_digest(request: Request) -> str | None:
    montage = request.wanted.reading and request.wanted.reading.montage
    return file_digest(Path(montage)) if montage and Path(montage).is_file() else None


def _digests(files: Iterable[Path], beside: Path) -> dict[str, str]:
    return {seen_from(beside.parent, path): file_digest(path) for path in files}


def _stamp(path: Path) -> tuple[int, int]:
    status = path.stat()
    return status.st_size, status.st_mtime_ns


@functools.cache
def _code_digest() -> list[str]:
    """The source itself, since a checkout changes between version numbers, and the libraries'."""
    digest = hashlib.sha256()
    for path in sorted(Path(__file__).parents[1].rglob("*")):
        if path.suffix in (".py", ".toml"):  # the table of devices decides what is EEG
            digest.update(path.read_bytes())
    parts = [digest.hexdigest()]
    for library in _LIBRARIES:
        with suppress(PackageNotFoundError):
            parts.append(f"{library} {version(library)}")
    return parts
