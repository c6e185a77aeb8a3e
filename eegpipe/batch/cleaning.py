"""Bringing a recording, from whatever stage it is in, to the cleaning that is asked for."""

from collections.abc import Sequence
from dataclasses import replace

import mne
import numpy as np

from eegpipe.batch import missing_channels
from eegpipe.batch.request import Request
from eegpipe.core.channels import standard_name, standard_names
from eegpipe.core.recording.raw import (
    eeg_names,
    history,
    provenance_of,
    rename_channels,
    source_name,
    store_provenance,
)
from eegpipe.core.recording.trials import Trial
from eegpipe.core.settings.differences import describe, differences
from eegpipe.core.settings.idle import tell_idle
from eegpipe.core.settings.provenance import LEAST_CHANNELS_FOR_AVERAGE, CleaningPass, Provenance
from eegpipe.core.settings.sections import Cleaning
from eegpipe.core.settings.steps import Step
from eegpipe.preprocessing.causal.cleaner import CausalCleaner
from eegpipe.preprocessing.clean import checked_edges, clean
from eegpipe.preprocessing.notices import tell_interpolated
from eegpipe.preprocessing.review import Review
from eegpipe.preprocessing.seams import resample_to
from eegpipe.preprocessing.spatial import set_reference
from eegpipe.runtime.errors import InputError, SettingError, listing
from eegpipe.runtime.notices import notify


def clean_as_asked(
    raw: mne.io.BaseRaw,
    trials: Sequence[Trial],
    request: Request,
    n_threads: int,
    review: Review | None = None,
) -> None:
    """Do in place what is still to be done, and give the recording the wanted channels and rate."""
    if request.repeats:
        _under_the_names_of_training(raw, request.wanted)
    if request.repeats and request.clean != "missing":
        _as_version_1_typed_it(raw, request.wanted.ch_names or ())
        if request.clean == "if raw" and history(raw).get("published_filtered"):
            request = replace(request, clean="never")  # it took SEED's signals for clean
    wanted, before = request.wanted, provenance_of(raw)
    due = _passes_due(before.cleaning or (), request)
    if not due:
        _check_stated_settings(source_name(raw), before, request)
    if request.clean == "missing":
        _check_bandwidth(source_name(raw), raw.info["sfreq"], wanted)
    if request.repeats and not due:
        missing_channels.rebuild(raw, wanted)
    if request.average_over and (request.repeats or not due):
        _average_anew(raw, request.average_over)
    for step in due:
        missing = _give_channels_of(step, raw, request)
        asked = step.as_a(CleaningPass, by_publisher=False, guessed=())
        clean(
            raw,
            asked,
            trials,
            n_jobs=n_threads,
            repeats=request.repeats,
            missing=missing,
            review=review,
        )
        missing_channels.check_cleaned(raw, missing, step, wanted)
    _keep_channels(raw, wanted.ch_names)
    resample_to(raw, wanted.sfreq)


def causal_cleaner(raw: mne.io.BaseRaw, request: Request) -> tuple[CausalCleaner, np.ndarray]:
    """Return what cleans a stream as `clean_as_asked` would its file. `raw` describes the stream.

    Also returns the row of the stream for each of the cleaner's channels, or -1 if it lacks one.
    """
    name, sfreq, wanted = source_name(raw), raw.info["sfreq"], request.wanted
    (step,) = wanted.cleaning or ()
    _under_the_names_of_training(raw, wanted)
    _check_bandwidth(name, sfreq, wanted)
    rows = {channel: row for row, channel in enumerate(raw.ch_names)}
    missing = _give_channels_of(step, raw, request)
    done = step.resolved(sfreq, eeg_names(raw))
    checked_edges(name, sfreq, done)
    tell_interpolated(name, dict.fromkeys(missing, "missing"))
    cleaner = CausalCleaner(raw, done)
    return cleaner, np.array([-1 if own in missing else rows[own] for own in cleaner.ch_names])


def _give_channels_of(step: CleaningPass, raw: mne.io.BaseRaw, request: Request) -> list[str]:
    """Make just those channels EEG on which the pass works. Returns the empty ones it adds."""
    missing = missing_channels.make_room(raw, step, request.wanted) if request.repeats else []
    # The other channels stay out of the reference, so that it is the same in every recording.
    _keep_channels(raw, _channels_to_clean(raw, step, request.wanted))
    return missing


def _under_the_names_of_training(raw: mne.io.BaseRaw, made: Provenance) -> None:
    """Features of an object from MNE keep its names, and version 1 kept those like Fp1-Cz."""
    cleaned = (name for step in made.cleaning or () for name in step.ch_names or ())
    trained = list(dict.fromkeys([*(made.ch_names or ()), *cleaned]))
    names = dict(zip(standard_names(trained), trained, strict=True))
    for old, new in history(raw).get("read", {}).get("renamed", {}).items():
        if known := [own for own in (old, standard_name(old)) if own in trained]:
            names[new] = known[0]
    absent = set(trained) - set(raw.ch_names)
    rename_channels(
        raw, {now: own for now, own in names.items() if own in absent and now not in trained}
    )


