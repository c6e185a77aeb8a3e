"""What became of each recording, as a row of `quality.csv`."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, fields, replace
from typing import Any, Self

import mne
import pandas as pd

from eegpipe.batch.choices_table import Choices
from eegpipe.batch.dropped_windows import TrialCount, shares_by_class
from eegpipe.core.matrix.matrix import FeatureMatrix
from eegpipe.core.recording.raw import eeg_names, history
from eegpipe.core.recording.trials import Trial
from eegpipe.core.settings.sections import Labels
from eegpipe.io.outputs.quality_notes import note_cells
from eegpipe.preprocessing.self_check import SelfCheck
from eegpipe.runtime.notices import Notice

_MOST_REASONS = 8


@dataclass
class Facts:
    """The cells of a recording's row. Each is None until the step that finds it has run."""

    sfreq: float | None = None
    duration: float | None = None
    eeg_channels: int | None = None
    unit: str | None = None
    cleaned: str | None = None
    bad_channels: str | None = None
    interpolated: str | None = None
    removed_components: int | None = None
    removed_because: str | None = None
    bad_seconds: float | None = None
    windows: int | None = None
    dropped_windows: int | None = None
    dropped_share: float | None = None
    dropped_because: str | None = None
    output: str | None = None
    bridged: str | None = None
    hum_left: float | None = None
    blinks: int | None = None
    blinks_left: float | None = None
    lost_delta: float | None = None
    lost_theta: float | None = None
    lost_alpha: float | None = None
    lost_beta: float | None = None
    lost_gamma: float | None = None
    flags: str | None = None

    @classmethod
    def of(cls, raw: mne.io.BaseRaw) -> Self:
        """Gather what reading and cleaning found."""
        known = history(raw)
        done = known.get("preprocess", {})
        removed = [c for fit in (done.get("ica") or {}).get("fits", []) for c in fit["removed"]]
        bad = done.get("bad_channels", {})
        reasons = [component["reason"] for component in removed[:_MOST_REASONS]]
        if len(removed) > _MOST_REASONS:
            reasons.append("and more")
        cleaned = "by the publisher" if known.get("published_clean") else "no"
        return cls(
            sfreq=raw.info["sfreq"],
            duration=raw.n_times / raw.info["sfreq"],
            eeg_channels=len(eeg_names(raw)),
            unit=known["read"]["unit"],
            cleaned="yes" if done else cleaned,
            bad_channels="; ".join(f"{name} ({cause})" for name, cause in bad.items()),
            interpolated="; ".join(done.get("interpolated", [])),
            removed_components=len(removed),
            removed_because="; ".join(reasons),
            bad_seconds=round(done.get("bad_seconds", 0.0), 2),
            bridged="; ".join("=".join(group) for group in done.get("bridged", [])),
            **_cells_of(SelfCheck.in_history(done)),
        )

    def count_windows(self, kept: int, dropped: Mapping[str, int]) -> None:
        """Enter how many windows were kept, and why the others were not."""
        self.windows, self.dropped_windows = kept, sum(dropped.values())
        self.dropped_share = round(self.dropped_windows / max(kept + self.dropped_windows, 1), 3)
        self.dropped_because = "; ".join(f"{count} {cause}" for cause, count in dropped.items())


def _cells_of(check: SelfCheck | None) -> dict[str, Any]:
    if check is None:
        return {}
    cells = {name: own for name, own in asdict(check).items() if name != "lost"}
    lost = {f"lost_{band}": share for band, share in check.lost.items()}
    return cells | lost | {"flags": " ".join(check.flags())}


@dataclass
class Outcome:
    """What a task gives back. It is `reused` if that comes from the cache."""

    name: str
    error: str | None = None
    usage_error: bool = False
    notices: list[Notice] = field(default_factory=list)
    facts: Facts = field(default_factory=Facts)
    trials: list[Trial] = field(default_factory=list)
    trials_counted: bool = False
    counts: list[TrialCount] = field(default_factory=list)
    choices: Choices | None = None
    figure: Mapping[str, object] | None = None
    features: FeatureMatrix | None = None
    reused: bool = False

    def to_dict(self) -> dict[str, object]:
        """Return all but the features, for JSON."""
        # The figure is plain already, and copying it would take longer than all the rest.
        return asdict(replace(self, features=None, figure=None)) | {"figure": self.figure}

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> Self:
        """Rebuild what `to_dict` gave."""
        records = {
            "notices": [Notice.from_dict(notice) for notice in stored["notices"]],
            "facts": Facts(**stored["facts"]),
            "trials": [Trial(**trial) for trial in stored["trials"]],
            "counts": [TrialCount(**count) for count in stored["counts"]],
            "choices": stored["choices"] and Choices(**stored["choices"]),
        }
        return cls(**{**stored, **records, "reused": True})


def quality_table(outcomes: Sequence[Outcome], labels: Labels | None = None) -> pd.DataFrame:
    """Return a row for each recording. `labels` says what the classes are."""
    rows = [
        {
            "recording": outcome.name,
            "status": "failed" if outcome.error else "ok",
            "error": outcome.error,
            **asdict(outcome.facts),
            **note_cells(outcome.notices),
        }
        for outcome in outcomes
    ]
    columns = [
        "recording",
        "status",
        "error",
        *(fact.name for fact in fields(Facts)),
        *note_cells([]),
    ]
    table = pd.DataFrame(rows, columns=columns).convert_dtypes()
    of_shares = table.filter(regex="_share$|_left$|^lost_").columns
    table[of_shares] = table[of_shares].astype("Float64")
    shares = shares_by_class({o.name: o.counts for o in outcomes}, labels or Labels())
    return table.join(shares, on="recording") if shares.size else table
