"""What the papers claim, on simulated data whose truth is known."""

import numpy as np
import pytest
from sklearn.metrics import adjusted_rand_score, mutual_info_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler, scale

import eegpipe as ep
from eegpipe import models, selection
from eegpipe.solvers.hypergraph import affinity, embed
from eegpipe.solvers.information import discretize
from eegpipe.solvers.neighbours import nearest
from tests.helpers import noise, planted


def test_jcsfe_tells_common_from_label_specific_features():
    y = np.arange(800) % 4
    X = noise(800, 30) / 10
    X[:, 0] += 1.5 * np.array([-1, -1, 1, 1])[y]
    X[:, 1:5] += 2 * np.eye(4)[y]
    model = models.JCSFE(alpha=60).fit(scale(X), y)
    assert (model.coef_[:, 0] != 0).all()
    assert model.label_importances_[:, 1:].argmax(axis=1).tolist() == [0, 1, 2, 3]
    assert set(np.argsort(-model.feature_importances_)[:5]) == {0, 1, 2, 3, 4}


def test_jcsfe_gains_from_unlabelled_rows_under_session_drift():
    gains = []
    for seed in range(5):
        (first, y), (second, truth) = planted(150, seed=seed), planted(150, seed=seed + 9)
        drifted = second.values + noise(40, seed=seed) / 8
        alone = models.JCSFE().fit(first.values, y).score(drifted, truth)
        gains.append(models.JCSFE().fit(first.values, y, drifted).score(drifted, truth) - alone)
    assert np.mean(gains) > 0.03


@pytest.mark.parametrize(
    "scaler", [models.Standardize(), StandardScaler().set_output(transform="pandas")]
)
def test_grslr_switches_noise_channels_off(scaler):
    pipeline = make_pipeline(scaler, models.GRSLR()).fit(*planted())
    weights = pipeline[-1].channel_weights_
    assert set(weights[weights > 0].index) == {"T7", "T8"}
    shares = ep.importance(pipeline, by="channel")
    np.testing.assert_allclose(shares[weights.index], weights / weights.sum())


def test_grmor_and_ormr_pick_less_redundant_features_than_fsor():
    y = np.arange(200) % 2
    X = noise(200, 60) / 10
    X[:, :20] = X[:, :1] + 2 * y[:, None] + 0.3 * X[:, 20:40] @ np.eye(20)[::-1]
    X[:, 40:50] += y[:, None]
    X[:, 20:40] = noise(200, 20, seed=1)
    overlap = {
        name: selection.redundancy(
            getattr(selection, name)(n_features=8).fit_transform(scale(X), y)
        )
        for name in ("GRMOR", "ORMR", "FSOR")
    }
    assert overlap["GRMOR"] < overlap["FSOR"]
    assert overlap["ORMR"] < overlap["FSOR"]


def test_redundancy_is_the_mean_squared_correlation():
    X = noise(50, 4) + noise(50, 1, seed=1)
    expected = np.mean(np.corrcoef(X.T)[np.triu_indices(4, 1)] ** 2)
    assert selection.redundancy(X) == pytest.approx(expected)


@pytest.mark.parametrize("graph", ["hyper", "simple"])
@pytest.mark.parametrize(("n", "d", "k"), [(40, 5, 2), (60, 1000, 3), (600, 20, 4)])
def test_the_hypergraph_recovers_planted_clusters(graph, n, d, k):
    truth = np.arange(n) % k
    X = 100 * (noise(n, d) + 2 * noise(k, d, seed=3)[truth])  # exp(-distance) would underflow
    found = models.HypergraphClustering(n_clusters=k, graph=graph).fit_predict(X)
    assert adjusted_rand_score(truth, found) > 0.9


@pytest.mark.parametrize("n", [50, 300])
def test_the_hypergraph_laplacian_is_the_printed_one(n):
    X = noise(n, 3) / 10
    distances, neighbours = nearest(X, 6)
    H = np.eye(n)
    H[neighbours, np.arange(n)[:, None]] = np.exp(-distances)
    weight = degree = H.sum(axis=0)
    root = np.diag((H @ weight) ** -0.5)
    laplacian = np.eye(n) - root @ H @ np.diag(weight / degree) @ H.T @ root
    ours = embed(affinity(distances, neighbours, 1.0, simple=False), 3)[1]
    np.testing.assert_allclose(ours, np.linalg.eigvalsh(laplacian)[1:4], rtol=1e-6)


def test_udfs_and_the_hypergraph_decode_at_the_papers_size():
    y = np.arange(40) % 2
    X = noise(40, 1056) / 10
    X[:, 500:560] += 3 * y[:, None]
    steps = make_pipeline(
        models.Standardize(), selection.UDFS(n_features=31), selection.KernelComponents()
    )
    known, unknown = steps.fit_transform(X[:30]), steps.transform(X[30:])
    assert np.mean((steps[1].order_[:31] >= 500) & (steps[1].order_[:31] < 560)) > 0.5
    model = models.HypergraphClassifier().fit(known, y[:30], X_unlabeled=unknown)
    np.testing.assert_array_equal(model.transduction_, y[30:])
    np.testing.assert_array_equal(model.predict(unknown), y[30:])
    held = steps[2].pca_.eigenvalues_.cumsum() / steps[2].pca_.eigenvalues_.sum()
    assert held[known.shape[1] - 2] < 0.95 <= held[known.shape[1] - 1]


@pytest.mark.parametrize("name", ["MRMR", "CMIM"])
def test_greedy_selectors_agree_with_scikit_learns_mutual_information(name):
    fm, y = planted(150)
    levels = discretize(fm.values[:, 28:], 4).T

    def score(x, picked):
        if not picked:
            return mutual_info_score(x, y)
        if name == "MRMR":
            return mutual_info_score(x, y) - np.mean(
                [mutual_info_score(x, levels[j]) for j in picked]
            )
        given = [[levels[j] == value for value in range(4)] for j in picked]
        return min(sum(m.mean() * mutual_info_score(x[m], y[m]) for m in masks) for masks in given)

    picked = []
    for _ in range(4):
        picked.append(max(set(range(12)) - set(picked), key=lambda i: score(levels[i], picked)))
    assert getattr(selection, name)(n_features=4).fit(fm[:, 28:], y).order_[:4].tolist() == picked


def test_relieff_has_the_known_weights_of_exclusive_or():
    X = np.array([[a, b, c] for a in (0, 1) for b in (0, 1) for c in (0, 0.5)])
    scores = selection.ReliefF(n_neighbors=1).fit(X, X[:, 0] != X[:, 1]).scores_
    assert (scores[0] + scores[1], scores[2]) == (1, -1)
