"""Predicting a signal while it is being recorded, by the steps that `predict` takes on a file."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import mne
import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from eegpipe.batch.request import Request
from eegpipe.core.matrix.columns import locate_columns
from eegpipe.core.matrix.matrix import FeatureMatrix
from eegpipe.core.positions import positions_in
from eegpipe.core.recording.raw import MICROVOLTS_PER_VOLT, source_name
from eegpipe.core.settings.causality import ADAPTING, obstacles_in
from eegpipe.core.settings.differences import differences, refuse_differences
from eegpipe.core.settings.provenance import Provenance
from eegpipe.core.settings.sections import Reading
from eegpipe.features.engine.signals import from_array
from eegpipe.features.engine.windowing import NothingLeftError
from eegpipe.features.single_windows import SingleWindows
from eegpipe.features.smoothing import CausalSmoother, smoothed_columns
from eegpipe.io.objects import read_object
from eegpipe.io.units import PLAUSIBLE_VOLTS
from eegpipe.methods.fitted import FittedMethod
from eegpipe.methods.new_rows import NewRows
from eegpipe.prediction.stream_windows import StreamWindows, Window
from eegpipe.prediction.training_record import TrainingRecord
from eegpipe.preprocessing.causal.faults import FAULTS, State
from eegpipe.runtime.errors import InputError, SettingError, listing
from eegpipe.runtime.notices import collect_notices
from eegpipe.runtime.text import joined
from eegpipe.runtime.threads import single_threaded

REASON = "reason"
# So many windows show whether the signal is like that of training, as its unit must be.
_WINDOWS_TO_COMPARE = 3


class Stream:
    """Predicts a signal that comes in chunks. Get one from `Predictor.stream`.

    It holds the state of the filters and of smoothing, so each recording needs a new one. Its
    memory does not grow with the length of the signal.
    """

    def __init__(
        self,
        fitted: FittedMethod,
        training: TrainingRecord,
        request: Request,
        described: mne.io.BaseRaw,
        volts: float,
    ) -> None:
        self._fitted, self._training, self._volts = fitted, training, volts
        self._name, self._n_channels = source_name(described), len(described.ch_names)
        self._windows = StreamWindows(described, request)
        made, windowing, names = request.wanted.features, request.wanted.windowing, self._channels()
        assert made is not None
        assert windowing is not None
        example = np.random.default_rng(0).normal(
            size=(len(self._windows.ch_names), self._windows.length)
        )
        picks = pd.Index(self._windows.ch_names).get_indexer(names)
        like = replace(
            from_array(example[picks], self._windows.sfreq, names, None),
            data=example[None],
            picks=picks,
            scale=MICROVOLTS_PER_VOLT,
            own_positions=positions_in(
                described.info, [described.ch_names.index(n) for n in names]
            ),
        )
        self._features = SingleWindows(like, windowing, made)
        self._order = locate_columns(training.columns["name"], self._features.columns["name"])
        if (self._order < 0).any():
            lacking = listing(training.columns["name"][self._order < 0], limit=4)
            raise InputError(f"{self._name}: cannot give the pipeline's features {lacking}.")
        rows = {"recording": [self._name], "start": 0.0, "stop": 0.0}
        self._row = FeatureMatrix(
            np.zeros((1, len(self._order))), training.columns, rows, provenance=training.provenance
        )
        self._smoother = CausalSmoother(made.smooth, made.smooth_span) if made.smooth else None
        self._smoothed = smoothed_columns(
            self._row, [n for n in made.smooth_only if n in made.names]
        )
        self._first_values: list[np.ndarray] = []
        # A first prediction compiles and loads what is needed, so that no real window waits.
        values = self._features.values(example / MICROVOLTS_PER_VOLT)[self._order]
        outputs = self._outputs(values, [])
        self._types = {
            name: object if name == "prediction" and own.dtype != float else own.dtype
            for name, own in outputs.items()
        }
        self._fields = self._row.rows.iloc[0].to_dict()
        self._empty = self._table([])

    def push(self, chunk: ArrayLike) -> pd.DataFrame:
        """Take the next samples, and predict the windows that they complete.

        Parameters
        ----------
        chunk : array-like of shape (n_channels, n_samples)
            Any number of samples, in the stream's unit and order of channels. NaN is a missing one.

        Returns
        -------
        pandas.DataFrame
            The rows that `Predictor.predict` gives for those windows, and often none. `start` and
            `stop` are seconds from the first sample. A window that cannot be trusted has no
            prediction and no scores, and the column `reason` says why.

        Raises
        ------
        EegpipeError
            If the chunk has another shape, or holds no numbers.

        Examples
        --------
        >>> import eegpipe as ep
        >>> manifest = ep.simulate("sim", n_subjects=1, n_sessions=1, n_trials=6, trial_seconds=4)
        >>> predictor = ep.Study(manifest, preprocess={"causal": True}).train()
        >>> raw = ep.read("sim/s01_1.bdf")
        >>> stream = predictor.stream(sfreq=raw.info["sfreq"], ch_names=raw.ch_names, unit="V")
        >>> stream.push(raw.get_data(tmax=9))["stop"].tolist()
        [4.0, 8.0]
        """
        x = np.asarray(chunk)
        if x.ndim != 2 or len(x) != self._n_channels or x.dtype.kind not in "fiu":
            turned = " Transpose it." * (x.shape[1:] == (self._n_channels,))
            raise InputError(
                f"{self._name}: a chunk must be numbers of shape ({self._n_channels} channels, "
                f"samples), and this one is {x.dtype} of shape {x.shape}.{turned}"
            )
        rows = [self._predicted(window) for window in self._windows.push(x, self._volts)]
        return self._table(rows) if rows else self._empty.copy(deep=False)

    def skip(self, n_samples: int) -> pd.DataFrame:
        """Say that samples were lost, so that later windows keep their times.

        Parameters
        ----------
        n_samples : int
            How many, at the stream's rate.

        Returns
        -------
        pandas.DataFrame
            As from `push`. The windows that lack a sample have no prediction.

        Examples
        --------
        >>> import eegpipe as ep
        >>> manifest = ep.simulate("sim", n_subjects=1, n_sessions=1, n_trials=6, trial_seconds=4)
        >>> predictor = ep.Study(manifest, preprocess={"causal": True}).train()
        >>> stream = predictor.stream(sfreq=128, ch_names=predictor.provenance.ch_names)
        >>> stream.skip(4 * 128)["reason"].tolist()
        ['samples were lost']
        """
        if not isinstance(n_samples, int | np.integer) or n_samples < 0:
            raise SettingError(f"n_samples must be a whole number from 0, not {n_samples!r}.")
        return self.push(np.broadcast_to(np.nan, (self._n_channels, n_samples)))

    @property
    def quality(self) -> pd.DataFrame:
        """The `state` of each channel in the last second, and its cleaned size in `microvolts`.

        The state is "good", "interpolated", "noisy", "clipped", "spike", "flat" or "nan".
        """
        samples, states = (own[:, -round(self._windows.sfreq) :] for own in self._windows.latest)
        sizes = samples.std(axis=1) * MICROVOLTS_PER_VOLT if samples.size else np.nan
        words = [State(own.max(initial=0)).word for own in states]
        channels = pd.Index(self._windows.ch_names, name="channel")
        return pd.DataFrame({"state": words, "microvolts": sizes}, index=channels)

    def _channels(self) -> list[str]:
        """Those that gave features in training."""
        names = list(self._training.provenance.ch_names or ())
        if lacking := [name for name in names if name not in self._windows.ch_names]:
            raise InputError(f"{self._name}: lacks the EEG channel {listing(lacking)}.")
        return names

    def _predicted(self, window: Window) -> dict[str, object]:
        sfreq, (samples, states) = self._windows.sfreq, window.cleaned
        row = self._fields | {"start": window.start / sfreq, "stop": window.stop / sfreq}
        if not window.cleaned.sound.all():
            return row | {REASON: "; ".join(self._faults_in(states))}
        try:
            values = self._features.values(samples)[self._order]
        except NothingLeftError as error:
            return row | {REASON: listing(error.dropped)}
        if size := self._implausible_size(samples, values):
            return row | {REASON: f"{size * MICROVOLTS_PER_VOLT:.2g} µV is no EEG; check the unit"}
        if self._smoother:
            values[self._smoothed] = self._smoother.push(values[self._smoothed])
        self._compare_with_training(values)
        interpolated = np.compress(
            (states == State.INTERPOLATED).any(axis=1), self._windows.ch_names
        )
        outputs = self._outputs(values, interpolated.tolist())
        return row | dict(zip(outputs.columns, outputs.to_numpy(object)[0], strict=True))

    def _outputs(self, values: np.ndarray, interpolated: list[str]) -> pd.DataFrame:
        self._row.values = values[None]
        self._row.info["history"] = {self._name: {"rebuilt": interpolated}}
        with single_threaded():
            return self._fitted.predict(NewRows(self._row))

    def _faults_in(self, states: np.ndarray) -> Iterator[str]:
        lost = ((states == State.NAN) | (states == State.INTERPOLATED)).all(axis=0)
        if lost.any():
            yield "samples were lost"
        worst = states[:, ~lost].max(axis=1, initial=0)
        for fault in reversed(FAULTS):
            if (found := worst == fault).any():
                channels = np.compress(found, self._windows.ch_names)
                yield f"{fault.word} at {listing(channels, limit=4)}"

    def _implausible_size(self, samples: np.ndarray, values: np.ndarray) -> float | None:
        """The window's volts, if they are like neither EEG nor the training data."""
        size, usual = float(np.median(samples.std(axis=1))), self._training.usual_range
        if PLAUSIBLE_VOLTS[0] <= size <= PLAUSIBLE_VOLTS[1] or not usual:
            return None
        distances = usual.distances(self._row.with_values(values[None]))
        return size if distances.abs().max(axis=None) > usual.limit else None

    def _compare_with_training(self, values: np.ndarray) -> None:
        usual = self._training.usual_range
        if usual and len(self._first_values) < _WINDOWS_TO_COMPARE:
            self._first_values.append(values)
            if len(self._first_values) == _WINDOWS_TO_COMPARE:
                first = self._row[[0] * _WINDOWS_TO_COMPARE]
                usual.report(first.with_values(np.array(self._first_values)))

    def _table(self, rows: list[dict[str, object]]) -> pd.DataFrame:
        types = {name: float if name in ("start", "stop") else object for name in self._fields}
        return pd.DataFrame(
            {
                name: pd.Series([row.get(name) for row in rows], dtype=kind)
                for name, kind in (types | self._types | {REASON: object}).items()
            }
        )


