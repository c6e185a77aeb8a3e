"""A model or selector of the user's own gets plain arrays, and labels that it can take."""

import numpy as np
import pytest
from sklearn.base import BaseEstimator, ClassifierMixin, TransformerMixin
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import eegpipe as ep
from tests.evaluation.designs import everyone, lifted, matrix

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
