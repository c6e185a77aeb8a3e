"""Causal cleaning of a whole recording, as if its samples came one after another."""

from collections.abc import Iterator, Mapping
from dataclasses import asdict
from itertools import pairwise

import mne
import numpy as np

from eegpipe.core.private_apis import samples_of
from eegpipe.core.recording.damage import runs_of
from eegpipe.core.recording.events import bad_stretches
from eegpipe.core.recording.raw import annotate, narrow_pass_band, picks_of, source_name
from eegpipe.core.settings.provenance import CleaningPass
from eegpipe.preprocessing import spatial
from eegpipe.preprocessing.causal.cleaner import CausalCleaner, Cleaned
from eegpipe.preprocessing.causal.faults import FAULTS, State
from eegpipe.preprocessing.notices import tell_interpolated, tell_left_out
from eegpipe.preprocessing.seams import piece_edges, resample_to, usable_samples
from eegpipe.preprocessing.self_check import Checker

_BLOCK = 2**13
_SHARE_WORTH_TELLING = 0.1  # of the time, for which a channel is interpolated


def clean_causally(
    raw: mne.io.BaseRaw, done: CleaningPass, marked: Mapping[str, str]
) -> dict[str, object]:
    """Clean in place, and return what was found. `marked` has the cause of each bad channel.

    Each piece between two seams, as an epoch is, starts anew.
    """
    blank_gaps(raw)
    cleaners = [CausalCleaner(raw, done) for _ in piece_edges(raw)[1:]]
    picks, names, sfreq = cleaners[0].picks, cleaners[0].ch_names, cleaners[0].sfreq
    states = _filter_and_reference(raw, cleaners)
    worst = states.max(axis=0)
    for fault in FAULTS:
        spans = runs_of(worst == fault)
        annotate(raw, spans[:, 0], spans[:, 1], f"BAD_{fault.word}")
    rebuilt = dict(zip(names, states == State.INTERPOLATED, strict=True))
    during = {name: (runs_of(own) / sfreq).tolist() for name, own in rebuilt.items() if own.any()}
    causes = {name: _cause_of(states[names.index(name)]) for name in during} | dict(marked)
    raw.info["bads"] = [name for name in raw.info["bads"] if name not in during]
    told = {name: causes[name] for name in during if rebuilt[name].mean() >= _SHARE_WORTH_TELLING}
    tell_interpolated(source_name(raw), told)
    tell_left_out(raw, causes)
    named = spatial.reference_picks(raw, done.reference)
    used = spatial.mark_referenced(raw, done.reference, named) if done.reference else None
    assert not isinstance(done.h_freq, str)
    narrow_pass_band(raw, done.l_freq, done.h_freq)

    usable = usable_samples(raw)
    checker, data = Checker(raw, usable), samples_of(raw)
    for cleaner, block in _blocks(raw, cleaners):
        data[picks, block] = cleaner.without_eyes(Cleaned(data[picks, block], states[:, block]))[0]
    return {
        "reference": used,
        "bad_channels": causes,
        "interpolated": list(during),
        "interpolated_during": during,
        "bad_seconds": float((~usable).sum() / sfreq),
        "ica": None,
        "eyes_regressed": cleaners[0].removes_eyes,
        "check": asdict(checker.result(changed=cleaners[0].removes_eyes)),
    }


def blank_gaps(raw: mne.io.BaseRaw) -> None:
    """Reading fills a gap with what lies on both sides of it. A stream would have had nothing."""
    eeg = picks_of(raw, "eeg")
    for gap in (event for event in bad_stretches(raw) if event.name == "BAD_gap"):
        start, stop = (round(s * raw.info["sfreq"]) for s in (gap.onset, gap.onset + gap.duration))
        samples_of(raw)[eeg, start:stop] = np.nan


def _filter_and_reference(raw: mne.io.BaseRaw, cleaners: list[CausalCleaner]) -> np.ndarray:
    """Return the states. MNE resamples the rest of the recording, such as its triggers."""
    picks = cleaners[0].picks
    pieces: dict[CausalCleaner, list[Cleaned]] = {cleaner: [] for cleaner in cleaners}
    for cleaner, block in _blocks(raw, cleaners):
        pieces[cleaner].append(cleaner.with_eyes(samples_of(raw)[picks, block]))
    samples_of(raw)[picks] = 0.0
    resample_to(raw, cleaners[0].sfreq)
    # Rounding can leave the place of a piece one sample longer than the piece.
    states = np.zeros((len(picks), raw.n_times), dtype=np.int8)
    for chunks, (start, stop) in zip(pieces.values(), pairwise(piece_edges(raw)), strict=False):
        for chunk in chunks:
            n = min(chunk.samples.shape[1], stop - start)
            samples_of(raw)[picks, start : start + n] = chunk.samples[:, :n]
            states[:, start : start + n] = chunk.states[:, :n]
            start += n
    return states


def _blocks(
    raw: mne.io.BaseRaw, cleaners: list[CausalCleaner]
) -> Iterator[tuple[CausalCleaner, slice]]:
    for cleaner, (start, stop) in zip(cleaners, pairwise(piece_edges(raw)), strict=False):
        for first in range(start, stop, _BLOCK):
            yield cleaner, slice(first, min(first + _BLOCK, stop))


def _cause_of(states: np.ndarray) -> str:
    """The fault for which a channel was first given up, and for how much of the time it was."""
    given_up = states == State.INTERPOLATED
    cause = State(states[max(given_up.argmax() - 1, 0)]).word
    return f"{cause}, for {given_up.mean():.0%} of the time"
