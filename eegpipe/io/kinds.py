"""What each channel is. This one place decides it for every format.

The user's word comes first, then what the file states, then the name, and last the unit, the rate
and the values. What was not plain from the name is said.
"""

from collections.abc import Mapping

import numpy as np

from eegpipe.core.channels import standard_name
from eegpipe.core.positions import is_placed, positions_in
from eegpipe.core.private_apis import samples_of
from eegpipe.core.settings.sections import DEFAULT_LOW_PASS
from eegpipe.io.devices import kinds_by_name
from eegpipe.io.source import Source
from eegpipe.io.values import is_counter, is_pulsed, is_steplike, typical_change
from eegpipe.runtime.errors import listing, unknown
from eegpipe.runtime.notices import notify

TYPES = ("eeg", "eog", "ecg", "emg", "resp", "stim", "misc")
_NO_SIGNAL = ("time", "label", "trial", "unused")


def channel_kinds(source: Source, given: Mapping[str, str], file: str) -> list[str]:
    """Return each channel's MNE type, or "electrode" for a `misc` one that holds a voltage."""
    raw = source.raw
    own = {_index_of(label, raw.ch_names): _checked(kind) for label, kind in given.items()}
    stated, placed = (
        raw.get_channel_types(),
        is_placed(positions_in(raw.info, range(len(raw.ch_names)))),
    )
    named = ["misc" if kind in _NO_SIGNAL else kind for kind in kinds_by_name(raw.ch_names)]
    if source.plain and not {"eeg", "numbered"} & set(named):  # then EXG1 is no spare electrode
        named = [
            "numbered" if n.upper().startswith("EXG") else k
            for n, k in zip(raw.ch_names, named, strict=True)
        ]
    kinds: list[str | None] = []
    for i, by_name in enumerate(named):
        if i in own:
            kinds.append("electrode" if own[i] == "misc" else own[i])
        elif stated[i] not in ("eeg", "misc"):
            kinds.append(stated[i])
        elif by_name not in ("eeg", "numbered", None):
            kinds.append(by_name)
        elif stated[i] == "misc":
            kinds.append("electrode")
        else:
            kinds.append("eeg" if by_name == "eeg" or placed[i] or not source.untyped else None)
    decided = _with_the_rest_judged(source, kinds, named, file)
    return _without_slow_eeg(source, decided, own, file)


def _with_the_rest_judged(
    source: Source, kinds: list[str | None], named: list[str | None], file: str
) -> list[str]:
    data, names = samples_of(source.raw), source.raw.ch_names
    if None not in kinds:
        return [str(kind) for kind in kinds]
    numbered = [i for i, kind in enumerate(kinds) if kind is None and named[i] == "numbered"]
    unnamed = [i for i, kind in enumerate(kinds) if kind is None and named[i] is None]
    verdicts = {i: not (is_counter(data[i]) or is_pulsed(data[i])) for i in numbered}
    known = [i for i, kind in enumerate(kinds) if kind == "eeg" or verdicts.get(i)]
    if unnamed:
        lively = [i for i in unnamed if not (is_steplike(data[i]) or is_counter(data[i]))]
        like = (known or lively)[:: 1 + len(known) // 16]
        usual = float(np.median([typical_change(data[i]) for i in like])) if like else 0.0
        for i in unnamed:
            # In an EEG format a quiet channel is rather a dead electrode, which cleaning finds.
            alike = not usual or 0.05 * source.plain < typical_change(data[i]) / usual < 20
            verdicts[i] = i in lively and alike and not _states_otherwise(source, i, known)

    # An EEG format whose channels all have names of the lab's own holds no surprise.
    taken = [names[i] for i in unnamed if verdicts[i] and (known or source.plain)]
    left = [names[i] for i, is_eeg in sorted(verdicts.items()) if not is_eeg]
    for which, verdict in ((taken, "taken as EEG"), (left, "not taken as EEG")):
        if which:
            notify(
                f"by its values, {listing(which)} was {verdict}. To settle it, give "
                "--rename or --ch-names, or the setting types.",
                recording=file,
            )
    return [kind or ("eeg" if verdicts[i] else "electrode") for i, kind in enumerate(kinds)]


def _states_otherwise(source: Source, i: int, eeg: list[int]) -> bool:
    """Whether the file gives the channel another kind of unit than the EEG, or a far lower rate."""
    if not eeg:
        return False
    gain = np.broadcast_to(source.gain, len(source.raw.ch_names))
    slow = source.rates is not None and source.rates[i] < np.median(source.rates[eeg]) / 2
    return bool(slow or (np.isnan(gain[i]) and not source.plain and np.isfinite(gain[eeg]).all()))


def _without_slow_eeg(
    source: Source, kinds: list[str], own: Mapping[int, str], file: str
) -> list[str]:
    """A channel that was stored too slowly for the usual bands would cost all the others theirs."""
    eeg = [i for i, kind in enumerate(kinds) if kind == "eeg"]
    if source.rates is None or not eeg:
        return kinds
    needed = min(np.median(source.rates[eeg]), 2 * DEFAULT_LOW_PASS)
    slow = [i for i in eeg if source.rates[i] < needed and i not in own]
    if slow:
        names = listing(f"{source.raw.ch_names[i]} ({source.rates[i]:g} Hz)" for i in slow)
        notify(
            f"{names} is stored at a lower rate than the other EEG, and gives no features. "
            'To use it, and no band above it, give it the type "eeg" in the setting types.',
            recording=file,
        )
    return ["electrode" if i in slow else kind for i, kind in enumerate(kinds)]


def _index_of(label: str, names: list[str]) -> int:
    name = label if label in names else standard_name(label)
    if name not in names:
        raise unknown("channel", label, names)
    return names.index(name)


def _checked(kind: str) -> str:
    if kind not in TYPES:
        raise unknown("channel type", kind, TYPES)
    return kind
