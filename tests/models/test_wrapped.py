"""A model or selector of the user's own gets plain arrays, and labels that it can take."""

import numpy as np
import pytest
from sklearn.base import BaseEstimator, ClassifierMixin, TransformerMixin
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler
from sklearn.svm import SVC

import eegpipe as ep
from tests.evaluation.designs import everyone, lifted, matrix
from tests.helpers import planted

FEATURES = matrix(everyone(), shift=lifted("a", 3))


class NearestMean(ClassifierMixin, BaseEstimator):
    def __init__(self, power=2):
        self.power = power

    def fit(self, X, y):
        assert type(X) is np.ndarray
        self.classes_ = np.unique(y)
        self.means_ = np.array([X[y == label].mean(axis=0) for label in self.classes_])
        return self

    def predict(self, X):
        return self.classes_[(abs(X[:, None] - self.means_) ** self.power).sum(axis=2).argmin(1)]


class CodesOnly(NearestMean):
    def fit(self, X, y):
        if np.unique(y).tolist() != [0, 1]:
            raise ValueError("The classes must be 0 and 1.")
        return super().fit(X, y)


class ReadsColumns(NearestMean):
    def fit(self, X, y):
        self.names_ = X.columns["name"].tolist()
        return super().fit(X.values, y)

    def predict(self, X):
        return super().predict(X.values)


class FirstTwo(TransformerMixin, BaseEstimator):
    def fit(self, X, y):
        self.mean_ = X.mean(axis=0)
        return self

    def transform(self, X):
        return (X - self.mean_)[:, :2]


@pytest.mark.parametrize(
    "options",
    [
        {"model": NearestMean()},
        {"model": CodesOnly()},
        {"model": ReadsColumns()},
        {"model": make_pipeline(StandardScaler(), CodesOnly())},
        {"model": make_pipeline(ep.models.Standardize(), NearestMean())},
        {"model": GridSearchCV(NearestMean(), {"power": [1, 2]}, cv=2)},
        {"model": "lsr", "select": FirstTwo()},
    ],
)
def test_it_is_scored_under_the_studys_labels(options):
    result = ep.evaluate(FEATURES, importance="permutation", n_jobs=1, **options)
    assert result.summary["balanced_accuracy"] > 0.95
    assert {"probability_a", "probability_b"} <= set(result.predictions)


@pytest.mark.parametrize("kind", [NearestMean, CodesOnly])
def test_it_is_saved_and_predicts_the_studys_labels(kind, tmp_path):
    ep.Study(FEATURES, model={"name": kind()}).train(tmp_path / "m.eegpipe")
    predictor = ep.Predictor.load(tmp_path / "m.eegpipe", trusted=[kind])
    assert list(predictor.predict(FEATURES)["prediction"]) == list(FEATURES.labels)
    assert predictor.pipeline[-1].means_.shape == (2, 6)


def test_its_own_error_is_the_one_that_is_raised():
    class Broken(NearestMean):
        def fit(self, X, y):
            raise KeyError(type(X).__name__)

    with pytest.raises(KeyError, match="ndarray"):
        ep.evaluate(FEATURES, model=Broken(), n_jobs=1)


class AlphaOnly(TransformerMixin, BaseEstimator):
    def fit(self, X, y):
        self.fitted_ = True
        return self

    def transform(self, X):
        return X.select(band="alpha")


class LooksAtItsInput(NearestMean):
    def fit(self, X, y):
        self.had_matrix_ = isinstance(X, ep.FeatureMatrix)
        return super().fit(np.array(X), y)

    def predict(self, X):
        return super().predict(np.array(X)) if self.had_matrix_ else np.full(len(X), "a")


@pytest.mark.parametrize(
    "options",
    [
        {"model": "lsr", "select": FirstTwo()},
        {"model": LooksAtItsInput()},
        {"model": SVC(kernel=lambda A, B: A @ B.T)},
        {"model": "lsr", "select": FunctionTransformer(lambda X: X + X.mean(axis=1)[:, None])},
        {"model": make_pipeline(FirstTwo(), ep.models.LSR())},
        {"model": GridSearchCV(make_pipeline(ep.models.Standardize(), NearestMean()), {}, cv=2)},
    ],
)
def test_code_inside_other_estimators_gets_what_it_can_use(options):
    result = ep.evaluate(FEATURES, n_jobs=1, probabilities=False, **options)
    assert result.summary["balanced_accuracy"] > 0.9


def test_a_selector_that_needs_the_matrix_only_for_new_rows_gets_it():
    features, _ = planted()
    chosen, named = (
        ep.evaluate(features, n_jobs=1, **options).predictions["prediction"].tolist()
        for options in ({"model": "lsr", "select": AlphaOnly()}, {"model": "lsr:alpha"})
    )
    assert chosen == named