def _as_version_1_typed_it(raw: mne.io.BaseRaw, trained: Sequence[str]) -> None:
    """It took a channel that it did not know for EEG."""
    if not provenance_of(raw).cleaning:
        taken = dict.fromkeys(set(trained) & set(raw.ch_names), "eeg")
        raw.set_channel_types(taken, on_unit_change="ignore", verbose="ERROR")


def _passes_due(done: Sequence[CleaningPass], request: Request) -> Sequence[CleaningPass]:
    wanted = request.wanted.cleaning or ()
    if request.clean == "missing":
        return wanted[len(done) :]
    return wanted if request.clean == "always" or (request.clean == "if raw" and not done) else ()


def _check_bandwidth(name: str, sfreq: float, trained: Provenance) -> None:
    """Resampling gives a slow recording the rate of training, but not its high frequencies."""
    edges = [step.h_freq for step in trained.cleaning or () if isinstance(step.h_freq, float)]
    highest = min([*edges, (trained.sfreq or 0) / 2])
    if sfreq / 2 < 0.99 * highest:
        notify(
            f"is sampled at {sfreq:g} Hz and holds nothing above {sfreq / 2:g} Hz, while "
            f"the training data reached {highest:g} Hz, so its features are not comparable. Train "
            f"with resample = {sfreq:g}.",
            recording=name,
        )


def _check_stated_settings(name: str, known: Provenance, request: Request) -> None:
    """Refuse or report the cleaning settings that the user gave and that will not be applied."""
    if not request.stated or not request.wanted.cleaning:
        return
    stated = {key: value for key, value in request.wanted.cleaning[0] if key in request.stated}
    stated.pop("resample", None)
    done = known.cleaning[-1] if known.cleaning else None
    if done is None or done.by_publisher:
        why = "its publisher has cleaned it" if done else "cleaning is switched off"
        # A step that is switched off is not done, as asked.
        wished = Cleaning.checked(**{key: value for key, value in stated.items() if value})
        tell_idle(
            wished, {Step.CLEANING: f"{why}. To clean it, set enabled = true"}, recording=name
        )
        return
    asked = done.as_a(CleaningPass, **stated)
    if done.reference is None:
        asked = asked.suited_to(done.ch_names)
    asked = asked.resolved(done.resample or 0.0, done.ch_names)
    found = differences(Provenance(cleaning=(asked,)), Provenance(cleaning=(done,)))
    text = (
        f"is cleaned already, and not as the settings ask. {describe(found)} Give the raw "
        "recordings, or leave those settings out; enabled = true would clean it a second time."
    )
    if request.clean == "if raw" and any(difference.certain for difference in found):
        raise SettingError(f"{name}: {text}")
    if found:
        notify(text, recording=name)


def _channels_to_clean(
    raw: mne.io.BaseRaw, step: CleaningPass, wanted: Provenance
) -> Sequence[str] | None:
    """A pipeline's features may use fewer channels than its training files were cleaned on."""
    if step.ch_names is None:
        return wanted.ch_names
    if step.reference == "average":
        return step.ch_names
    return [name for name in step.ch_names if name in eeg_names(raw)]


def _average_anew(raw: mne.io.BaseRaw, channels: Sequence[str]) -> None:
    """An average reference over more channels is undone exactly by one over fewer."""
    known, name = provenance_of(raw), source_name(raw)
    channels = [own if own in raw.ch_names else standard_name(own) for own in channels]
    has_more = known.averaged_over is not None and set(channels) < known.averaged_over
    if not (known.cleaning and has_more):
        return
    if len(channels) < LEAST_CHANNELS_FOR_AVERAGE:
        notify(
            f"was referenced to the average of more channels, whose signal {listing(channels)} "
            "still hold. For what these alone would give, use the raw recordings.",
            recording=name,
        )
        return
    _keep_channels(raw, channels)
    with mne.use_log_level("ERROR"):
        set_reference(raw, "average")
    *earlier, last = known.cleaning
    passes = (*earlier, last.as_a(CleaningPass, ch_names=channels))
    store_provenance(raw, replace(known, cleaning=passes))
    done = history(raw).get("preprocess", {})
    if done.get("ica") or set(done.get("interpolated", ())) & set(channels):
        notify(
            f"was referenced anew to the average of the {len(channels)} channels that are used. "
            "Its ICA or its interpolation still drew on the others.",
            recording=name,
        )


def _keep_channels(raw: mne.io.BaseRaw, channels: Sequence[str] | None) -> None:
    """Take the type EEG from all other channels."""
    if channels is None:
        return
    kept = [label if label in raw.ch_names else standard_name(label) for label in channels]
    eeg = eeg_names(raw)
    # A channel that has served as the reference is zero, and so is EEG no longer.
    references = [step.reference for step in provenance_of(raw).cleaning or ()]
    if missing := [name for name in kept if name not in eeg and [name] not in references]:
        raise InputError(
            f"{source_name(raw)}: lacks the EEG channel {listing(missing)}, which the study uses. "
            "To do without it in every recording, run or train the study with --channels."
        )
    others = {name: "misc" for name in eeg if name not in kept}
    raw.set_channel_types(others, on_unit_change="ignore", verbose="ERROR")
