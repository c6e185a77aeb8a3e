"""Work that the folds share changes no result, and keeps a test subject out of its model."""

import numpy as np
import pytest
from sklearn.pipeline import make_pipeline

import eegpipe as ep
from eegpipe.models import MultiView, TangentSpace
from tests.helpers import CHANNELS, noise

SUBJECT, LABEL = np.arange(96) // 24, np.arange(96) // 4 % 2


def features(*, changed_gain=1.0):
    """Four subjects. `changed_gain` acts on O1 in every window but the first of subject 0."""
    x = noise(96, 8, 256) * (1 + SUBJECT[:, None, None] / 3)
    x[:, 4] += 0.4 * LABEL[:, None] * x[:, 5]
    x[1:24, 6] *= changed_gain
    fm = ep.extract(x, "default", sfreq=128, ch_names=CHANNELS)
    rows = {"subject": SUBJECT, "trial": np.arange(96) // 4, "label": LABEL}
    return ep.FeatureMatrix(fm.values, fm.columns, rows)


def scores(fm):
    result = ep.evaluate(fm, model="default", probabilities=False, n_jobs=1)
    return result.predictions[["score_0", "score_1"]].to_numpy()


def test_each_fold_equals_a_plain_refit():
    fm, plain = features(), []
    for subject in range(4):
        train, test = fm[subject != SUBJECT], fm[subject == SUBJECT]
        steps = (
            TangentSpace(shrinkage=0.02, metric="log-euclidean"),
            MultiView(class_weight="balanced"),
        )
        fitted = make_pipeline(*steps).fit(train, train.labels)
        plain.append(fitted[-1].class_scores(fitted[0].transform(test)))
    np.testing.assert_allclose(scores(fm), np.vstack(plain), atol=1e-9)


def test_a_tested_window_is_scored_whatever_the_others_of_its_subject_hold():
    usual, changed = scores(features()), scores(features(changed_gain=5))
    assert changed[0] == pytest.approx(usual[0], abs=1e-12)
    assert np.abs(changed[1:24] - usual[1:24]).max() > 1e-3
