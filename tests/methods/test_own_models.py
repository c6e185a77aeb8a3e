"""Models from other libraries: their grids, their import paths and their saved pipelines."""

import numpy as np
import pytest
from sklearn.calibration import CalibratedClassifierCV
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.ensemble import ExtraTreesClassifier, HistGradientBoostingClassifier
from sklearn.feature_selection import SelectKBest
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import (
    GridSearchCV,
    GroupKFold,
    KFold,
    LeaveOneGroupOut,
    cross_val_predict,
)
from sklearn.neighbors import KNeighborsClassifier
from sklearn.neural_network import MLPClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler
from sklearn.svm import SVC

import eegpipe as ep
from tests.evaluation.designs import everyone, lifted, matrix, score
from tests.helpers import cli

FEATURES = matrix(everyone("abaabaab", "1234"), shift=lifted("a", 1))
OWN_FILE = """
import numpy as np
from sklearn.base import BaseEstimator, ClassifierMixin


class Shifted(ClassifierMixin, BaseEstimator):
    def __init__(self, shift=0.0):
        self.shift = shift

    def fit(self, X, y):
        self.classes_, self.middle_ = np.unique(y), X.mean()
        return self

    def predict(self, X):
        return np.where(X.mean(axis=1) > self.middle_ + self.shift, "a", "b")
"""


def plain_loop(model, y=FEATURES.labels):
    folds = {"cv": LeaveOneGroupOut(), "groups": FEATURES.rows["subject"]}
    return cross_val_predict(make_pipeline(StandardScaler(), model), FEATURES.values, y, **folds)


def predicted(model, **options):
    return score(FEATURES, model, **options).predictions["prediction"].tolist()


@pytest.mark.parametrize(
    ("name", "plain"),
    [
        ("lda", LinearDiscriminantAnalysis(solver="lsqr", shrinkage="auto", priors=[0.5, 0.5])),
        ("logistic", LogisticRegression(class_weight="balanced")),
        ("rbf-svm", SVC(class_weight="balanced")),
    ],
)
def test_the_usual_baselines_are_scikit_learns_and_have_a_grid(name, plain):
    assert predicted(name) == plain_loop(plain).tolist()
    assert score(FEATURES, name, tune=True).summary["methods"][name]["chosen"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "key"),
    [
        (KNeighborsClassifier(), "KNeighborsClassifier"),
        ({"near": KNeighborsClassifier()}, "near"),
        ({"knn": KNeighborsClassifier()}, "knn"),
        ({"near": "knn"}, "near"),
        ("sklearn.neighbors.KNeighborsClassifier", "sklearn.neighbors.KNeighborsClassifier"),
        ("sklearn.neighbors:KNeighborsClassifier", "KNeighborsClassifier"),
    ],
)
def test_a_grid_of_ones_own_is_tuned_as_that_of_a_named_model(model, key):
    grid = {"n_neighbors": [1, 9, 25], "weights": "distance"}
    assert predicted(model, params={key: grid}) == predicted("knn", params={"knn": grid})


def test_a_search_by_groups_gets_the_subjects():
    search = GridSearchCV(SVC(), {"C": [0.1, 1]}, cv=GroupKFold(4))
    fitted = ep.Study(FEATURES, model={"name": search}).train().pipeline[-1]
    X = StandardScaler().fit_transform(FEATURES.values)
    expected = search.fit(X, FEATURES.labels, groups=FEATURES.rows["subject"]).cv_results_
    np.testing.assert_allclose(fitted.cv_results_["mean_test_score"], expected["mean_test_score"])


@pytest.mark.slow
def test_a_search_at_the_end_of_a_pipeline_gets_them_too():
    search = GridSearchCV(SVC(), {"C": [0.1, 1]}, cv=GroupKFold(2))
    assert predicted(make_pipeline(StandardScaler(), search)) == predicted(search)


def test_a_searchs_splitter_follows_the_seed():
    search = GridSearchCV(SVC(), {"C": [1]}, cv=KFold(3, shuffle=True))
    assert (
        ep.Study(FEATURES, model={"name": search}, seed=7).train().pipeline[-1].cv.random_state == 7
    )
    assert search.cv.random_state is None


def test_a_variant_may_have_the_name_of_a_later_model():
    variants = {"logistic": {"model": "knn"}}
    assert predicted("logistic", variants=variants) == predicted("knn")


def test_the_parameters_of_a_model_that_is_not_run_are_idle():
    with pytest.warns(ep.EegpipeWarning, match="params.LGBMClassifier has no effect"):
        score(FEATURES, "lsr", params={"LGBMClassifier": {"num_leaves": 7}})


