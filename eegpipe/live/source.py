"""What a live run needs of wherever its samples come from."""

from collections.abc import Iterator
from typing import NamedTuple, Protocol

import numpy as np

from eegpipe.prediction.stream import Stream


class Chunk(NamedTuple):
    """Samples of shape (channels, samples), and how many were lost just before them.

    `stamp` is the time of the last sample by the device's clock, if it has one.
    """

    samples: np.ndarray
    n_lost: int = 0
    stamp: float | None = None


class Source(Protocol):
    """A device or a file, with the `stream` that predicts it."""

    name: str
    sfreq: float
    stream: Stream

    def chunks(self) -> Iterator[Chunk | None]:
        """Yield the samples as they come. While none do, yield None several times a second."""
