"""Inputs that were made otherwise than the training data, in ways that no column shows."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import eegpipe as ep
from eegpipe.features.registry import USER_FEATURES
from tests.helpers import make_raw, noise
from tests.study.recordings import CUES, cued, eyes_study, scores, study

STORED = Path(__file__).parents[1] / "stored"


@pytest.mark.filterwarnings("ignore:trials.baseline has no effect")
def test_trials_that_were_cut_elsewhere_around_their_events(tmp_path):
    path = cued(tmp_path / "r_raw.fif")
    predictor = study(path, trials=CUES).train()
    study(path, trials=CUES | {"offset": -4, "baseline": "none"}).preprocess(tmp_path / "early")
    with pytest.warns(ep.EegpipeWarning, match=r"trials\.offset: -4 here"):
        predictor.predict(tmp_path / "early")


def test_another_length_of_baseline_is_refused(tmp_path):
    path, features = cued(tmp_path / "r_raw.fif"), {"baseline": "subtract", "window": 2}
    study(path, trials=CUES | {"baseline": 2}, features=features).extract(tmp_path / "f.parquet")
    with pytest.raises(ValueError, match=r"trials\.baseline: 2 here, and 4 there"):
        study(path, trials=CUES, features=features).train().predict(tmp_path / "f.parquet")


def test_the_average_of_a_recording_cleaned_by_version_1_is_over_its_channels():
    raw = ep.read(STORED / "cleaned-1_raw.fif")
    assert ep.extract(raw).provenance.cleaning[0].ch_names == tuple(raw.ch_names)


def test_joined_columns_keep_the_record_of_each_part():
    raw = make_raw(noise(8, 128 * 16))

    def joined(smoothed):
        parts = {name: ep.extract(raw, name) for name in ("de", "hjorth")}
        parts[smoothed] = ep.smooth(parts[smoothed])
        return ep.FeatureMatrix.concat(list(parts.values()), axis="columns")

    assert len(ep.FeatureMatrix.concat([joined("de"), joined("de")])) == 8
    with pytest.raises(ValueError, match=r"features\.smooth"):
        ep.FeatureMatrix.concat([joined("de"), joined("hjorth")])


@pytest.mark.filterwarnings("ignore:.*may not be comparable")
def test_a_first_part_of_unknown_making_hides_no_difference():
    a, b = (ep.extract(make_raw(noise(8, 128 * 8)), window=w) for w in (2, 4))
    with pytest.raises(ValueError, match=r"features\.window"):
        ep.FeatureMatrix.concat([ep.FeatureMatrix(a.values, a.columns), a, b])
    assert ep.FeatureMatrix.concat([a, a.with_values(2 * a.values)]).provenance.features.altered


def test_epochs_may_be_one_sample_longer():
    parts = [ep.extract(noise(2, 2, n), sfreq=128) for n in (256, 257)]
    assert len(ep.FeatureMatrix.concat(parts)) == 4


@pytest.mark.filterwarnings("ignore:.*lies far outside")
def test_a_recording_that_is_too_slow_gets_a_warning(tmp_path):
    settings = {"preprocess": {"h_freq": "none"}, "features": {"names": "hjorth"}}
    predictor = study(eyes_study(tmp_path), **settings).train()
    make_raw(noise(8, 64 * 8), 64).save(tmp_path / "slow_raw.fif")
    with pytest.warns(ep.EegpipeWarning, match="nothing above 32 Hz"):
        predictor.predict(tmp_path / "slow_raw.fif")


def test_a_users_feature_keeps_defaults_that_json_cannot_hold(tmp_path, monkeypatch):
    monkeypatch.setitem(USER_FEATURES, "size", None)

    @ep.feature()
    def size(x, axes=(2,), measure=np.abs):
        return measure(x).mean(axis=axes)

    manifest = eyes_study(tmp_path)
    trained = study(manifest, features={"names": "size"}).train(tmp_path / "m.eegpipe")
    loaded = ep.Predictor.load(tmp_path / "m.eegpipe")
    assert np.array_equal(*(scores(p.predict(manifest, jobs=1)) for p in (trained, loaded)))


def test_ratings_keep_their_threshold_open_through_every_stage(tmp_path):
    manifest = eyes_study(tmp_path / "raw")
    pd.read_csv(manifest).assign(label=[2, 8, 4, 6]).to_csv(manifest, index=False)
    study(manifest, labels={"threshold": 5}).preprocess(tmp_path / "clean")
    study(tmp_path / "clean", labels={"threshold": 5}).extract(tmp_path / "f.parquet")
    fm = ep.Study(tmp_path / "f.parquet", labels={"threshold": 3}).extract()
    assert fm.labels[::3].tolist() == ["low", "high", "high", "high"]


def test_cleaning_again_loses_no_record(tmp_path):
    manifest, out = eyes_study(tmp_path / "raw"), tmp_path / "clean"
    study(manifest).preprocess(out)
    quality = (out / "quality.csv").read_bytes()
    with pytest.raises(ValueError, match="XX"):
        study(manifest, data={"channels": ["F3", "XX"]}).preprocess(out)
    assert (out / "quality.csv").read_bytes() == quality
    with pytest.warns(ep.EegpipeWarning, match="also lists 3"):
        study(tmp_path / "raw" / "1open_raw.fif").preprocess(out)
    assert sorted(pd.read_csv(out / "manifest.csv")["label"]) == ["closed"] * 2 + ["open"] * 2
