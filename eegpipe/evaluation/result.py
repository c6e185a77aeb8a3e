"""The outcome of an evaluation."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from eegpipe.core.output import StrPath, to_json, write_csv, write_text


@dataclass
class Evaluation:
    """Scores for each subject, a prediction for each tested window, and what the model used."""

    summary: dict[str, Any]
    scores: pd.DataFrame
    predictions: pd.DataFrame
    importance: pd.DataFrame

    def save(self, out: StrPath) -> None:
        """Write `summary.json` and a CSV file for each table to the folder `out`."""
        for name in ("scores", "predictions", "importance"):
            write_csv(Path(out) / f"{name}.csv", getattr(self, name))
        write_text(Path(out) / "summary.json", to_json(self.summary, indent=2) + "\n")
