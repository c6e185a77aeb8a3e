"""The steps of the usual cleaning in their order. Each of them sees the whole recording."""

from collections.abc import Sequence
from dataclasses import asdict

import mne
import numpy as np

from eegpipe.core.recording.raw import eeg_names, picks_of, source_name
from eegpipe.core.recording.trials import Trial
from eegpipe.core.settings.provenance import LEAST_CHANNELS_FOR_ICA, CleaningPass
from eegpipe.preprocessing import fir, spatial
from eegpipe.preprocessing.artifacts.marks import mark_artifacts
from eegpipe.preprocessing.artifacts.removal import remove_artifacts
from eegpipe.preprocessing.electrodes import look_over, stored_as_zeros
from eegpipe.preprocessing.notices import tell_bridged, tell_interpolated, tell_left_out
from eegpipe.preprocessing.repair import repair
from eegpipe.preprocessing.review import Edits, Review
from eegpipe.preprocessing.seams import resample_to, steps_levelled, usable_samples
from eegpipe.preprocessing.self_check import Checker
from eegpipe.runtime.errors import InputError


def clean_zero_phase(
    raw: mne.io.BaseRaw,
    asked: CleaningPass,
    found: dict[str, str],
    trials: Sequence[Trial] | None,
    *,
    n_jobs: int | None,
    keep_rate: bool,
    review: Review | None,
) -> dict[str, object]:
    """Clean in place, and return what was found. `found` has the cause of each bad channel so far.

    The keywords are those of `clean`.
    """
    name, edits = source_name(raw), review.channel_edits if review else Edits()
    references = spatial.reference_picks(raw, asked.reference)
    others = np.union1d(picks_of(raw, "eog"), references)
    picks = np.union1d(picks_of(raw, "eeg"), others)
    lacks_channels, zeros = "missing" in found.values(), stored_as_zeros(raw, picks)
    with steps_levelled(raw, picks):
        found = found | repair(
            raw, references if asked.rules > 2 else references[:0], others, review
        )
    _filter(raw, picks, asked.resolved(raw.info["sfreq"], eeg_names(raw)), n_jobs)
    resample_to(raw, None if keep_rate else asked.resample)
    usable = usable_samples(raw)
    _mark_bad(raw, found, edits)
    electrodes = look_over(raw, asked, usable, found, zeros)
    bad = _mark_bad(raw, electrodes.bad, edits)
    tell_bridged(name, electrodes.bridged)
    used = spatial.set_reference(raw, asked.reference)
    interpolated = spatial.interpolate(raw)
    tell_interpolated(name, {channel: bad[channel] for channel in interpolated})
    if lacks_channels and used == "average":  # training's average was over these channels too
        spatial.set_reference(raw, "average")
    tell_left_out(raw, bad)
    checker = Checker(raw, usable)
    decomposed = remove_artifacts(raw, asked, trials, usable, review) if asked.ica else None
    too_few = len(spatial.good_eeg(raw)) < LEAST_CHANNELS_FOR_ICA
    marked = mark_artifacts(raw, usable) if asked.ica and too_few else {}
    if review:
        review.found_channels, review.bad_channels = [*electrodes.bad], [*bad]
    return {
        "reference": used,
        "bad_channels": bad,
        "interpolated": interpolated,
        "bridged": electrodes.bridged,
        "zero_reference": electrodes.zero_reference,
        "bad_seconds": float((~usable).sum() / raw.info["sfreq"]),
        "ica": decomposed,
        "marked_seconds": marked,
        "check": asdict(checker.result(changed=bool(decomposed))),
    }


def _filter(raw: mne.io.BaseRaw, picks: np.ndarray, done: CleaningPass, n_jobs: int | None) -> None:
    low, high = done.l_freq, done.h_freq
    assert not isinstance(high, str)
    if isinstance(done.notch, float):
        fir.notch(raw, picks, done.notch, only_filter=not high or high > done.notch)
    if low or high:
        fir.band_pass(raw, picks, low, high, n_jobs, stop_hum=done.notch == "auto")


def _mark_bad(raw: mne.io.BaseRaw, found: dict[str, str], edits: Edits) -> dict[str, str]:
    """Mark in the recording what was found, as the user has edited it, and return the causes."""
    bad = edits.applied_to(found)
    raw.info["bads"] = list(bad)
    if not len(spatial.good_eeg(raw)):
        raise InputError(f"{source_name(raw)}: every EEG channel is bad.")
    return bad