def refuse_unless_live(fitted: FittedMethod, trained: Provenance) -> None:
    """Refuse a pipeline that is not causal."""
    if obstacles := obstacles_in(trained) + [ADAPTING] * fitted.adapts:
        raise SettingError(
            f"This pipeline cannot run live, as {joined(obstacles)}. Make one that can with: "
            "eegpipe train INPUT --causal --out model.eegpipe"
        )


def refuse_changes(trained: Provenance, wanted: Provenance) -> None:
    """Refuse settings for a stream that are not causal, or would make other features."""
    if obstacles := obstacles_in(wanted):
        raise SettingError(f"A stream uses the past alone, but {joined(obstacles)}.")
    advice = "Leave that setting out, or train with it."
    found = differences(trained, wanted)
    refuse_differences(
        found, name="The stream", other="the pipeline's training data", advice=advice
    )


def describe(sfreq: float, ch_names: Sequence[str], options: Reading, name: str) -> mne.io.BaseRaw:
    """Return a short empty recording, with the names, types and positions that a file would get."""
    if not isinstance(sfreq, int | float | np.number) or not 0 < sfreq < np.inf:
        raise SettingError(f"sfreq must be a rate in Hz, not {sfreq!r}.")
    names = [] if isinstance(ch_names, str) else [str(label) for label in ch_names]
    if not names or len(set(names)) < len(names):
        raise SettingError(f"{name}: ch_names must be a list with another name for each channel.")
    info = mne.create_info(names, float(sfreq), "eeg")
    empty = mne.io.RawArray(np.zeros((len(names), round(sfreq))), info, verbose="ERROR")
    with collect_notices():  # which could only speak of the samples that it does not have
        return read_object(empty, options, name)