def test_saving_a_lambda_says_that_it_cannot_be_loaded(tmp_path):
    model = make_pipeline(FunctionTransformer(lambda X: 2 * X), SVC())
    with pytest.warns(ep.EegpipeWarning, match="cannot be loaded again, as it holds <lambda>"):
        ep.Study(FEATURES, model={"name": model}).train(tmp_path / "m.eegpipe")


@pytest.mark.partners
def test_a_slip_in_a_parameter_that_lightgbm_would_ignore_is_named():
    with pytest.warns(ep.EegpipeWarning, match="Did you mean 'num_leaves'"):
        score(FEATURES, "lightgbm.LGBMClassifier", params={"LGBMClassifier": {"num_leafs": 3}})


@pytest.mark.slow
def test_a_model_that_is_left_to_chance_follows_the_seed():
    first, again, other = (predicted(ExtraTreesClassifier(2), random_state=s) for s in (1, 1, 2))
    assert first == again != other


@pytest.mark.parametrize(
    ("model", "params", "said"),
    [
        ("no_such_package.Model", {}, "cannot be imported"),
        ("sklearn.svm", {}, "is no estimator"),
        ("sklearn.pipeline.Pipeline", {}, "without arguments"),
        ("sklearn.svm.SVR", {}, "predicts numbers"),
        ("sklearn.svm.SVC", {"SVC": {"kernal": "rbf"}}, "Did you mean 'kernel'"),
        (SVC(), {"scv": {"C": 1}}, "Unknown model or selector in params"),
        ("gfl:beta", {}, "Did you mean 'gfil'"),
    ],
)
def test_mistakes_are_named(model, params, said):
    with pytest.raises(ep.EegpipeError, match=said):
        score(FEATURES, model, params=params)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning", "ignore:.*converge")
@pytest.mark.parametrize(
    "model",
    [
        HistGradientBoostingClassifier(max_iter=3),
        KNeighborsClassifier(),
        MLPClassifier((4,), max_iter=5),
        CalibratedClassifierCV(SVC(), cv=2),
        make_pipeline(SelectKBest(k=2), SVC()),
        GridSearchCV(SVC(), {"C": [0.1, 1]}, cv=GroupKFold(2), scoring="balanced_accuracy"),
    ],
    ids=lambda model: type(model).__name__,
)
def test_scikit_learns_estimators_load_without_being_named(model, tmp_path):
    trained = ep.Study(FEATURES, model={"name": model}).train(tmp_path / "m.eegpipe")
    loaded = ep.Predictor.load(tmp_path / "m.eegpipe")
    assert loaded.predict(FEATURES).equals(trained.predict(FEATURES))


@pytest.mark.slow
def test_a_study_file_names_a_model_in_a_file_beside_it(tmp_path, monkeypatch):
    (folder := tmp_path / "project").mkdir()
    (folder / "lab_models.py").write_text(OWN_FILE)
    FEATURES.save(folder / "f.parquet")
    (folder / "study.toml").write_text(
        'jobs = 2\n[data]\ninput = "f.parquet"\n[model]\nname = "lab_models.Shifted"\n'
        "params.Shifted = { shift = [9, 0] }\n"
    )
    monkeypatch.chdir(tmp_path)
    summary = ep.Study("project/study.toml").evaluate().summary
    assert summary["methods"]["lab_models.Shifted"]["chosen"] == {"{'model__shift': 0}": 4}
    assert cli("train", "project/study.toml", "--out", "m.eegpipe").exit_code == 0
    predicting = ("predict", "m.eegpipe", "project/f.parquet", "--out", "p.csv")
    assert "--trust lab_models" in cli(*predicting).output
    assert cli(*predicting, "--trust", "lab_models").exit_code == 0


@pytest.mark.partners
@pytest.mark.parametrize("path", ["lightgbm.LGBMClassifier", "xgboost.XGBClassifier"])
def test_boosted_trees_are_scored_tuned_and_saved(path, tmp_path, capfd):
    package, name = path.split(".")
    kind, small = getattr(__import__(package), name), {"n_estimators": 10, "random_state": 0}
    codes = (FEATURES.labels == "b").astype(int)
    expected = np.array(["a", "b"])[plain_loop(kind(**small, verbosity=0), codes)].tolist()
    capfd.readouterr()
    assert predicted(kind(**small)) == predicted(path, params={path: small}) == expected
    assert not capfd.readouterr().out

    model = {"name": path, "params": {name: {"n_estimators": [1, 20]}}}
    trained = ep.Study(FEATURES, model=model).train(tmp_path / "m.eegpipe")
    with pytest.raises(ep.EegpipeError, match=f"--trust {package}"):
        ep.Predictor.load(tmp_path / "m.eegpipe")
    for trusted in (kind, path, package):
        loaded = ep.Predictor.load(tmp_path / "m.eegpipe", trusted=[trusted])
        assert loaded.predict(FEATURES).equals(trained.predict(FEATURES))
