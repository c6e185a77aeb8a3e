"""One battery for all estimators."""

import inspect

import numpy as np
import pytest
from numpydoc.docscrape import NumpyDocString
from sklearn.base import clone
from sklearn.exceptions import ConvergenceWarning
from sklearn.metrics import balanced_accuracy_score
from sklearn.utils.estimator_checks import parametrize_with_checks

from eegpipe import models, selection
from tests.helpers import noise, planted

LINEAR = [
    getattr(models, name)()
    for name in ["GFIL", "FIL", "JCSFE", "GRSLR", "LSR", "SSLSR", "LSRG", "RLSR", "CCA"]
]
LINEAR += [models.SDSSFS(), models.GSCCA(), models.TransductiveSVM()]
CLASSIFIERS = [
    *LINEAR,
    models.HypergraphClassifier(),
    models.Ensemble(),
    models.MultiView(),
    models.GraphSC(n_atoms=8),
]
SUPERVISED = [
    getattr(selection, name)()
    for name in ["GRMOR", "FSOR", "ORMR", "RFS", "ReliefF", "MRMR", "CMIM", "RPMFS", "SDFS"]
]
SUPERVISED += [selection.SelectByModel(models.GFIL()), selection.SelectByModel(models.GRSLR())]
SELECTORS = [*SUPERVISED, selection.UDFS()]
STEPS = [models.Standardize(), models.TangentSpace(), selection.KernelComponents()]
EVERY = [
    *CLASSIFIERS,
    *SELECTORS,
    *STEPS,
    models.MultiViewRegressor(),
    models.RidgeRegressor(),
    models.HypergraphClustering(),
]


def test_the_battery_holds_every_public_estimator():
    public = {*models.__all__, *selection.__all__} - {"redundancy", "OnSignals"}  # not on rows
    assert {type(estimator).__name__ for estimator in EVERY} == public


@pytest.mark.parametrize("estimator", EVERY, ids=repr)
def test_every_fitted_attribute_is_documented(estimator):
    fitted = clone(estimator).fit(*planted(30))
    public = {name for name in vars(fitted) if name.endswith("_") and not name.startswith("_")}
    entries = NumpyDocString(inspect.getdoc(type(estimator)))["Attributes"]
    assert public - {name for entry in entries for name in entry.name.split(", ")} == set()


class RenamedCCA(models.CCA):
    """scikit-learn waives some checks for any class that is called CCA, as its own is."""


@parametrize_with_checks([RenamedCCA() if type(e) is models.CCA else e for e in EVERY])
def test_scikit_learn_contract(estimator, check):
    check(estimator)


@pytest.mark.parametrize("model", LINEAR, ids=repr)
@pytest.mark.parametrize("names", [(-1, 0, 1), ("calm", "fear", "joy")])
def test_any_labels_work_and_minus_one_is_a_class(model, names):
    (train, y), (test, truth) = planted(seed=1), planted(seed=2)
    fitted = clone(model).fit(train, np.array(names)[y])
    assert fitted.score(test, np.array(names)[truth]) > 0.7
    assert (fitted.coef_.shape, fitted.intercept_.shape) == ((3, 40), (3,))
    assert len(fitted.objective_) == fitted.n_iter_
    assert fitted.feature_importances_.sum() == pytest.approx(1)


@pytest.mark.parametrize("model", LINEAR, ids=repr)
def test_balanced_weights_cope_with_three_to_one(model):
    y = (np.arange(800) % 4 == 0).astype(int)
    X = noise(800, 10) / 10
    X[:, 0] += 1.5 * (y - 0.25)
    predicted = clone(model).set_params(class_weight="balanced").fit(X, y).predict(X)
    assert abs(np.mean(predicted[y == 0] == 0) - np.mean(predicted[y == 1] == 1)) < 0.1
    assert balanced_accuracy_score(y, predicted) > 0.72


@pytest.mark.parametrize("model", LINEAR, ids=repr)
@pytest.mark.parametrize("width", [2, 30, 1500])
def test_defaults_suit_any_width(model, width):
    y = np.arange(240) % 2
    X = noise(240, width) / 10
    X[:, : 1 + width // 50] += 2.5 * y[:, None]
    X = (X - X.mean(axis=0)) / X.std(axis=0)
    assert clone(model).fit(X[:120], y[:120]).score(X[120:], y[120:]) > 0.8


@pytest.mark.parametrize("estimator", CLASSIFIERS + SELECTORS, ids=repr)
@pytest.mark.parametrize("n_rows", [18, 90])
def test_constant_and_duplicate_columns_and_more_features_than_rows(estimator, n_rows):
    fm, y = planted(n_rows)
    fm.values[:, 0], fm.values[:, 1], fm.values[:, 2] = 0.1, 0.0, fm.values[:, 36]
    first, second = (clone(estimator).fit(fm, y) for _ in range(2))
    if hasattr(first, "ranking_"):
        np.testing.assert_array_equal(first.ranking_, second.ranking_)
        assert sorted(first.ranking_) == list(range(1, 41))
        assert first.ranking_[:2].min() > 10
    else:
        scores = [getattr(m, "predict_proba", None) or m.class_scores for m in (first, second)]
        assert np.isfinite(scores[0](fm)).all()
        np.testing.assert_array_equal(scores[0](fm), scores[1](fm))


@pytest.mark.parametrize("selector", SUPERVISED, ids=repr)
def test_selectors_keep_the_planted_columns_with_their_indices(selector):
    fm, y = planted()
    kept = clone(selector).set_params(n_features=10).fit_transform(fm, y)
    assert kept.shape == (300, 10)
    assert {"de:gamma@T7", "de:gamma@T8"} <= set(kept.columns["name"])
    np.testing.assert_array_equal(kept.values, fm[:, kept.columns["name"]].values)
    assert [kept.channels[i] for i in kept.channel_index] == kept.columns["channel"].tolist()


@pytest.mark.parametrize("estimator", [e for e in EVERY if hasattr(e, "max_iter")], ids=repr)
def test_stopping_early_gives_a_warning(estimator):
    fm, y = planted()
    guessed = (
        {"X_unlabeled": fm.with_values(noise(300, 40) / 10)}
        if type(estimator) is models.TransductiveSVM
        else {}
    )
    with pytest.warns(ConvergenceWarning):
        clone(estimator).set_params(max_iter=1).fit(fm, y, **guessed)
