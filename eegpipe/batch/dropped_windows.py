"""The share of its windows that each class has lost, for `quality.csv`.

A rule that drops more of one class than of another can make a difference, or hide one.
"""

from collections import Counter
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass

import mne
import pandas as pd

from eegpipe.core.design.rows import as_ids, complete_rows
from eegpipe.core.recording.trials import Trial
from eegpipe.core.settings.sections import Labels, Windowing
from eegpipe.features.engine.windowing import cut, trial_names, trial_row
from eegpipe.runtime.errors import EegpipeError
from eegpipe.runtime.notices import collect_notices
from eegpipe.runtime.ordering import natural_sorted
from eegpipe.sources.labels import with_labels

PREFIX = "dropped_share_"

# More labels than this are ratings, and no classes.
_MOST_CLASSES = 20


@dataclass(frozen=True)
class TrialCount:
    """How many windows fit into a trial, and how many were kept. `row` says what it is."""

    row: dict[str, object]
    n_cut: int
    n_kept: int


def trial_counts(
    raw: mne.io.BaseRaw, trials: Sequence[Trial], windowing: Windowing, kept: Iterable[str]
) -> list[TrialCount]:
    """Count the windows of each trial. `kept` has the name of its trial for each that was kept."""
    sfreq, n_times, n_kept = raw.info["sfreq"], int(raw.n_times), Counter(kept)
    counts = []
    for trial, name in zip(trials, trial_names(trials), strict=True):
        stop = n_times if trial.stop is None else min(round(trial.stop * sfreq), n_times)
        spans = cut(round(trial.start * sfreq), stop, sfreq, windowing.window, windowing.step)
        own = min(n_kept[name], len(spans))  # stretches may share a name
        n_kept[name] -= own
        counts.append(TrialCount(trial_row(trial, name), len(spans), own))
    return counts


def wholly_lost(counts: dict[str, list[TrialCount]]) -> pd.DataFrame:
    """Return a row for each trial of these recordings that had windows, and kept none."""
    each = ((name, count) for name, own in counts.items() for count in own)
    rows = [c.row | {"recording": name} for name, c in each if c.n_cut and not c.n_kept]
    return pd.DataFrame(rows, dtype=object)


def shares_by_class(counts: dict[str, list[TrialCount]], labels: Labels) -> pd.DataFrame:
    """Return a row for each recording in `counts`, and a column for each class."""
    each = [(name, count) for name, own in counts.items() for count in own]
    if not each:
        return pd.DataFrame()
    rows = complete_rows(pd.DataFrame([c.row | {"recording": n} for n, c in each], dtype=object))
    with collect_notices(), suppress(EegpipeError):  # said when the study's labels are made
        rows, _ = with_labels(rows, labels)
        windows = pd.DataFrame([(c.n_cut, c.n_kept) for _, c in each], columns=["cut", "kept"])
        classes = as_ids(rows["label"]).where(rows["label"].notna())
        if 0 < classes.nunique() <= _MOST_CLASSES:
            totals = windows.groupby([rows["recording"], classes]).sum()
            shares = (1 - totals["kept"] / totals["cut"]).round(3).unstack()
            return shares[natural_sorted(shares.columns)].add_prefix(PREFIX)
    return pd.DataFrame()
