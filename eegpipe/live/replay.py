"""A recording that is played back as if a device sent it."""

import time
from collections.abc import Iterator
from pathlib import Path

import mne
import numpy as np

from eegpipe.core.private_apis import samples_of
from eegpipe.core.recording.raw import provenance_of
from eegpipe.core.settings.sections import InheritedReading, Reading, Unchecked
from eegpipe.io.reader import read_recording
from eegpipe.live.source import Chunk
from eegpipe.prediction.predictor import Predictor
from eegpipe.preprocessing.causal.recording import blank_gaps
from eegpipe.runtime.errors import InputError, SettingError

_CHUNK_SECONDS, _HURRIED_CHUNK_SECONDS = 0.125, 1.0
_LONGEST_SLEEP = 0.2


class Replay:
    """Plays a file at `speed` times its own pace. At 0, it does not wait."""

    def __init__(self, predictor: Predictor, path: Path, speed: float, settings: Unchecked) -> None:
        if not speed >= 0:
            raise SettingError(f"--speed must be 0 or more, not {speed:g}.")
        request = predictor._live_request(settings)
        raw = read_recording(path, (request.wanted.reading or Reading()).as_a(InheritedReading))
        if provenance_of(raw).cleaning:
            raise InputError(
                f"{path}: is cleaned already, as no device's signal is. Replay the raw file."
            )
        blank_gaps(raw)
        self.name, self.sfreq = path.name, float(raw.info["sfreq"])
        self._samples, self._speed = samples_of(raw), speed
        empty = np.zeros((len(raw.ch_names), round(self.sfreq)))
        self.stream = predictor._stream(
            request, mne.io.RawArray(empty, raw.info, verbose="ERROR"), "V"
        )

    def chunks(self) -> Iterator[Chunk | None]:
        """Yield each chunk when its last sample would have been recorded."""
        size = max(
            1, round(self.sfreq * (_CHUNK_SECONDS if self._speed else _HURRIED_CHUNK_SECONDS))
        )
        began = time.monotonic()
        for first in range(0, self._samples.shape[1], size):
            due = began + (first + size) / self.sfreq / self._speed if self._speed else began
            while (wait := due - time.monotonic()) > _LONGEST_SLEEP:
                time.sleep(_LONGEST_SLEEP)
                yield None
            time.sleep(max(wait, 0.0))
            yield Chunk(self._samples[:, first : first + size])
