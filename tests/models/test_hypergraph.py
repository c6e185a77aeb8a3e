import numpy as np
import pytest

from eegpipe.models import HypergraphClassifier


def test_the_nearest_labelled_row_decides_a_tied_vote():
    labelled, new = [[0.0], [1.0], [10.0], [11.0]], [[0.1], [0.9], [10.2], [10.7]]
    model = HypergraphClassifier(n_components=1).fit(labelled, list("abba"), X_unlabeled=new)
    np.testing.assert_allclose(model.votes_, 0.5)
    assert list(model.transduction_) == list(model.predict(new)) == list("abba")
    np.testing.assert_allclose(model.predict_proba(new)[:, 0], [2 / 3, 1 / 3, 1 / 3, 2 / 3])


@pytest.mark.parametrize("class_weight", [None, "balanced"])
@pytest.mark.parametrize("seed", range(8))
def test_renaming_the_classes_changes_no_prediction(seed, class_weight):
    X, codes = np.random.default_rng(seed).normal(size=(24, 3)), np.arange(9) % 3
    found = []
    for names in map(np.array, (list("abc"), list("zxy"))):
        model = HypergraphClassifier(n_clusters=5, class_weight=class_weight)
        model.fit(X[:9], names[codes], X_unlabeled=X[9:18])
        predicted = [*model.transduction_, *model.predict(X[18:])]
        found.append([list(names).index(name) for name in predicted])
    assert found[0] == found[1]
