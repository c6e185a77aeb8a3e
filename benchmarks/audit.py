"""The audit's share of an evaluation: python benchmarks/audit.py STUDY...

It counts what extraction takes for the audit: the landmarks before and after cleaning, and the
traits of the equipment. All that is timed on one core, although a run shares it among its workers.
"""

import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from measure import best_time, header, row

import eegpipe as ep
from eegpipe.core.recording.equipment_traits import EquipmentTraits
from eegpipe.core.recording.fingerprints import find_landmarks


def gathering_seconds(folder):
    total = 0.0
    for name in pd.read_csv(folder / "study.csv")["path"].unique():
        raw = ep.read(folder / name).pick("eeg")
        arguments = raw.get_data(), {n: i for i, n in enumerate(raw.ch_names)}, raw.info["sfreq"]
        total += 2 * best_time(lambda given=arguments: find_landmarks(*given))[0]
        arguments = raw.get_data()[None], np.arange(len(raw.ch_names)), raw.info["sfreq"], 1e6
        total += best_time(lambda given=arguments: EquipmentTraits.of(*given))[0]
    return total


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    header("Study", "Audit (s)", "Evaluation on one core (s)", "Share", "Share of one on all cores")
    for folder in map(Path, sys.argv[1:]):
        on_all, whole = (best_time(ep.Study(folder, jobs=n).evaluate, 1)[0] for n in (None, 1))
        features = ep.Study(
            folder, preprocess={"ica": False}, features={"names": "default"}
        ).extract()
        audit = best_time(lambda given=features: ep.check(given))[0] + gathering_seconds(folder)
        row(
            folder.name,
            f"{audit:.2f}",
            f"{whole:.1f}",
            f"{audit / whole:.1%}",
            f"{audit / on_all:.1%}",
        )
