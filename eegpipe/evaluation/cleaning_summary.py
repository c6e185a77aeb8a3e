"""What cleaning did to the recordings of a feature matrix, counted from their histories."""

from collections import Counter
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np

from eegpipe.core.matrix.matrix import FeatureMatrix
from eegpipe.core.recording.facts import facts_in


@dataclass(frozen=True)
class CleaningAccount:
    """The settings say what was asked for. A recording may not have allowed all of it.

    Attributes
    ----------
    n_recordings : int
        Those whose cleaning is on record. Of several passes, the last is counted.
    searched, removed : dict of str to int
        For each kind of artefact, the recordings in which it was looked for, and found.
    bad_channels, components : float
        The mean of a recording.
    n_edited : int
        The recordings in which the user overruled a choice.
    recorded_rates : list of float
        The sampling rates before any resampling.
    """

    n_recordings: int = 0
    searched: dict[str, int] = field(default_factory=dict)
    removed: dict[str, int] = field(default_factory=dict)
    bad_channels: float = 0.0
    components: float = 0.0
    n_edited: int = 0
    recorded_rates: list[float] = field(default_factory=list)

    @classmethod
    def of(cls, features: FeatureMatrix) -> Self:
        """Count over the recordings that have rows in `features`."""
        names, histories = set(features.rows["recording"]), features.info.get("history")
        made = (own.acquisition for name, own in facts_in(features.info).items() if name in names)
        rates = sorted({own.sfreq for own in made if own})
        known = histories.items() if isinstance(histories, dict) else ()
        passes = [own["preprocess"] for name, own in known if name in names and "preprocess" in own]
        if not passes:
            return cls(recorded_rates=rates)
        removed = [[part for fit in _fits(done) for part in fit["removed"]] for done in passes]
        # Version 1 looked for blinks alone, and named no kinds.
        searched = (done["ica"].get("artifacts", ["blink"]) for done in passes if _fits(done))
        found = ({part.get("kind", "eye") for part in parts} for parts in removed)
        return cls(
            n_recordings=len(passes),
            searched=dict(Counter(kind for kinds in searched for kind in kinds)),
            removed=dict(sorted(Counter(kind for kinds in found for kind in kinds).items())),
            bad_channels=float(np.mean([len(done.get("bad_channels", ())) for done in passes])),
            components=float(np.mean([len(parts) for parts in removed])),
            n_edited=sum(bool(done.get("edited")) for done in passes),
            recorded_rates=rates,
        )


def _fits(done: dict[str, Any]) -> list[dict[str, Any]]:
    return [fit for fit in (done.get("ica") or {}).get("fits", []) if "skipped" not in fit]
