"""Writing into a folder that also holds the user's files, and those of other runs.

A command notes each file that it writes in a hidden folder there. It replaces only such a file,
and only while that is unchanged. Any other file of eegpipe's making is first set aside, and a
stranger's is refused.
"""

import fnmatch
import hashlib
import itertools
import json
import mmap
import re
import shutil
import sys
import tempfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import asdict, dataclass
from pathlib import Path

import filelock

from eegpipe.runtime.errors import EegpipeError, SettingError, listing
from eegpipe.runtime.notices import notify
from eegpipe.runtime.output import file_digest, to_json, write_text

HIDDEN = ".eegpipe-outputs"
# The command under which a file is written that any other command may replace.
ANY_COMMAND = "any"


@dataclass(frozen=True)
class Receipt:
    """Who wrote a file, and what it held. `origin` is the writer's word on what it was made of."""

    command: str
    size: int
    changed_ns: int
    digest: str
    origin: Mapping[str, str]

    def vouches_for(self, path: Path) -> bool:
        """Whether the file is still as it was written."""
        status = path.stat()
        if status.st_size != self.size:
            return False
        return status.st_mtime_ns == self.changed_ns or file_digest(path) == self.digest


@dataclass(frozen=True)
class OutputFolder:
    """A folder as one command writes to it.

    Attributes
    ----------
    path : Path
    command : str
    signatures : dict of str to bytes
        For each pattern of names, a regular expression that the command's files match. It tells
        those that have no receipt, as from an earlier release, from a stranger's.
    """

    path: Path
    command: str
    signatures: Mapping[str, bytes]

    def check(self, names: Iterable[str]) -> None:
        """Refuse before any work if one of these files is a stranger's."""
        if self.path.exists() and not self.path.is_dir():
            raise SettingError(f"{self.path}: is a file, where a folder is needed for the output.")
        if taken := [name for name in names if self.is_foreign(name)]:
            raise SettingError(
                f"{self.path / taken[0]}: exists, and eegpipe {self.command} did not write it"
                f"{f' (nor {listing(taken[1:], limit=3)})' if taken[1:] else ''}. "
                "Move it away, or choose another --out."
            )

    def is_foreign(self, name: str) -> bool:
        """Whether something lies under this name that eegpipe did not write."""
        path = self.path / name
        if not path.exists() or (path.is_file() and path.stat().st_size == 0):
            return False
        return not path.is_file() or not (self.receipt(name) or self._has_signature(path))

    def receipt(self, name: str) -> Receipt | None:
        """Return the note on a file that a command has written here."""
        try:
            return Receipt(**json.loads(self._receipt_file(name).read_bytes()))
        except (OSError, ValueError, TypeError):
            return None

    def digest_of(self, name: str) -> str:
        """Return the digest of a file here, from its receipt if that still holds."""
        path, receipt = self.path / name, self.receipt(name)
        return receipt.digest if receipt and receipt.vouches_for(path) else file_digest(path)

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Keep other runs from writing here, and wait for one that is. A kill frees the lock."""
        (self.path / HIDDEN).mkdir(parents=True, exist_ok=True)
        lock = filelock.FileLock(self.path / HIDDEN / "lock")
        try:
            lock.acquire(timeout=2)
        except filelock.Timeout:
            print(f"{self.path}: waiting for another run that writes here.", file=sys.stderr)
            lock.acquire()
        except NotImplementedError:
            notify(f"{self.path}: its file system has no locks, so start one run at a time on it.")
        try:
            if lock.is_locked:
                for left_by_a_killed_run in (self.path / HIDDEN).glob("staged-*"):
                    shutil.rmtree(left_by_a_killed_run, ignore_errors=True)
            yield
        finally:
            lock.release()

    @contextmanager
    def staged(self, origin: Mapping[str, str] | None = None) -> Iterator[Path]:
        """Yield a scratch folder, whose files move here once all are whole. Hold the lock first."""
        with tempfile.TemporaryDirectory(prefix="staged-", dir=self.path / HIDDEN) as scratch:
            yield Path(scratch)
            found = sorted(path for path in Path(scratch).rglob("*") if path.is_file())
            files = {file.relative_to(scratch).as_posix(): file for file in found}
            digests = {name: file_digest(file) for name, file in files.items()}
            with ExitStack() as turn:
                # Two workers may write one file, as the positions of a session in BIDS.
                with suppress(NotImplementedError):
                    turn.enter_context(filelock.FileLock(self.path / HIDDEN / "moving"))
                self._move_in(files, digests, origin or {})

    def _move_in(
        self, files: Mapping[str, Path], digests: Mapping[str, str], origin: Mapping[str, str]
    ) -> None:
        self.check(files)
        self.set_aside([name for name in digests if self._would_be_lost(name, digests[name])])
        for name, file in files.items():
            (self.path / name).parent.mkdir(parents=True, exist_ok=True)
            try:
                file.replace(self.path / name)
            except PermissionError as error:
                raise EegpipeError(
                    f"{self.path / name}: cannot be replaced. If it is open in another "
                    "program, close it and run this again."
                ) from error
            self._write_receipt(name, digests[name], origin)

    def adopt(self, name: str, digest: str) -> None:
        """Allow a file to be replaced whose edits have been read, if it still has that digest."""
        if (self.path / name).is_file() and file_digest(self.path / name) == digest:
            self._write_receipt(name, digest, {})
        elif (self.path / name).is_file():
            self.set_aside([name])

    def discard(self, names: Iterable[str]) -> None:
        """Delete those of these files that this command wrote, unless they have been edited."""
        for name in names:
            receipt = self.receipt(name)
            if (
                receipt
                and receipt.command == self.command
                and receipt.vouches_for(self.path / name)
            ):
                (self.path / name).unlink()

    def set_aside(self, names: Sequence[str]) -> None:
        """Move files out of the way, each to a place that no earlier one has taken."""
        places = []
        for name in names:
            free = (self.path / HIDDEN / "earlier" / str(n) / name for n in itertools.count(1))
            places.append(next(place for place in free if not place.exists()))
            places[-1].parent.mkdir(parents=True, exist_ok=True)
            (self.path / name).replace(places[-1])
        if names:
            folders = listing(dict.fromkeys(place.parent for place in places))
            notify(
                f"{listing(names)}: was edited, or written by another command or release, so it "
                f"was not overwritten but moved to {folders}."
            )

    def _write_receipt(self, name: str, digest: str, origin: Mapping[str, str]) -> None:
        status = (self.path / name).stat()
        receipt = Receipt(self.command, status.st_size, status.st_mtime_ns, digest, origin)
        write_text(self._receipt_file(name), to_json(asdict(receipt)))

    def _would_be_lost(self, name: str, new_digest: str) -> bool:
        path, receipt = self.path / name, self.receipt(name)
        if not path.exists() or path.stat().st_size == 0:
            return False
        if receipt and receipt.command in (self.command, ANY_COMMAND) and receipt.vouches_for(path):
            return False
        return file_digest(path) != new_digest

    def _has_signature(self, path: Path) -> bool:
        patterns = [
            s for names, s in self.signatures.items() if fnmatch.fnmatch(path.name.lower(), names)
        ]
        with (
            path.open("rb") as file,
            mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as content,
        ):
            return any(re.search(pattern, content) is not None for pattern in patterns)

    def _receipt_file(self, name: str) -> Path:
        return (
            self.path
            / HIDDEN
            / "written"
            / f"{hashlib.sha256(name.encode()).hexdigest()[:24]}.json"
        )
