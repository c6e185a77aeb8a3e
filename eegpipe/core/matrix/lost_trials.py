"""The trials that lost all their windows. They have no rows, so a matrix keeps them in `info`.

The audit needs them, since a class that loses whole trials would otherwise seem to have lost none.
"""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from eegpipe.core.design.rows import complete_rows
from eegpipe.runtime.output import as_stored

# For each recording, a list with the fields that each such trial's rows would have had.
LOST_TRIALS = "lost_trials"


def lost_trials(info: Mapping[str, Any]) -> pd.DataFrame:
    """Return a row for each such trial, with the fields of feature rows."""
    each = info.get(LOST_TRIALS, {}).items()
    rows = [{**row, "recording": name} for name, own in each for row in own]
    return complete_rows(pd.DataFrame(rows, dtype=object))


def with_lost_trials(info: Mapping[str, Any], lost: pd.DataFrame) -> dict[str, Any]:
    """Return `info` with these rows as its lost trials."""
    if lost.empty:
        return {key: value for key, value in info.items() if key != LOST_TRIALS}
    cells = lost.astype(object).where(lost.notna(), None)
    stored = {name: own.to_dict("records") for name, own in cells.groupby("recording", sort=False)}
    return {**info, LOST_TRIALS: as_stored(stored)}
