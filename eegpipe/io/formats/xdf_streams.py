"""The streams of an XDF file as pyxdf parses them, with their numbers kept out of memory."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from eegpipe.runtime.errors import import_extra
from eegpipe.runtime.scratch import Shelf

# An element of a stream's XML header, as pyxdf parses it: a list of children for each tag.
Element = dict[str, Any]

_BLOCK_BYTES = 2**19
_NOTHING = np.empty(0)


class _Numbers:
    """One stream's samples, which are put on a shelf in blocks as they come."""

    def __init__(self, shelf: Shelf, like: np.ndarray) -> None:
        self._block_rows = max(1, _BLOCK_BYTES // max(1, like.shape[1] * like.itemsize))
        self._shelf = shelf
        self._tickets: list[int] = []
        self._waiting: list[np.ndarray] = []
        self._n_waiting = 0

    def add(self, chunk: np.ndarray) -> None:
        self._waiting.append(chunk)
        self._n_waiting += len(chunk)
        if self._n_waiting >= self._block_rows:
            self._shelve()

    def blocks(self) -> Iterator[np.ndarray]:
        self._shelve()
        return map(self._shelf.get, self._tickets)

    def _shelve(self) -> None:
        if self._waiting:
            rows = np.concatenate(self._waiting) if len(self._waiting) > 1 else self._waiting[0]
            for start in range(0, len(rows), self._block_rows):
                self._tickets.append(self._shelf.put(rows[start : start + self._block_rows]))
        self._waiting, self._n_waiting = [], 0


@dataclass
class Stream:
    """A stream's header and its samples' times. The samples are either `numbers` or `texts`."""

    info: Element
    stamps: np.ndarray
    numbers: _Numbers | None
    texts: list[list[str]] | None

    @property
    def n_channels(self) -> int:
        return int(self.info["channel_count"][0])

    def blocks(self) -> Iterator[tuple[slice, np.ndarray]]:
        """Yield blocks of (samples, channels) in their stored type, each with its rows."""
        start = 0
        for block in self.numbers.blocks() if self.numbers else [np.array(self.texts, dtype=float)]:
            # pyxdf drops the last times of a stream that was closed badly.
            stop = min(start + len(block), len(self.stamps))
            yield slice(start, stop), block[: stop - start]
            start = stop

    def channel(self, index: int) -> np.ndarray:
        """One channel as floats."""
        return np.concatenate([block[:, index].astype(float) for _, block in self.blocks()])

    def values(self) -> np.ndarray | list[list[str]]:
        """All samples at once."""
        return self.texts or np.concatenate([block for _, block in self.blocks()])


def load_streams(path: Path, shelf: Shelf) -> list[Stream]:
    """Return the streams that have samples, with their times on one clock."""
    pyxdf = import_extra("pyxdf", extra="formats", purpose="Reading XDF")
    failures: list[Exception] = []

    def take_numbers(
        values: np.ndarray | list[list[str]], stamps: np.ndarray, header: Element, _: int
    ) -> tuple[object, np.ndarray, Element]:
        if isinstance(values, list):
            return values, stamps, header
        if "numbers" not in header:
            header["numbers"] = _Numbers(shelf, values)
        try:
            if not failures:
                header["numbers"].add(values)
        except Exception as error:  # pyxdf would take a full disk for damage, and skip samples
            failures.append(error)
        return _NOTHING, stamps, header

    loaded, _ = pyxdf.load_xdf(path, on_chunk=take_numbers, dejitter_timestamps=False)
    if failures:
        raise failures[0]
    return [
        Stream(
            own["info"],
            own["time_stamps"],
            numbers=own.get("numbers"),
            texts=None if "numbers" in own else own["time_series"],
        )
        for own in loaded
        if len(own["time_stamps"])
    ]
