"""From a recording's trigger channels to annotations, merged with those that it has."""

import numpy as np

from eegpipe.core.private_apis import samples_of
from eegpipe.core.recording.events import Event, is_analog, trigger_onsets
from eegpipe.core.recording.raw import annotate, picks_of
from eegpipe.io.biosemi_status import annotate_status
from eegpipe.io.source import Source
from eegpipe.runtime.notices import notify

# Neuromag writes each line apart as well, and these hold their sum.
_SUMS = ("STI101", "STI 014")
_SAME_TIME = 0.002  # seconds, and a sample and a half at least


def annotate_triggers(source: Source, mask: int | None, file: str) -> int | None:
    """Copy the codes to annotations, which outlive resampling. Returns the mask that was used."""
    raw, used = source.raw, None
    picks = picks_of(raw, "stim").tolist()
    picks = [pick for pick in picks if raw.ch_names[pick] in _SUMS][:1] or picks
    switches = [pick for pick in picks if _is_switch(samples_of(raw)[pick])] * (len(picks) > 1)
    heights = [samples_of(raw)[pick].max() for pick in switches]
    alike = [pick for pick, high in zip(switches, heights, strict=True) if heights.count(high) > 1]
    for pick in picks:
        line = samples_of(raw)[pick]
        if mask or not source.plain:
            codes = np.rint(np.nan_to_num(line, posinf=0, neginf=0)).astype(np.int64)
            used = mask or _usual_mask(codes)
            if raw.ch_names[pick].lower() == "status" and not is_analog(state := codes & ~used):
                annotate_status(raw, state, file)
            if source.shared or is_analog(codes & used):
                line = codes & used
            else:
                line[:] = codes & used
        if is_analog(line):
            notify(
                f"the channel {raw.ch_names[pick]} changes at most samples, so it gives no "
                "events. If some of its bits hold codes, give those as trigger_mask.",
                recording=file,
            )
            continue
        _add_new(
            source, *trigger_onsets(line, raw.info["sfreq"]), raw.ch_names[pick] * (pick in alike)
        )
    return used


def _is_switch(line: np.ndarray) -> bool:
    """Whether a line is only off or on. Several of one height are told apart by their names."""
    return bool(line.any() and np.isin(line, (0, line.max())).all())


def _usual_mask(codes: np.ndarray) -> int:
    """BioSemi keeps its own state above bit 16, and inputs 9-16 float high when not wired."""
    return 0xFF if np.mean(codes & 0xFF00 == 0xFF00) > 0.5 else 0xFFFF


def _add_new(source: Source, onsets: np.ndarray, codes: np.ndarray, line: str) -> None:
    """Annotate each code, unless an annotation at that time already stands for it.

    Given the name of their `line`, they are called as "DIN2/1", which either part finds.
    """
    raw, is_new = source.raw, np.ones(len(onsets), dtype=bool)
    marks, sfreq = raw.annotations, raw.info["sfreq"]
    order = np.argsort(marks.onset, kind="stable")
    marked, reach = (marks.onset[order] - raw.first_time) * sfreq, max(1.5, _SAME_TIME * sfreq)
    firsts, lasts = (np.searchsorted(marked, onsets + side) for side in (-reach, reach))
    for i in np.flatnonzero(lasts > firsts):
        for k in order[firsts[i] : lasts[i]]:
            event = Event(0.0, 0.0, str(marks.description[k]), marks.extras[k] or {})
            if event.answers_to([str(codes[i]), line]):
                is_new[i] = False
            elif source.events_listed and event.extras.get("value") is None and is_new[i]:
                marks.extras[k]["value"], is_new[i] = int(codes[i]), False
    names = [f"{line}/{code}" if line else str(code) for code in codes[is_new]]
    annotate(raw, onsets[is_new], onsets[is_new], names)
