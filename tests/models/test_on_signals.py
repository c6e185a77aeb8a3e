"""Estimators on the windows' samples, against plain scikit-learn loops."""

import tracemalloc

import numpy as np
import pytest
from mne.decoding import CSP
from pyriemann.estimation import Covariances
from pyriemann.tangentspace import TangentSpace
from sklearn.base import BaseEstimator, ClassifierMixin, clone
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.model_selection import LeaveOneGroupOut, cross_val_predict
from sklearn.pipeline import make_pipeline

import eegpipe as ep
from eegpipe.models import OnSignals
from eegpipe.runtime import shared_rows
from tests.helpers import CHANNELS
from tests.signals import signal_matrix, windows
from tests.study.recordings import eyes_study, study

X, ROWS = windows(effect=5)
FEATURES = signal_matrix(X, ROWS)
SPATIAL = make_pipeline(CSP(2), LinearDiscriminantAnalysis())
RIEMANN = make_pipeline(Covariances("oas"), TangentSpace(), LogisticRegression())


def plain_loop(estimator, y=ROWS["label"], method="predict"):
    folds = {"cv": LeaveOneGroupOut(), "groups": ROWS["subject"]}
    return cross_val_predict(estimator, X, y, method=method, **folds)


@pytest.mark.parametrize("estimator", [SPATIAL, RIEMANN], ids=["csp", "riemann"])
@pytest.mark.parametrize("least_bytes", [0, shared_rows.LEAST_BYTES], ids=["shared", "copied"])
def test_it_predicts_as_a_plain_loop_does(estimator, least_bytes, monkeypatch):
    monkeypatch.setattr(shared_rows, "LEAST_BYTES", least_bytes)
    among_others = signal_matrix(X, ROWS, ["hjorth", "signal", "de"])
    table = ep.evaluate(among_others, model=OnSignals(estimator), n_jobs=1).predictions
    assert table["prediction"].tolist() == plain_loop(estimator).tolist()
    expected = plain_loop(estimator, method="predict_proba")
    np.testing.assert_allclose(table[["score_closed", "score_open"]], expected, atol=1e-9)
    assert table["probability_open"].between(0, 1).all()


def test_a_model_that_can_only_take_signals_gets_them():
    among_others = signal_matrix(X, ROWS, ["de", "signal"])
    ours = make_pipeline(ep.FeatureExtractor("de"), ep.models.Standardize(), ep.models.LSR())
    models = {"csp": SPATIAL, "extracting": ours, "extracted": ep.models.LSR()}
    table = ep.evaluate(among_others, model=models, n_jobs=1).predictions
    each = table.groupby("method")["prediction"].agg(list)
    assert each["csp"] == plain_loop(SPATIAL).tolist()
    assert each["extracting"] == each["extracted"]


def test_one_inside_a_pipeline_adapts_too():
    model = {"name": make_pipeline(OnSignals(RIEMANN)), "adapt": True, "rebalance": False}
    assert len(ep.Study(FEATURES, model=model).train().pipeline[-1][-1].whiteners_) == 4


def test_a_regressor_predicts_ratings():
    ratings = (ROWS["label"] == "open") + ROWS["trial"] / 50
    model = make_pipeline(Covariances("oas"), TangentSpace(), Ridge())
    rated = signal_matrix(X, ROWS | {"label": ratings})
    result = ep.evaluate(rated, model=OnSignals(model), regression=True, n_jobs=1)
    np.testing.assert_allclose(result.predictions["prediction"], plain_loop(model, ratings))


class Loudest(ClassifierMixin, BaseEstimator):
    """Changes its input, as a careless estimator may."""

    def fit(self, X, y, sfreq=None, ch_names=None, groups=None):
        self.classes_, self.told_ = np.unique(y), (X.shape, sfreq, ch_names, groups)
        self.middle_ = np.median([window[6].std() for window in X])
        X[0] = 0
        return self

    def predict(self, X):
        return np.where([window[6].std() > self.middle_ for window in X], "closed", "open")


def test_the_estimator_is_told_the_rate_channels_and_groups_and_changes_nothing():
    before = FEATURES.values.copy()
    shape, sfreq, names, groups = OnSignals(Loudest()).fit(FEATURES, ROWS["label"]).estimator_.told_
    assert (shape, sfreq, names) == ((96, 8, 128), 128, CHANNELS)
    np.testing.assert_array_equal(groups, ROWS["subject"])
    np.testing.assert_array_equal(FEATURES.values, before)


