import io
import re
import zipfile

import pytest
import sklearn

import eegpipe as ep
from eegpipe.core.matrix.estimator import TypedEstimator
from eegpipe.methods.catalog import MODELS, SELECTORS
from eegpipe.prediction.stored_classes import own_class
from tests.helpers import on_features
from tests.study.recordings import eyes_study, study


@pytest.fixture(scope="module")
def features(tmp_path_factory):
    folder = tmp_path_factory.mktemp("eyes")
    study(eyes_study(folder), features={"window": 1}).extract().save(folder / "f.parquet")
    return folder / "f.parquet"


def schema_of(path):
    with zipfile.ZipFile(path) as archive:
        return zipfile.ZipFile(io.BytesIO(archive.read("steps.skops"))).read("schema.json").decode()


def with_schema(path, schema):
    with zipfile.ZipFile(path) as archive:
        header, old = archive.read("pipeline.json"), archive.read("steps.skops")
    steps = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(old)) as source, zipfile.ZipFile(steps, "w") as target:
        for name in source.namelist():
            target.writestr(name, schema if name == "schema.json" else source.read(name))
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("pipeline.json", header)
        archive.writestr("steps.skops", steps.getvalue())
    return path


@pytest.mark.parametrize(
    "name", ["default", "default-1", "hypergraph", "gfil+knn", "grmor+svm", "jcsfe", "lda"]
)
@pytest.mark.filterwarnings("ignore:The model default.* is made for its own features")
def test_a_pipeline_names_no_module_of_eegpipe_and_predicts_the_same(features, tmp_path, name):
    predictor = study(features, model={"name": name}).train()
    predictor.save(tmp_path / "m.eegpipe")
    assert not re.search(r'"eegpipe\.', schema_of(tmp_path / "m.eegpipe"))
    loaded = ep.Predictor.load(tmp_path / "m.eegpipe")
    assert loaded.predict(features).equals(predictor.predict(features))


def test_a_class_is_found_after_it_has_moved(features, tmp_path):
    predictor, path = study(features).train(), tmp_path / "m.eegpipe"
    predictor.save(path)
    moved = with_schema(path, schema_of(path).replace('"eegpipe"', '"eegpipe.long.gone"'))
    assert ep.Predictor.load(moved).predict(features).equals(predictor.predict(features))


def test_only_the_listed_classes_of_eegpipe_are_loaded(features, tmp_path):
    path = tmp_path / "m.eegpipe"
    study(features).train().save(path)
    with pytest.raises(ValueError, match=r"holds eegpipe\.Study"):
        ep.Predictor.load(with_schema(path, schema_of(path).replace('"LSR"', '"Study"')))


def test_every_named_model_and_selector_can_be_stored():
    models = [MODELS[name] for name in on_features(MODELS)]
    made = [make() for make in (*models, *SELECTORS.values())]
    assert all(
        own_class(type(e).__name__) is type(e) for e in made if isinstance(e, TypedEstimator)
    )


@pytest.mark.filterwarnings("error::sklearn.exceptions.InconsistentVersionWarning")
def test_our_own_steps_load_calmly_under_another_scikit_learn(features, tmp_path):
    study(features).train(path := tmp_path / "m.eegpipe")
    assert sklearn.__version__ in schema_of(path)
    with_schema(path, schema_of(path).replace(sklearn.__version__, "1.0.0"))
    assert len(ep.Predictor.load(path).predict(features)) == 48


def test_a_pipeline_from_newer_libraries_is_not_called_damaged(features, tmp_path):
    study(features).train(path := tmp_path / "m.eegpipe")
    with_schema(path, re.sub(r'"protocol": \d+', '"protocol": 99', schema_of(path)))
    with pytest.raises(ep.EegpipeError, match="versions that are installed"):
        ep.Predictor.load(path)
