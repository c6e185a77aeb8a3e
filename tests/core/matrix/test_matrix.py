import json

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest
from sklearn.feature_selection import SelectKBest
from sklearn.model_selection import GridSearchCV, cross_validate, train_test_split
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import eegpipe as ep
from eegpipe.evaluation import CrossSubject
from eegpipe.models import GFIL, Standardize
from tests.helpers import BANDS, CHANNELS, noise, planted


def extracted(names=CHANNELS, sfreq=200, **options):
    x = noise(6, len(names), 800)
    return ep.extract(x, ["de", "hjorth"], sfreq=sfreq, ch_names=names, **options)


def test_indices_point_at_each_columns_band_and_channel():
    fm = extracted()
    assert (fm.bands, fm.channels) == (BANDS, CHANNELS)
    assert fm.band_index.tolist() == np.repeat([0, 1, 2, 3, 4, -1, -1, -1], 8).tolist()
    assert fm.channel_index.tolist() == list(range(8)) * 8
    column = fm.columns.set_index("name").loc["de:alpha@T7"]
    assert column[["low", "high", "unit", "channel"]].tolist() == [8, 13, "nat", "T7"]


def test_select_keeps_values_with_their_columns():
    fm = extracted()
    part = fm.select(feature="de", band="gamma", channel=["T7", "T8"], trial=[2, 3])
    expected = fm.to_pandas().loc[1:2, ["de:gamma@T7", "de:gamma@T8"]]
    np.testing.assert_array_equal(part.values, expected)
    assert (part.bands, part.channel_index.tolist()) == (["gamma"], [0, 1])


def test_select_names_what_does_not_exist():
    with pytest.raises(ValueError, match="Did you mean 'gamma'"):
        extracted().select(band="gama")


def test_concat_aligns_by_name():
    fm = extracted()
    both = ep.FeatureMatrix.concat([fm, fm[:, ::-1]])
    np.testing.assert_array_equal(both.values, np.vstack([fm.values, fm.values]))
    wide = ep.FeatureMatrix.concat([fm[:, :5], fm[:, 5:]], axis="columns")
    pd.testing.assert_frame_equal(wide.to_pandas(), fm.to_pandas())


@pytest.mark.parametrize(
    ("other", "message"),
    [
        ({"names": CHANNELS[:-1]}, "lacks channel O2"),
        ({"bands": "seed"}, "band edges"),
        ({"sfreq": 250}, "250 Hz here, and 200 Hz there"),
    ],
)
def test_concat_refuses_a_mismatch(other, message):
    with pytest.raises(ValueError, match=message):
        ep.FeatureMatrix.concat([extracted(), extracted(**other)])


def test_aggregate_is_the_mean_of_each_trial(simulated):
    table = simulated.to_pandas(rows=True).groupby(["recording", "trial"], sort=False)
    trials = simulated.aggregate()
    np.testing.assert_allclose(trials.values, table[simulated.columns["name"].tolist()].mean())
    assert (trials.rows["stop"] - trials.rows["start"]).eq(8).all()


@pytest.mark.parametrize("labels", [[-1, 0, 1] * 2, list("aabbcc"), [1, None, 2] * 2, [None] * 6])
def test_parquet_round_trip_and_plain_pandas(tmp_path, labels):
    source = extracted()
    rows = source.rows.assign(subject="007", label=pd.Series(labels, dtype=object), rating=2.5)
    fm = ep.FeatureMatrix(source.values, source.columns, rows, info=source.info)
    fm.save(tmp_path / "f.parquet")
    loaded = ep.FeatureMatrix.load(tmp_path / "f.parquet")
    np.testing.assert_array_equal(loaded.values, fm.values)
    pd.testing.assert_frame_equal(loaded.columns, fm.columns)
    pd.testing.assert_frame_equal(loaded.rows, fm.rows)
    assert loaded.info == fm.info
    plain = pd.read_parquet(tmp_path / "f.parquet")
    assert plain["subject"][0] == "007"
    np.testing.assert_array_equal(plain["de:delta@Fp1"], fm.values[:, 0])


def test_foreign_damaged_and_newer_files_are_refused(tmp_path):
    path = tmp_path / "f.parquet"
    extracted().save(path)
    table, whole = pq.read_table(path), path.read_bytes()
    header = json.loads(table.schema.metadata[b"eegpipe"]) | {"format_version": 99}
    pq.write_table(table.replace_schema_metadata({"eegpipe": json.dumps(header)}), path)
    with pytest.raises(ValueError, match="version 99"):
        ep.FeatureMatrix.load(path)
    for damage in (
        lambda: path.write_bytes(whole[:999]),
        lambda: table.to_pandas().to_parquet(path),
    ):
        damage()
        with pytest.raises(ValueError, match=r"f\.parquet: not a whole"):
            ep.FeatureMatrix.load(path)


def test_repr_says_what_is_inside(simulated):
    assert "144 rows x 160 columns" in repr(simulated)
    assert "3 subjects, 2 sessions, 36 trials" in repr(simulated)


@pytest.mark.parametrize("scaler", [StandardScaler, Standardize])
def test_indices_survive_a_plain_pipeline_and_grid_search(scaler):
    fm, y = planted()
    pipeline = make_pipeline(scaler(), SelectKBest(k=10), GFIL())
    search = GridSearchCV(pipeline, {"gfil__beta": [0, 0.01]}, cv=CrossSubject()).fit(fm, y)
    folds = cross_validate(pipeline, fm, y, cv=3, return_estimator=True)["estimator"]
    for model in (search, *folds):
        assert ep.importance(model, by="band").index[0] == "gamma"
        assert set(ep.importance(model, by="channel").index[:2]) == {"T7", "T8"}
        assert ep.importance(model, by="channel").sum() == pytest.approx(1)


def test_scikit_learn_splits_stay_typed():
    fm, y = planted()
    train, _, y_train, _ = train_test_split(fm, y, random_state=0)
    assert train.bands == BANDS
    np.testing.assert_array_equal(train.labels, y_train)


def test_no_flipped_bit_loads(tmp_path):
    path, rng = tmp_path / "f.parquet", np.random.default_rng(0)
    extracted()[:, :3].save(path)
    whole = path.read_bytes()
    mark = whole.rfind(b"eegpipe-sha256:")
    for place in [*rng.integers(len(whole), size=300), *range(mark, mark + 80)]:
        damaged = bytearray(whole)
        damaged[place] ^= 1 << rng.integers(8)
        path.write_bytes(damaged)
        with pytest.raises(ep.EegpipeError, match=r"f\.parquet"):
            ep.FeatureMatrix.load(path)
