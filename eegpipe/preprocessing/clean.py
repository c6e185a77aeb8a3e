"""Cleaning a recording: the checks before it, and the record of what it did."""

from collections.abc import Sequence
from dataclasses import asdict, replace
from typing import Literal

import mne
import numpy as np

from eegpipe.core.private_apis import samples_of
from eegpipe.core.recording.equipment_traits import EquipmentTraits
from eegpipe.core.recording.loading import loaded_copy
from eegpipe.core.recording.raw import (
    MICROVOLTS_PER_VOLT,
    eeg_names,
    history,
    picks_of,
    provenance_of,
    record,
    source_name,
    store_provenance,
)
from eegpipe.core.recording.segments import end_to_end
from eegpipe.core.recording.trials import Trial
from eegpipe.core.settings.causality import refuse_unless_causal
from eegpipe.core.settings.fields import seed_of
from eegpipe.core.settings.idle import tell_idle
from eegpipe.core.settings.provenance import CleaningPass
from eegpipe.core.settings.sections import Cleaning
from eegpipe.io.objects import name_of, under_standard_names
from eegpipe.preprocessing import spatial
from eegpipe.preprocessing.causal.recording import clean_causally
from eegpipe.preprocessing.epochs import put_back
from eegpipe.preprocessing.notices import (
    tell_idle_settings,
)
from eegpipe.preprocessing.review import Edits, Review
from eegpipe.preprocessing.zero_phase import clean_zero_phase
from eegpipe.runtime.errors import InputError, SettingError, listing
from eegpipe.runtime.notices import notify


