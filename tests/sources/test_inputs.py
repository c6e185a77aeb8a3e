"""Every form of input is resolved by one rule."""

import mne
import numpy as np
import pandas as pd
import pytest

import eegpipe as ep
from tests.study.recordings import eyes_study, study


@pytest.fixture(scope="module")
def manifest(tmp_path_factory):
    return eyes_study(tmp_path_factory.mktemp("eyes"))


@pytest.fixture(scope="module")
def table(manifest):
    rows = pd.read_csv(manifest)
    return rows.assign(path=[manifest.parent / name for name in rows["path"]])


def test_a_table_of_paths_or_of_objects_gives_what_its_file_gives(manifest, table):
    expected = study(manifest).extract()
    objects = table.assign(
        path=pd.Series([mne.io.read_raw(p) for p in table["path"]], dtype=object)
    )
    retyped = table.astype({"subject": float}).rename(columns=str.title).set_index("Subject")
    for given in (table, objects, retyped):
        features = study(given).extract()
        np.testing.assert_allclose(features.values, expected.values)
        assert features.rows[["subject", "label"]].equals(expected.rows[["subject", "label"]])


def test_paths_come_in_any_collection(table):
    paths = list(table["path"])
    for given in (paths, tuple(paths), iter(paths), table["path"], np.array(paths, dtype=str)):
        assert study(given).extract().rows["recording"].nunique() == len(paths)


def test_a_wrong_table_is_refused_with_its_row(table):
    with pytest.raises(ep.EegpipeError, match="a column path"):
        study(table.drop(columns="path")).extract()
    with pytest.raises(ep.EegpipeError, match=r"row 1 .* subject is empty"):
        study(table.assign(subject=table["subject"].where(table.index != 1))).extract()


def test_features_and_recordings_mix_and_the_matrix_is_left_alone(table):
    first = study(table[:2]).extract()
    rows = first.rows.copy()
    joined = ep.Study(
        first, table[2:], jobs=1, preprocess=study().settings.preprocess.non_default()
    )
    np.testing.assert_allclose(joined.extract().values, study(table).extract().values)
    assert first.rows.equals(rows)
    predictor = study(table, model={"name": "lsr"}).train()
    assert predictor.predict(first, table[2:], jobs=1).equals(predictor.predict(table, jobs=1))


def test_an_object_is_cleaned_into_a_folder_and_replaces_no_other(table, tmp_path):
    raws = [mne.io.read_raw(path, preload=True) for path in table["path"][:2]]
    first, second = (mne.io.RawArray(raw.get_data(), raw.info) for raw in raws)
    for _ in range(2):
        assert study(first).preprocess(tmp_path)["output"].tolist() == ["recording-clean_raw.fif"]
    with pytest.raises(ep.EegpipeError, match="would replace it"):
        study(second).preprocess(tmp_path)
    with pytest.raises(ep.EegpipeError, match="in memory"):
        study(first).save(tmp_path / "study.toml")


def test_a_pattern_reads_the_name_of_an_objects_file(table):
    raw = mne.io.read_raw(table["path"][0])
    features = study(raw, labels={"pattern": "{subject}open_raw.fif"}).extract()
    assert set(features.rows["subject"]) == {"1"}
