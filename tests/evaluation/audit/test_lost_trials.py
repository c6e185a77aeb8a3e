"""Trials that are gone: dropped whole, or without their trigger."""

import warnings

import mne
import numpy as np
import pandas as pd
import pytest

import eegpipe as ep
from tests.helpers import make_raw, noise

PLAIN = {"preprocess": {"enabled": False}, "model": {"name": "lsr"}, "jobs": 1}
RATINGS = [2, 8, 8, 2, 8, 2, 2, 8, 2, 8, 8, 2]
SPOILT = [1, 4, 7, 10]  # four of the six that are rated high


def study_with_bursts(folder, file_for_each_trial):
    rows = []
    for subject in range(3):
        x = noise(8, 128 * 4 * len(RATINGS), seed=subject)
        x[0] += np.isin(np.arange(x.shape[1]) // 512, SPOILT) * 200 * np.sin(np.arange(x.shape[1]))
        for k, rating in enumerate(RATINGS):
            name, start = (f"{subject}-{k}", 0) if file_for_each_trial else (subject, 4 * k)
            own = x[:, 512 * k : 512 * (k + 1)] if file_for_each_trial else x
            if not (path := folder / f"{name}_raw.fif").exists():
                make_raw(own).save(path, verbose="ERROR")
            rows.append((path, subject, k + 1, rating, start, start + 4))
    return pd.DataFrame(rows, columns=["path", "subject", "trial", "valence", "start", "stop"])


@pytest.mark.filterwarnings("ignore:.*every window was dropped")
@pytest.mark.parametrize("file_for_each_trial", [False, True])
def test_a_class_that_loses_whole_trials_is_found_also_in_its_feature_file(
    tmp_path, file_for_each_trial
):
    table = study_with_bursts(tmp_path, file_for_each_trial)
    ep.Study(table, features={"reject": 250}, **PLAIN).extract(tmp_path / "f.parquet")
    audit = ep.Study(tmp_path / "f.parquet", labels={"target": "valence", "threshold": 5}).check()
    assert any("dropped windows (high: 67%; low: 0%)" in said for said in audit.warnings)


@pytest.mark.parametrize("cleaned_first", [False, True])
def test_a_recording_that_lacks_a_trigger_is_left_unrated(tmp_path, cleaned_first):
    (folder := tmp_path / "raw").mkdir()
    for seed, subject in enumerate(("anna", "ben", "cleo")):
        onsets = [5 * k for k in range(4) if (subject, k) != ("ben", 1)]
        raw = make_raw(noise(8, 128 * 20, seed=seed))
        raw.set_annotations(mne.Annotations(onsets, 0, "go"))
        raw.save(folder / f"{subject}_raw.fif", verbose="ERROR")
    sheet = [(name, k + 1, RATINGS[k]) for name in ("anna", "ben", "cleo") for k in range(4)]
    pd.DataFrame(sheet, columns=["subject", "trial", "valence"]).to_csv(
        tmp_path / "sam.csv", index=False
    )
    labels = {"pattern": "{subject}_raw.fif", "ratings": tmp_path / "sam.csv", "target": "valence"}
    study = ep.Study(folder, labels=labels, trials={"events": ["go"], "duration": 4}, **PLAIN)
    with warnings.catch_warnings(record=True) as seen:
        warnings.simplefilter("always")
        if cleaned_first:
            study.preprocess(tmp_path / "clean")
            study = ep.Study(tmp_path / "clean", **PLAIN)
        rows = study.extract().rows
    assert any("has the events of 3 trials, but sam.csv rates 4" in str(w.message) for w in seen)
    assert set(rows["subject"][rows["label"].notna()]) == {"anna", "cleo"}
