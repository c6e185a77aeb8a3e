"""What became of each recording, as a row of `quality.csv`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import mne
import pandas as pd

from eegpipe.core.matrix import FeatureMatrix
from eegpipe.core.raw import history, picks_of

_COLUMNS = (
    "recording status error sfreq duration eeg_channels unit cleaned bad_channels interpolated "
    "removed_components removed_because bad_seconds windows dropped_windows dropped_because "
    "output notes"
)


@dataclass
class Outcome:
    """`facts` holds the cells of the quality row. `figure` is a PNG in base64."""

    name: str
    error: str | None = None
    usage_error: bool = False
    notes: list[str] = field(default_factory=list)
    facts: dict[str, Any] = field(default_factory=dict)
    trials: list[dict[str, Any]] = field(default_factory=list)
    figure: str | None = None
    features: FeatureMatrix | None = None


def recording_facts(raw: mne.io.BaseRaw) -> dict[str, Any]:
    """What reading and cleaning found."""
    known = history(raw)
    done = known.get("preprocess", {})
    removed = [c for fit in (done.get("ica") or {}).get("fits", []) for c in fit["removed"]]
    return {
        "sfreq": raw.info["sfreq"],
        "duration": raw.n_times / raw.info["sfreq"],
        "eeg_channels": len(picks_of(raw, "eeg")),
        "unit": known["read"]["unit"],
        "cleaned": "yes" if done else "by the publisher" if known.get("published_clean") else "no",
        "bad_channels": "; ".join(
            f"{n} ({why})" for n, why in done.get("bad_channels", {}).items()
        ),
        "interpolated": "; ".join(done.get("interpolated", [])),
        "removed_components": len(removed),
        "removed_because": "; ".join(component["reason"] for component in removed[:8]),
        "bad_seconds": round(done.get("bad_seconds", 0.0), 2),
    }


def window_facts(kept: int, dropped: Mapping[str, int]) -> dict[str, Any]:
    """How many windows were kept, and why the others were not."""
    because = "; ".join(f"{count} {cause}" for cause, count in dropped.items())
    return {"windows": kept, "dropped_windows": sum(dropped.values()), "dropped_because": because}


def quality_table(outcomes: Sequence[Outcome]) -> pd.DataFrame:
    """A row for each recording."""
    rows = [
        {
            "recording": outcome.name,
            "status": "failed" if outcome.error else "ok",
            "error": outcome.error,
            **outcome.facts,
            "notes": " ".join(n.removeprefix(f"{outcome.name}: ") for n in outcome.notes),
        }
        for outcome in outcomes
    ]
    return pd.DataFrame(rows, columns=_COLUMNS.split()).convert_dtypes()
