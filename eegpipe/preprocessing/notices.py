"""What cleaning tells the user: the channels that it rebuilt, and the settings that did nothing."""

from collections.abc import Mapping

import mne

from eegpipe.core.recording.raw import eeg_names, source_name
from eegpipe.core.settings.provenance import CleaningPass
from eegpipe.runtime.errors import listing
from eegpipe.runtime.notices import Notice, NoticeKind, notify


def tell_interpolated(name: str, causes: Mapping[str, str]) -> None:
    """Say which channels of the recording `name` were interpolated, and why."""
    if causes:
        channels = tuple(f"{channel} ({cause})" for channel, cause in causes.items())
        text = f"interpolated {', '.join(channels)} from the other channels."
        notify(Notice(NoticeKind.INTERPOLATED, text, recording=name, items=channels))


def tell_idle_settings(raw: mne.io.BaseRaw, asked: CleaningPass, high: float | None) -> None:
    """Name the settings that change nothing. `high` is the edge of the low-pass in Hz."""
    name, nyquist = source_name(raw), raw.info["sfreq"] / 2
    n_channels = len(eeg_names(raw))
    if not asked.ica:
        idle: list[str] = [key for key in ("ica_components", "eog") if key in asked.non_default()]
        if idle := idle + ["artifacts"] * bool({"muscle", "heart"} & set(asked.artifacts)):
            notify(f"{listing(idle)} has no effect, as ICA is switched off.", recording=name)
    elif asked.eog != "auto" and not {"eye", "blink"} & set(asked.artifacts):
        notify("eog has no effect, as artifacts does not name the eyes.", recording=name)
    elif asked.ica_components and asked.ica_components > n_channels:
        notify(
            f"ica_components={asked.ica_components} has no effect, as there are only "
            f"{n_channels} EEG channels.",
            recording=name,
        )
    if not asked.notch:
        return
    # MNE's low-pass fades out over a quarter of its edge, so one at 45 Hz lets much of 50 Hz pass.
    if high and asked.notch >= high + max(high / 4, 2.0):
        why = f"the low-pass at {high:g} Hz removes that frequency already"
    elif asked.resample and asked.notch > asked.resample / 2:
        why = f"resampling to {asked.resample:g} Hz removes that frequency already"
    elif asked.notch >= nyquist - 1:
        why = f"it lies within 1 Hz of the Nyquist frequency, {nyquist:g} Hz"
    else:
        return
    notify(f"notch={asked.notch:g} has no effect, as {why}.", recording=name)