def preprocess(
    raw: mne.io.BaseRaw | mne.BaseEpochs,
    *,
    reference: str | Sequence[str] | None = "average",
    l_freq: float | None = 1.0,
    h_freq: float | Literal["auto", "wide"] | None = "auto",
    notch: float | Literal["auto"] | None = "auto",
    resample: float | None = None,
    bad_channels: bool = True,
    ica: bool | Literal["trial"] = True,
    ica_components: int | None = None,
    artifacts: str | Sequence[str] = ("eye",),
    eog: Literal["auto", "channels", "fractal"] = "auto",
    rules: Literal[2, 3] = 3,
    causal: bool = False,
    trials: Sequence[Trial] | None = None,
    random_state: int | np.random.Generator | None = 0,
    copy: bool = True,
    n_jobs: int | None = None,
) -> mne.io.BaseRaw | mne.BaseEpochs:
    """Filter and re-reference a recording or its epochs, and remove artefacts.

    The steps, in order: mark damaged stretches, filter, resample, find bad channels, re-reference,
    interpolate the bad channels, and remove artefacts by independent component analysis (ICA).
    No step sees labels or another recording. `history` of the result says what was found.

    Parameters
    ----------
    raw : mne.io.Raw or mne.Epochs
        From `read`, or from MNE. An object from MNE first gets the channel types and positions
        that its file would get, and keeps its channel names. Each epoch is filtered on its
        own, while bad channels and ICA are found over all. A damaged epoch is dropped, with a
        warning.
    reference : str, list of str or None, default="average"
        "average", the name or names of channels, or None to keep the recording's own. No average
        is subtracted from a bipolar montage.
    l_freq : float or None, default=1.0
        The high-pass edge of the zero-phase FIR filter in Hz, or None for no such edge.
    h_freq : float, "auto", "wide" or None, default="auto"
        Its low-pass edge in Hz. "auto" is 45 and "wide" is 100, where the sampling rate
        reaches that far.
    notch : float, "auto" or None, default="auto"
        The mains frequency in Hz, which is removed with its harmonics. With "auto", the filter
        above stops both 50 and 60 Hz, and their harmonics.
    resample : float or None, default=None
        A new sampling rate in Hz.
    bad_channels : bool, default=True
        Whether to look for flat, noisy and unrelated channels. Those, and channels that are
        already marked bad, are interpolated where they have a position. Bridged ones are named.
    ica : bool or "trial", default=True
        True for one ICA of the whole recording, "trial" for one of each trial, False for none.
    ica_components : int or None, default=None
        At most this many components. None is 20 for the eyes alone, and else 64. They are always
        capped at the rank of the data.
    artifacts : str or list of str, default=("eye",)
        What is removed: any of "eye" (blinks and sideways movements), "muscle" and "heart". No
        EOG or ECG channel is needed, and one that is there is used. "blink" in place of "eye"
        removes whole components, and only those of blinks. With fewer than 8 channels nothing is
        removed, and blinks and muscle bursts are annotated, for `extract` to drop.
    eog : {"auto", "channels", "fractal"}, default="auto"
        How ocular components are chosen. "auto" wants evidence and may remove nothing,
        "channels" goes by the EOG channels, and "fractal" removes the smoothest components.
    rules : {2, 3}, default=3
        The rules that find bad channels and artefacts. 2 repeats those of the pipelines and
        study files of format versions 1 and 2.
    causal : bool, default=False
        Let no sample depend on a later one, as in live use. The filters are then Butterworth's, a
        channel is interpolated while it fails, and a running regression removes the eyes in place
        of ICA. Other artefacts cannot be removed so, and are refused.
    trials : list of Trial or None, default=None
        The trials for ``ica="trial"``. None takes the annotations that have a duration. Epochs
        are their own trials.
    random_state : int, numpy.random.Generator or None, default=0
        The seed of the ICA.
    copy : bool, default=True
        False cleans `raw` itself, which halves the memory needed.
    n_jobs : int or None, default=None
        Threads for the filter. None is every core.

    Returns
    -------
    mne.io.Raw or mne.Epochs
        The cleaned data, of the kind that was given.

    Raises
    ------
    EegpipeError
        If a filter edge is beyond the Nyquist frequency, or no EEG is usable.

    Examples
    --------
    >>> import eegpipe as ep
    >>> manifest = ep.simulate("simulated", n_subjects=1, n_sessions=1, n_trials=3)
    >>> clean = ep.preprocess(ep.read("simulated/s01_1.bdf"))
    >>> clean.info["highpass"], clean.info["lowpass"]
    (1.0, 45.0)
    >>> ep.history(clean)["preprocess"]["ica"]["fits"][0]["removed"][0]["kind"]
    'eye'
    """
    if not isinstance(raw, mne.io.BaseRaw | mne.BaseEpochs):
        raise TypeError(
            f"preprocess takes a Raw, as from read(path), or Epochs, not {type(raw).__name__}."
        )
    if not (reference is None or isinstance(reference, str)):
        reference = list(reference) or "average"
    asked = CleaningPass.checked(
        reference=reference,
        l_freq=l_freq,
        h_freq=h_freq,
        notch=notch,
        resample=resample,
        bad_channels=bool(bad_channels),
        ica=ica,
        ica_components=ica_components or None,
        artifacts=artifacts,
        eog=eog,
        rules=rules,
        causal=causal,
        seed=None if random_state is None else seed_of(random_state),
    )
    if isinstance(raw, mne.BaseEpochs):
        if trials is not None:
            raise SettingError("trials is for a recording; epochs are trials already.")
        if causal:
            raise SettingError("causal is for a recording. Clean that, and cut it afterwards.")
        return _clean_epochs(raw, asked, copy=copy, n_jobs=n_jobs)
    if trials and asked.ica != "trial":
        tell_idle(
            asked, {"trials": "cleaning uses them only with ica='trial'"}, recording=name_of(raw)
        )
    with mne.use_log_level("ERROR"):
        raw = loaded_copy(raw) if copy else raw
    with under_standard_names(raw, name_of(raw)):
        return clean(raw, asked, trials, n_jobs=n_jobs)


