"""One recording's way from its file to its features, under a study's settings."""

from dataclasses import replace

import mne

from eegpipe.core.channels import standard_name
from eegpipe.core.errors import InputError, listing
from eegpipe.core.matrix import FeatureMatrix
from eegpipe.core.raw import history, picks_of, record
from eegpipe.core.trials import Trial, describe_events, find_trials
from eegpipe.features.extract import extract
from eegpipe.features.signals import default_trials
from eegpipe.io.reader import read
from eegpipe.io.recording import Recording
from eegpipe.preprocessing.clean import preprocess
from eegpipe.study.settings import Settings


def load(recording: Recording, settings: Settings) -> mne.io.BaseRaw:
    """Read the recording, and keep the EEG channels that the study uses."""
    data = settings.data
    options = data.model_dump(include={"sfreq", "unit", "trigger_mask", "types"})
    raw = read(recording.path, **options | recording.options)
    record(raw, read=history(raw)["read"] | {"file": recording.name})
    if isinstance(data.channels, list):
        wanted = [name if name in raw.ch_names else standard_name(name) for name in data.channels]
        eeg = [raw.ch_names[pick] for pick in picks_of(raw, "eeg")]
        if missing := [name for name in wanted if name not in eeg]:
            raise InputError(
                f"{recording.name}: lacks the EEG channel {listing(missing)}, which is needed. "
                f"It has {listing(eeg)}."
            )
        unused = {name: "misc" for name in eeg if name not in wanted}
        raw.set_channel_types(unused, on_unit_change="ignore")
    return raw


def trials_of(raw: mne.io.BaseRaw, recording: Recording, settings: Settings) -> list[Trial]:
    """Join what the manifest says of the trials with what the events say."""
    listed, rule = recording.listed, settings.trials
    if recording.timed:
        return list(listed)
    if rule.events:
        found = find_trials(raw, **rule.model_dump())
    elif len(listed) > 1:
        raise InputError(
            f"{recording.name}: has {len(listed)} rows in the manifest, but no times for them. "
            "Give each row a start and a stop, or name the events that start the trials."
        )
    elif listed[0].label is not None or listed[0].name:
        return list(listed)
    else:
        found = default_trials(raw, settings.features.window)
    if len(listed) == 1:
        listed = (replace(listed[0], name=None),) * len(found)
    if len(found) != len(listed):
        raise InputError(
            f"{recording.name}: {len(found)} trials start with event {listing(rule.events)}, but "
            f"{len(listed)} are listed; {describe_events(raw)}. They cannot be matched."
        )
    return [
        replace(
            trial,
            label=trial.label if row.label is None or isinstance(rule.events, dict) else row.label,
            name=row.name or trial.name,
            baseline=row.baseline or trial.baseline,
            fields=row.fields,
        )
        for trial, row in zip(found, listed, strict=True)
    ]


def clean(raw: mne.io.BaseRaw, trials: list[Trial], settings: Settings) -> mne.io.BaseRaw:
    """Clean in place, unless that has been done. Either way it gets the study's rate."""
    options = settings.preprocess.model_dump()
    enabled = options.pop("enabled")
    if enabled is True or (enabled and "preprocess" not in history(raw)):
        return preprocess(raw, **options, trials=trials, random_state=settings.seed, copy=False)
    if options["resample"] not in (None, raw.info["sfreq"]):
        raw.resample(options["resample"], verbose="ERROR")
    return raw


def features_of(
    raw: mne.io.BaseRaw, trials: list[Trial], settings: Settings, n_threads: int
) -> FeatureMatrix:
    """The study's features of a clean recording."""
    options = settings.features.model_dump()
    return extract(raw, options.pop("names") or "de", **options, trials=trials, n_jobs=n_threads)
