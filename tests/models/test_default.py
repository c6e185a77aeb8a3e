"""The steps of the default model."""

import numpy as np
import pandas as pd
import pytest
from pyriemann.geometry.base import logm
from pyriemann.geometry.mean import mean_logeuclid
from pyriemann.geometry.tangentspace import tangent_space, upper
from scipy.stats import zscore
from sklearn.linear_model import Ridge

import eegpipe as ep
from eegpipe.models import GFIL, GRSLR, Ensemble, MultiView, Standardize, TangentSpace
from tests.helpers import CHANNELS, noise, planted


def covariances(x, **rows):
    fm = ep.extract(x, {"covariance": {"bands": {"all": (1, 60)}}, "de": {}}, sfreq=128)
    return ep.FeatureMatrix(fm.values, fm.columns, rows)


@pytest.mark.parametrize("metric", ["riemann", "log-euclidean"])
def test_tangent_vectors_agree_with_pyriemann(metric):
    fm = covariances(noise(4, 4, seed=1) @ noise(20, 4, 256))
    C = np.zeros((20, 4, 4))
    C[:, *np.triu_indices(4)] = C[:, *np.triu_indices(4)[::-1]] = fm.select(
        feature="covariance"
    ).values
    ours, mean = TangentSpace(shrinkage=0, metric=metric).fit_transform(fm), mean_logeuclid(C)
    expected = tangent_space(C, mean) if metric == "riemann" else upper(logm(C) - logm(mean))
    np.testing.assert_allclose(ours.values[:, :10], expected, atol=1e-9)
    np.testing.assert_array_equal(ours.values[:, 10:], fm.values[:, 10:])


def test_recentring_removes_a_subjects_gain():
    x = noise(20, 4, 256)
    known, new = covariances(x, subject="a"), covariances(30 * x, subject="b")
    step = TangentSpace(per_session=True).fit(known)
    np.testing.assert_allclose(
        step.transform(new).values[:, :10], step.transform(known).values[:, :10], atol=1e-9
    )


def test_a_new_session_is_scaled_by_itself_and_a_known_one_by_its_training_rows():
    fm, _ = planted()
    step = Standardize(per_session=True).fit(fm.select(subject=[0, 1]))
    np.testing.assert_allclose(step.transform(fm).values[-60:], zscore(fm.values[-60:]))
    np.testing.assert_allclose(step.transform(fm[:3]).values, zscore(fm.values[:60])[:3])


@pytest.mark.parametrize("estimator", [None, GFIL()])
def test_the_ensemble_trusts_the_family_that_carries_the_class(estimator):
    fm, y = planted()
    useless = ep.FeatureMatrix(noise(300, 8), {"feature": "nsi", "channel": CHANNELS}, fm.rows)
    both = ep.FeatureMatrix.concat([fm, useless], axis="columns")
    model = Ensemble(estimator).fit(both[:240], y[:240])
    assert model.view_weights_["nsi"] < 0.05
    assert model.score(both[240:], y[240:]) > 0.75
    assert ep.importance(model, by="band").index[0] == "gamma"
    assert set(ep.importance(model, by="channel").index[:2]) == {"T7", "T8"}


@pytest.mark.filterwarnings("ignore:.*lies far outside")
@pytest.mark.slow
def test_a_pipeline_that_adapts_does_so_when_it_predicts(manifest, tmp_path):
    settings = {"model": {"adapt": True}, "preprocess": {"ica": False}, "jobs": 1}
    ep.Study(manifest, **settings).train(tmp_path / "m.eegpipe")
    predictor, raw = (
        ep.Predictor.load(tmp_path / "m.eegpipe"),
        ep.read(manifest.parent / "s01_1.bdf"),
    )
    scores = []
    for gain in (1, 3):
        raw.copy().apply_function(lambda x, gain=gain: gain * x).save(
            tmp_path / "r_raw.fif", overwrite=True
        )
        with pytest.warns(ep.EegpipeWarning, match="one new session"):
            scores.append(
                predictor.predict(tmp_path / "r_raw.fif", adapt=True).filter(like="score_")
            )
    # The gain may sway what is inferred of the mix, which shifts all of a class's scores alike.
    np.testing.assert_allclose(*(own - own.mean() for own in scores), atol=1e-3)


def test_a_covariance_that_lacks_a_pair_is_refused_by_name():
    x = np.random.default_rng(0).normal(size=(6, 3, 256))
    fm = ep.extract(x, ["covariance"], sfreq=128, ch_names=["F3", "F4", "Cz"]).select(band="alpha")
    with pytest.raises(ValueError, match="band 'alpha' lacks 1 of 6: F3-F4"):
        TangentSpace().fit(fm[:, ~fm.columns["name"].str.contains("F3.F4").to_numpy()])


def test_a_view_is_scikit_learns_ridge_on_rows_of_unit_length():
    X, y = noise(60, 12), np.arange(60) % 3
    Z = zscore(X)
    Z /= np.sqrt(np.sum(Z**2, axis=1, keepdims=True) + 8)
    expected = Ridge(alpha=0.03 * 60).fit(Z, np.eye(3)[y]).predict(Z)
    np.testing.assert_allclose(MultiView().fit(X, y).class_scores(X), expected, atol=1e-10)


def test_the_default_finds_the_planted_effect_among_its_own_features(manifest):
    trained = ep.Study(manifest, preprocess={"ica": False}, jobs=1).train()
    assert trained.pipeline[-1].view_weights_ == pytest.approx(
        {"psd by channel": 1 / 4, "waveform": 1 / 4, "covariance alpha": 1 / 4}
        | {"covariance beta": 1 / 8, "covariance gamma": 1 / 8}
    )
    assert ep.importance(trained.pipeline, by="band").index[0] == "gamma"
    assert set(ep.importance(trained.pipeline, by="channel").index[:2]) == {"T7", "T8"}


def test_a_model_of_sessions_refuses_rows_that_know_none():
    fm, y = planted()
    with (
        pytest.warns(UserWarning, match="feature names"),
        pytest.raises(ValueError, match="needs a FeatureMatrix"),
    ):
        MultiView(per_session=True).fit(fm, y).predict(fm.values[:1])


def test_a_data_frame_gets_the_votes_of_its_feature_matrix():
    fm = ep.extract(noise(8, 4, 256), "default", sfreq=128, ch_names=CHANNELS[:4])
    frame, y = pd.DataFrame(fm.values, columns=fm.columns["name"]), [0, 1] * 4
    votes = MultiView().fit(frame, y).view_weights_
    assert [votes[f"covariance {band}"] for band in ("alpha", "beta", "gamma")] == [
        2 * votes["covariance beta"],
        votes["covariance gamma"],
        votes["waveform"] / 2,
    ]


def test_shrinking_beyond_the_identity_is_refused():
    with pytest.raises(ValueError, match="at most 1"):
        TangentSpace(shrinkage=3).fit(covariances(noise(5, 4, 256)))


def test_minus_one_is_no_group_also_among_names():
    fm, y = planted(30)
    model = GRSLR(groups=["a", "a", -1, -1]).fit(fm.values[:, :4], y)
    assert list(model.channel_weights_.index) == ["a", "x2", "x3"]