def test_columns_in_any_order_give_the_same_windows():
    model, order = OnSignals(SPATIAL), np.random.default_rng(0).permutation(FEATURES.shape[1])
    expected = clone(model).fit(X, ROWS["label"]).predict_proba(X)
    for train, test in [(FEATURES, FEATURES[:, order]), (FEATURES.to_pandas(), FEATURES)]:
        np.testing.assert_allclose(model.fit(train, ROWS["label"]).predict_proba(test), expected)


@pytest.mark.skipif(not hasattr(shared_rows.os, "memfd_create"), reason="rows are shared on Linux")
@pytest.mark.slow
def test_no_fold_copies_the_windows(monkeypatch):
    monkeypatch.setattr(shared_rows, "LEAST_BYTES", 0)
    features = signal_matrix(*windows(960, seconds=4))
    tracemalloc.start()
    result = ep.evaluate(features, model=OnSignals(Loudest()), n_jobs=1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert result.summary["accuracy"] > 0.95
    assert peak < features.values.nbytes / 2


@pytest.mark.filterwarnings("ignore::eegpipe.EegpipeWarning")
def test_adapting_takes_out_each_subjects_gains():
    x, rows = windows(192)
    gains = np.exp(np.random.default_rng(1).normal(0, 1, (4, 8, 1)))
    features = signal_matrix(x * gains[rows["subject"]], rows)
    plain, adapted = (
        ep.evaluate(features, model=OnSignals(Loudest()), adapt=adapt, rebalance=True, n_jobs=1)
        for adapt in (False, True)
    )
    assert plain.summary["accuracy"] < 0.8 < adapted.summary["accuracy"]


def test_what_leaves_no_signal_is_refused():
    model = OnSignals(SPATIAL)
    with pytest.raises(ValueError, match="--features signal"):
        ep.evaluate(signal_matrix(X, ROWS, "de"), model=model, n_jobs=1)
    with pytest.raises(ValueError, match="selector cannot stand before"):
        ep.evaluate(FEATURES, model=model, select="mrmr", n_jobs=1)
    with pytest.raises(ValueError, match="Put any scaler inside it"):
        model.fit(FEATURES.values, ROWS["label"])
    corrected = FEATURES.with_values(FEATURES.values)
    corrected.provenance = FEATURES.provenance.with_features(baseline="subtract")
    with pytest.raises(ValueError, match="only adds noise"):
        model.fit(corrected, ROWS["label"])
    with pytest.raises(ValueError, match="leaves no EEG"):
        model.fit(FEATURES.aggregate(), ROWS["label"][::4])


@pytest.fixture(scope="module")
def manifest(tmp_path_factory):
    return eyes_study(tmp_path_factory.mktemp("eyes"), "123")


@pytest.mark.slow
@pytest.mark.parametrize("names", [None, "hjorth", "signal", ["de", "signal"]])
def test_a_study_gives_it_the_signal_and_the_others_their_own(manifest, names):
    def scores(models, names=names):
        features = {"window": 1, "names": names}
        table = study(manifest, model={"name": models}, features=features).evaluate().predictions
        return table.groupby("method")["score_open"].agg(list)

    both = scores({"lsr": "lsr", "riemann": OnSignals(RIEMANN)})
    np.testing.assert_allclose(
        both["lsr"], scores("lsr", "hjorth" if names == "hjorth" else "de")["lsr"]
    )
    assert np.mean(np.round(both["riemann"]) == ([1] * 12 + [0] * 12) * 3) > 0.9


def test_it_is_saved_and_warns_of_another_unit(manifest, tmp_path):
    trained = study(manifest, model={"name": OnSignals(RIEMANN)}, features={"window": 1}).train()
    trained.save(tmp_path / "m.eegpipe")
    with pytest.raises(ValueError, match="--trust pyriemann"):
        ep.Predictor.load(tmp_path / "m.eegpipe")
    loaded = ep.Predictor.load(tmp_path / "m.eegpipe", trusted=["pyriemann"])
    assert loaded.predict(manifest, jobs=1).equals(trained.predict(manifest, jobs=1))
    louder = ep.read(manifest.parent / "1open_raw.fif").apply_function(lambda x: 30 * x)
    with pytest.warns(ep.EegpipeWarning, match="Its amplitude is"):
        loaded.predict(louder)