def clean(
    raw: mne.io.BaseRaw,
    asked: CleaningPass,
    trials: Sequence[Trial] | None,
    *,
    n_jobs: int | None,
    repeats: bool = False,
    missing: Sequence[str] = (),
    keep_rate: bool = False,
    review: Review | None = None,
) -> mne.io.BaseRaw:
    """Clean in place a Raw that has been read, given the keywords of `preprocess` as settings.

    `repeats` says that `asked` is what a pipeline's training did, which is followed to the letter.
    `missing` are empty channels that stand in for absent ones. With `keep_rate`, resampling is
    recorded but left to the caller. A `review` brings a user's edits, and is filled in.
    """
    name, sfreq = source_name(raw), raw.info["sfreq"]
    if not repeats and (suited := asked.suited_to(eeg_names(raw))) is not asked:
        notify(
            "is a bipolar montage, so it keeps its own reference and gets no average.",
            recording=name,
        )
        asked = suited
    resolved = asked.resolved(sfreq, eeg_names(raw))
    refuse_unless_causal(asked)
    low, high = checked_edges(name, sfreq, resolved)
    if not len(picks_of(raw, "eeg")):
        raise InputError(f"{name}: has no channel of type EEG.")
    spatial.reference_picks(raw, asked.reference)  # one that is missing is refused before any work
    before = provenance_of(raw)
    if not repeats:
        tell_idle_settings(raw, asked, high)
        _note_traits(raw)

    with mne.use_log_level("ERROR"):
        _set_projectors_aside(raw, asked)
        found = dict.fromkeys(raw.info["bads"], "marked") | dict.fromkeys(missing, "missing")
        marked = (review.channel_edits if review else Edits()).applied_to(found)
        raw.info["bads"] = list(marked)
        if asked.causal:
            findings = clean_causally(raw, resolved, marked)
            if review:
                review.found_channels, review.bad_channels = [*found], [*marked]
        else:
            findings = clean_zero_phase(
                raw, asked, found, trials, n_jobs=n_jobs, keep_rate=keep_rate, review=review
            )
    findings |= {"l_freq": low, "h_freq": high, "notch": resolved.notch, "resample": asked.resample}
    if review:
        review.done = True
    if review and (edited := (*review.channel_edits.names, *review.component_edits.names)):
        findings["edited"] = edited
    record(raw, preprocess=findings)
    store_provenance(raw, replace(before, cleaning=(*(before.cleaning or ()), resolved)))
    return raw


def _clean_epochs(
    epochs: mne.BaseEpochs, asked: CleaningPass, *, copy: bool, n_jobs: int | None
) -> mne.BaseEpochs:
    """MNE resamples the epochs at the end, which keeps them of one length and their times right."""
    with mne.use_log_level("ERROR"):
        epochs = (epochs.copy() if copy else epochs).load_data()
        raw = end_to_end(epochs)
        with under_standard_names(raw, name_of(epochs)):
            clean(raw, asked, None, n_jobs=n_jobs, keep_rate=True)
        put_back(raw, epochs, asked.resample)
    return epochs


def _note_traits(raw: mne.io.BaseRaw) -> None:
    """Keep for the audit what the signal shows of the equipment, which cleaning will hide."""
    picks = spatial.good_eeg(raw)
    if len(picks) and "preprocess" not in history(raw):
        samples, sfreq = samples_of(raw)[None], raw.info["sfreq"]
        traits = EquipmentTraits.of(samples, picks, sfreq, MICROVOLTS_PER_VOLT)
        record(raw, traits=traits and asdict(traits))


def _set_projectors_aside(raw: mne.io.BaseRaw, asked: Cleaning) -> None:
    """MNE adds a projector without applying it, and it would not fit a new reference."""
    waiting = {k: own["desc"] for k, own in enumerate(raw.info["projs"]) if not own["active"]}
    if waiting and asked.reference:
        raw.del_proj(list(waiting))
    # MNE's average reference is a projector too, and the setting `reference` takes its place.
    if names := [name for name in waiting.values() if not (asked.reference and "Average" in name)]:
        notify(
            f"its projector {listing(names, limit=3)} was never applied, and is not used. To use "
            "it, call apply_proj() in MNE first.",
            recording=source_name(raw),
        )


def checked_edges(name: str, sfreq: float, resolved: Cleaning) -> tuple[float | None, float | None]:
    """Return the edges of the filter. An impossible one is refused."""
    low, high = resolved.l_freq, resolved.h_freq
    assert not isinstance(high, str)
    nyquist = min(sfreq, resolved.resample or sfreq) / 2
    edges = (
        ("l_freq", low, nyquist),
        ("h_freq", high, nyquist),
        ("notch", resolved.notch, sfreq / 2),
    )
    for setting, value, limit in edges:
        if isinstance(value, float) and value >= limit:
            raise SettingError(
                f"{name}: {setting}={value:g} Hz must lie between 0 and the Nyquist frequency, "
                f"which is {limit:g} Hz."
            )
    if low and high and low >= high:
        raise SettingError(f"l_freq={low:g} must be below h_freq={high:g}.")
    return low, high
