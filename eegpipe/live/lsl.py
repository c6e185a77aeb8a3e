"""Lab Streaming Layer: a device's stream coming in, and the predictions going out."""

import time
from collections import Counter
from collections.abc import Iterator, Sequence
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from eegpipe.core.settings.sections import InheritedReading, Reading, Unchecked
from eegpipe.io.units import volts_in
from eegpipe.live.gaps import Gaps
from eegpipe.live.source import Chunk
from eegpipe.prediction.predictor import Predictor
from eegpipe.prediction.stream import describe
from eegpipe.runtime.errors import EegpipeError, InputError, listing

_POLL_SECONDS, _ANSWER_SECONDS = 0.2, 5.0
# After so long a silence, the device may have come back as a new stream of the same name.
_SILENT_SECONDS = 3.0
_SECONDS_AT_ONCE = 30
# mne-lsl states a unit as its power of ten.
_POWERS_OF_TEN = {"0": "V", "-3": "mV", "-6": "uV"}


class _Layout(NamedTuple):
    """What a stream says of itself. A label or a unit that it does not state is empty."""

    sfreq: float
    labels: tuple[str, ...]
    units: tuple[str, ...]


class Inlet:
    """The stream called `name`, awaited for `patience` seconds at first, and then for ever."""

    def __init__(
        self, predictor: Predictor, name: str, patience: float, settings: Unchecked
    ) -> None:
        request, self._lsl, self.name = predictor._live_request(settings), _pylsl(), name
        self._resolver = self._lsl.ContinuousResolver(forget_after=2.0)
        self._inlet: Any = None
        self._uid, deadline = "", time.monotonic() + patience
        while not (layout := self._connect()):
            if time.monotonic() > deadline:
                others = listing(sorted({own.name() for own in self._resolver.results()}))
                there = (
                    f"There is {others}." if others else "None was found. Start the device's app."
                )
                raise InputError(
                    f"{name}: no LSL stream of this name answered in {patience:g} s. {there}"
                )
            time.sleep(_POLL_SECONDS)
        self._layout, self.sfreq = layout, layout.sfreq
        reading = request.wanted.reading or Reading()
        options = reading.as_a(InheritedReading, unit=None, ch_names=None)
        described = describe(self.sfreq, self._channel_names(reading.ch_names), options, name)
        self.stream = predictor._stream(request, described, reading.unit or _unit_of(layout))

    def chunks(self) -> Iterator[Chunk | None]:
        """Yield the samples as they come. The time without a connection counts as lost samples."""
        n_channels = len(self._layout.labels)
        gaps, heard, is_new = Gaps(self.sfreq, n_channels), time.monotonic(), False
        while True:
            samples, stamps = self._pull()
            silence = time.monotonic() - heard
            if len(stamps):
                if (
                    is_new
                ):  # its clock may be another, so its stamps do not say how long it was gone
                    n_lost = max(1, round(silence * self.sfreq) - len(stamps))
                    yield Chunk(samples[:0].T, n_lost, stamps[0] - 1 / self.sfreq)
                heard, is_new = time.monotonic(), False
                yield from gaps.split(samples.T, stamps, silence)
                continue
            if (self._inlet is None or silence > _SILENT_SECONDS) and (layout := self._connect()):
                if layout != self._layout:
                    raise InputError(f"{self.name}: came back with another rate, channels or unit.")
                gaps, is_new = Gaps(self.sfreq, n_channels), True
            yield None

    def _connect(self) -> _Layout | None:
        """Open a stream of the name other than the one that is open, if there is one."""
        named = (own for own in self._resolver.results() if own.name() == self.name)
        for found in (own for own in named if self._inlet is None or own.uid() != self._uid):
            if not found.nominal_srate() or found.channel_format() == self._lsl.cf_string:
                raise InputError(f"{self.name}: sends markers, and no signal at a regular rate.")
            inlet = self._lsl.StreamInlet(found, recover=False)
            try:
                layout = _layout_of(inlet.info(_ANSWER_SECONDS))
                inlet.open_stream(_ANSWER_SECONDS)
            except (self._lsl.util.LostError, self._lsl.util.TimeoutError):
                continue
            self._inlet, self._uid = inlet, found.uid()
            return layout
        return None

    def _pull(self) -> tuple[np.ndarray, np.ndarray]:
        """The samples that have come, as (samples, channels), and their stamps."""
        if self._inlet is None:
            time.sleep(_POLL_SECONDS)
        else:
            most = round(_SECONDS_AT_ONCE * self.sfreq)
            try:
                return self._inlet.pull_chunk(_POLL_SECONDS, most, min_samples=1, as_numpy=True)
            except self._lsl.util.LostError:
                self._inlet = None
        return np.empty((0, 0)), np.empty(0)

    def _channel_names(self, given: Sequence[str] | None) -> Sequence[str]:
        labels = self._layout.labels
        if given and len(given) != len(labels):
            raise InputError(
                f"{self.name}: has {len(labels)} channels, and --ch-names has {len(given)}."
            )
        if not (given or any(labels)):
            raise InputError(
                f"{self.name}: does not name its {len(labels)} channels. Give them in their order "
                "with --ch-names."
            )
        return given or [label or f"unnamed {k}" for k, label in enumerate(labels, 1)]


class Outlet:
    """A stream with a sample for each window: these `columns` of its row, or NaN."""

    def __init__(self, name: str, columns: Sequence[str]) -> None:
        lsl, self._columns = _pylsl(), list(columns)
        info = lsl.StreamInfo(
            name, "Predictions", len(columns), lsl.IRREGULAR_RATE, "float32", f"eegpipe {name}"
        )
        info.set_channel_labels(self._columns)
        self._outlet = lsl.StreamOutlet(info)

    def write(self, rows: pd.DataFrame) -> None:
        """Send the rows, stamped with the present time."""
        for values in rows[self._columns].to_numpy(float):
            self._outlet.push_sample(values.tolist())


def _layout_of(info: Any) -> _Layout:
    """By the XDF convention: a `channel` under `channels` for each, with a `label` and a `unit`."""
    channel, labels, units = info.desc().child("channels").child("channel"), [], []
    for _ in range(info.channel_count()):
        labels.append(channel.child_value("label").strip())
        units.append(channel.child_value("unit").strip())
        channel = channel.next_sibling()
    return _Layout(info.nominal_srate(), tuple(labels), tuple(units))


def _unit_of(layout: _Layout) -> str:
    """The commonest unit of voltage, which is that of the EEG. LSL's convention is µV."""
    stated = (_POWERS_OF_TEN.get(unit, unit) for unit in layout.units)
    counts = Counter(unit for unit in stated if not np.isnan(volts_in(unit)))
    return counts.most_common(1)[0][0] if counts else "uV"


def _pylsl() -> ModuleType:
    try:
        import pylsl
    except ImportError:
        raise EegpipeError(
            'LSL needs pylsl. Install it with: pip install "eegpipe[live]"'
        ) from None
    return pylsl
