"""What cleaning tells the user: the channels that it rebuilt, and the settings that did nothing."""

from collections.abc import Mapping, Sequence

import mne

from eegpipe.core.recording.raw import eeg_names, source_name
from eegpipe.core.settings.idle import tell_idle
from eegpipe.core.settings.provenance import CleaningPass, end_of_low_pass
from eegpipe.core.settings.steps import Step
from eegpipe.runtime.errors import listing
from eegpipe.runtime.notices import Notice, NoticeKind, notify

_EYES = {"eye", "blink"}


def tell_interpolated(name: str, causes: Mapping[str, str]) -> None:
    """Say which channels of the recording `name` were interpolated, and why."""
    if causes:
        channels = tuple(f"{channel} ({cause})" for channel, cause in causes.items())
        text = f"interpolated {', '.join(channels)} from the other channels."
        notify(Notice(NoticeKind.INTERPOLATED, text, recording=name, items=channels))


def tell_left_out(raw: mne.io.BaseRaw, causes: Mapping[str, str]) -> None:
    """Name the EEG channels that were found bad, and are still so after interpolation."""
    eeg = eeg_names(raw)
    if left := [name for name in raw.info["bads"] if name in eeg and causes[name] != "marked"]:
        notify(
            f"{listing(left)} is bad and cannot be interpolated, so it is left out.",
            recording=source_name(raw),
        )


def tell_bridged(name: str, groups: Sequence[Sequence[str]]) -> None:
    """Name the channels of the recording `name` that carry one signal."""
    if groups:
        named = listing("=".join(group) for group in groups)
        notify(
            f"the channels {named} carry one signal, as when gel bridges their electrodes. They "
            "are kept, but a feature that compares them means nothing.",
            recording=name,
        )


def tell_idle_settings(raw: mne.io.BaseRaw, asked: CleaningPass, high: float | None) -> None:
    """Name the settings that change nothing. `high` is the edge of the low-pass in Hz."""
    skipped: dict[Step | str, str] = {}
    if not asked.ica:
        skipped[Step.ICA] = "ICA is switched off"
    if not _EYES & set(asked.artifacts):
        skipped[Step.REMOVING_EYES] = "artifacts does not name the eyes"
    if (asked.ica_components or 0) > (n_channels := len(eeg_names(raw))):
        skipped[Step.CAPPING_COMPONENTS] = f"there are only {n_channels} EEG channels"
    if why := _why_no_notch(asked, high, raw.info["sfreq"] / 2):
        skipped[Step.NOTCH] = why
    if set(asked.artifacts) <= _EYES:  # either is some version's default, and not the user's word
        asked = asked.as_a(CleaningPass, artifacts=CleaningPass().artifacts)
    tell_idle(asked, skipped, recording=source_name(raw))


def _why_no_notch(asked: CleaningPass, high: float | None, nyquist: float) -> str | None:
    if not isinstance(asked.notch, float):
        return None
    if high and asked.notch >= end_of_low_pass(high):
        return f"the low-pass at {high:g} Hz removes {asked.notch:g} Hz already"
    if asked.resample and asked.notch > asked.resample / 2:
        return f"resampling to {asked.resample:g} Hz removes {asked.notch:g} Hz already"
    if asked.notch >= nyquist - 1:
        return f"it lies within 1 Hz of the Nyquist frequency, {nyquist:g} Hz"
    return None
