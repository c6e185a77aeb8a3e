"""The audit's share of an evaluation: python benchmarks/audit.py STUDY...

It counts what extraction takes for the audit: the landmarks before and after cleaning, and the
traits of the equipment.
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
    header("Study", "Audit (s)", "Evaluation (s)", "Share")
    for folder in map(Path, sys.argv[1:]):
        whole = best_time(ep.Study(folder).evaluate, 1)[0]
        features = ep.Study(
            folder, preprocess={"ica": False}, features={"names": "default"}
        ).extract()
        audit = best_time(lambda given=features: ep.check(given))[0] + gathering_seconds(folder)
        row(folder.name, f"{audit:.2f}", f"{whole:.1f}", f"{audit / whole:.1%}")
