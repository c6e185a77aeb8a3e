"""One recording's way from its file to its features."""

from dataclasses import replace

import mne

from eegpipe.batch.request import Request
from eegpipe.batch.trials import trials_of
from eegpipe.core.matrix.matrix import FeatureMatrix
from eegpipe.core.recording.events import EPOCH_AFTER, find_events
from eegpipe.core.recording.raw import history, provenance_of, record, store_provenance
from eegpipe.core.recording.trials import Trial
from eegpipe.core.settings.provenance import FeatureRecord, TrialRecord
from eegpipe.core.settings.sections import Computing, InheritedReading, Reading, Windowing
from eegpipe.features.controls import measure_controls
from eegpipe.features.engine.signals import from_raw
from eegpipe.features.smoothing import smooth
from eegpipe.io.manifests.recording import Loaded, Recording
from eegpipe.io.objects import read_object
from eegpipe.io.reader import read_recording, reading
from eegpipe.runtime.errors import InputError
from eegpipe.sources.memory import HeldRecording


def load(recording: Recording, request: Request) -> Loaded:
    """Return the recording with its trials, or the features that a data set ships in its place."""
    wanted = request.wanted
    asked = wanted.reading or Reading()
    types = recording.options.types | asked.types
    options = asked.overlaid(recording.options).as_a(
        InheritedReading if request.repeats else Reading, types=types
    )
    if isinstance(recording, HeldRecording):
        raw = read_object(recording.data, options, recording.name)
    elif recording.loader is None:
        raw = read_recording(recording.path, options)
    else:
        with reading(recording.path):
            loaded = recording.loader(recording.path, options)
        if isinstance(loaded, FeatureMatrix):
            loaded.rows["recording"] = recording.name
            loaded.provenance = replace(loaded.provenance, data_set=wanted.data_set)
            return loaded.select(channel=wanted.ch_names) if wanted.ch_names else loaded
        raw, clips = loaded
        recording = replace(recording, listed=tuple(clips), timed=True)
    record(raw, read=history(raw)["read"] | {"file": recording.name})
    trials, how = trials_of(raw, recording, _within_epochs(raw, request))
    known = replace(provenance_of(raw), data_set=wanted.data_set, trials=how)
    if recording.options.types:  # a data set's own channels, which other files will not have
        known = replace(known, reading=asked)
    store_provenance(raw, known)
    return raw, trials


def windowing_of(raw: mne.io.BaseRaw, request: Request) -> Windowing:
    """Return how to cut windows. A cleaned file remembers the rejection that it was made with."""
    earlier = history(raw).get("rejection", {})
    inherited = {name: earlier[name] for name in request.inherits if name in earlier}
    return (request.wanted.windowing or Windowing()).as_a(Windowing, **inherited)


def controls_of(raw: mne.io.BaseRaw, trials: list[Trial], request: Request) -> dict[str, object]:
    """Return the controls of a recording that has not yet been cleaned as `request` asks."""
    low_pass = None
    if request.clean != "never" and request.wanted.cleaning:
        low_pass = request.wanted.cleaning[0].resolved(raw.info["sfreq"], None).h_freq
    assert not isinstance(low_pass, str)
    return measure_controls(raw, trials, windowing_of(raw, request), low_pass)


def features_of(
    raw: mne.io.BaseRaw, trials: list[Trial], request: Request, n_threads: int
) -> FeatureMatrix:
    """Return the wanted features of a clean recording."""
    from eegpipe.features.extract import extract_from  # with numba, which cleaning does without

    wanted = request.wanted
    windowing = windowing_of(raw, request)
    assert wanted.features is not None
    if wanted.features.shipped:
        raise InputError(
            "holds signals, but the pipeline was trained on the features that a data set ships, "
            "which eegpipe cannot compute. Train on that data set's signals instead."
        )
    signals = from_raw(raw, trials, windowing.window)
    signals = replace(
        signals, provenance=replace(signals.provenance, trials=provenance_of(raw).trials)
    )
    computing = wanted.features.as_a(Computing)
    return extract_from(
        signals,
        windowing,
        computing,
        pass_band=wanted.features.pass_band,
        n_jobs=n_threads,
        repeats=request.repeats,
    )


def finish(features: FeatureMatrix, wanted: FeatureRecord) -> FeatureMatrix:
    """Smooth and aggregate within each trial, unless that has been done."""
    if wanted.smooth and not features.info.get("smooth"):
        features = smooth(features, wanted.smooth, span=wanted.smooth_span, only=wanted.smooth_only)
    if wanted.aggregate and not features.info.get("aggregate"):
        features = features.aggregate(wanted.average)
    return features


def _within_epochs(raw: mne.io.BaseRaw, request: Request) -> Request:
    """A pipeline's trials end with the epochs that it is given, if those are shorter."""
    rule = request.wanted.trials
    if request.trials_stated or not (rule and rule.duration):
        return request
    reaches = [float(after) for e in find_events(raw) if (after := e.extras.get(EPOCH_AFTER))]
    if not reaches or not 0 < min(reaches) - rule.offset < rule.duration:
        return request
    shorter = rule.as_a(TrialRecord, duration=min(reaches) - rule.offset)
    return replace(request, wanted=replace(request.wanted, trials=shorter))
