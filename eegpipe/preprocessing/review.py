"""What a person needs to judge one recording's cleaning, and where they have overruled it."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

import numpy as np

from eegpipe.core.settings.provenance import LEAST_CHANNELS_FOR_ICA
from eegpipe.preprocessing.artifacts.decomposition import Decomposition

BY_USER = "chosen by you"
HEARTBEAT = "heartbeat"
# How the components of the two ICAs are named. With `ica="trial"`, "T2-" comes first.
MAIN_ICA, MUSCLE_ICA = "ICA", "EMG"

_LEAST_LIKENESS = 0.9


@dataclass(frozen=True)
class Edits:
    """The names that a user has `added` to those that were found, and those to be `spared`."""

    added: tuple[str, ...] = ()
    spared: tuple[str, ...] = ()

    @classmethod
    def between(cls, found: Iterable[str], chosen: Iterable[str]) -> "Edits":
        """Return the edits that turn `found` into `chosen`."""
        found, chosen = set(found), set(chosen)
        return cls(tuple(sorted(chosen - found)), tuple(sorted(found - chosen)))

    @property
    def names(self) -> tuple[str, ...]:
        """Every name that was edited."""
        return self.added + self.spared

    def applied_to(self, found: Mapping[str, str]) -> dict[str, str]:
        """Return the reason for each name that is chosen, from those for the `found` ones."""
        kept = {name: reason for name, reason in found.items() if name not in self.spared}
        return dict.fromkeys(self.added, BY_USER) | kept


@dataclass(frozen=True)
class Removed:
    """A component that was removed, with what shows whether that was right.

    Attributes
    ----------
    name, reason : str
    topography : ndarray of shape (n_channels,)
    times : ndarray of shape (n_times,)
        The seconds around the moment at which most was removed.
    courses : ndarray of shape (2, n_times)
        The component at its strongest electrode in µV, before and after.
    freqs : ndarray of shape (n_freqs,)
    spectra : ndarray of shape (2, n_freqs)
        Its density in µV²/Hz, before and after.
    """

    name: str
    reason: str
    topography: np.ndarray
    times: np.ndarray
    courses: np.ndarray
    freqs: np.ndarray
    spectra: np.ndarray


@dataclass
class Review:
    """Takes a user's edits into cleaning, which fills in the rest.

    Attributes
    ----------
    channel_edits, component_edits : Edits
    seen_icas : dict of str to str
        The fingerprint of each ICA that the user saw, where it is known.
    seen_maps : dict of str to dict
        For each edited component, its value at each channel in the ICA that the user saw.
    done : bool
        Whether the recording was cleaned.
    found_channels, bad_channels, found_components : list of str
    removed : list of Removed
    icas : dict of str to Decomposition
        By the beginning of their components' names.
    followed : set of str
        The edited components that were met again.
    damaged : dict of str to ndarray of shape (n_stretches, 2)
        For each channel that is damaged somewhere, from which second to which.
    """

    channel_edits: Edits = Edits()
    component_edits: Edits = Edits()
    seen_icas: Mapping[str, str] = field(default_factory=dict)
    seen_maps: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    done: bool = False
    found_channels: list[str] = field(default_factory=list)
    bad_channels: list[str] = field(default_factory=list)
    found_components: list[str] = field(default_factory=list)
    removed: list[Removed] = field(default_factory=list)
    icas: dict[str, Decomposition] = field(default_factory=dict)
    followed: set[str] = field(default_factory=set)
    damaged: dict[str, np.ndarray] = field(default_factory=dict)

    def numbers_hold(self, prefix: str) -> bool:
        """Whether the components of one of the `icas` are those that the user saw."""
        return self.seen_icas.get(prefix) in (None, self.icas[prefix].fingerprint)

    def edits_for(self, prefix: str) -> Edits:
        """Return the edits of one of the `icas`, under the names that its components have now.

        Another bad channel or setting gives another ICA, so a component is known by its map.
        """
        ica, present = self.icas[prefix], {}
        for name in self.component_edits.names:
            if prefix_of(name) != prefix:
                continue
            if self.numbers_hold(prefix) and int(name.removeprefix(prefix)) < len(ica.filters):
                present[name] = name
            elif name in self.seen_maps and (like := _like(self.seen_maps[name], ica)) is not None:
                present[name] = component_name(prefix, like)
        self.followed |= present.keys()
        added, spared = (
            tuple(present[name] for name in names if name in present)
            for names in (self.component_edits.added, self.component_edits.spared)
        )
        return Edits(added, spared)


def _like(seen: Mapping[str, float], ica: Decomposition) -> int | None:
    """The component whose map is all but the one that was seen."""
    shared = [i for i, channel in enumerate(ica.ica.ch_names) if channel in seen]
    values = [seen[ica.ica.ch_names[i]] for i in shared]
    if len(shared) < LEAST_CHANNELS_FOR_ICA - 1:
        return None
    likeness = np.abs(np.corrcoef(values, ica.maps[shared].T)[0, 1:])
    return int(likeness.argmax()) if likeness.max() >= _LEAST_LIKENESS else None


def prefix_of(component: str) -> str:
    """Return the part of a component's name that says which ICA it belongs to."""
    return component.rstrip("0123456789")


def component_name(prefix: str, index: int) -> str:
    """Name a component as MNE's plots do."""
    return f"{prefix}{index:03d}"
