"""Work that the folds share changes no result, and keeps a test subject out of its model."""

import sys

import joblib
import numpy as np
import pandas as pd
import pytest
from sklearn.pipeline import make_pipeline

import eegpipe as ep
from eegpipe.evaluation.fold_inputs import FoldInputs
from eegpipe.methods import method
from eegpipe.models import MultiView, TangentSpace
from eegpipe.runtime import shared_rows
from tests.helpers import CHANNELS, noise

SUBJECT, LABEL = np.arange(96) // 24, np.arange(96) // 4 % 2

pytestmark = pytest.mark.filterwarnings("ignore::eegpipe.EegpipeWarning")


def features(*, changed_gain=1.0):
    """Four subjects. `changed_gain` acts on O1 in every window but the first of subject 0."""
    x = noise(96, 8, 256) * (1 + SUBJECT[:, None, None] / 3)
    x[:, 4] += 0.4 * LABEL[:, None] * x[:, 5]
    x[1:24, 6] *= changed_gain
    fm = ep.extract(x, "default", sfreq=128, ch_names=CHANNELS)
    rows = {"subject": SUBJECT, "trial": np.arange(96) // 4, "label": LABEL}
    return ep.FeatureMatrix(fm.values, fm.columns, rows)


def results(fm, **options):
    table = ep.evaluate(fm, model="default", n_jobs=1, **options).predictions
    return table.filter(regex="^(score|probability)_").to_numpy()


@pytest.fixture(params=["small", "large"])
def tolerance(request, monkeypatch):
    """As a large study, the rows are shared, the sums are in singles, and the twin is thinned."""
    if request.param == "small":
        return 1e-9
    monkeypatch.setattr(shared_rows, "_is_worth_sharing", lambda shape: sys.platform == "linux")
    monkeypatch.setattr("eegpipe.models.on_views._MOST_IN_DOUBLES", 0)
    monkeypatch.setattr(method, "_MOST_FOR_TWIN", 40)
    return 1e-5


@pytest.mark.parametrize("adapt", [False, True])
def test_each_fold_equals_a_plain_refit(adapt, tolerance, monkeypatch):
    fm, plain = features(), []
    shared = results(fm, adapt=adapt, rebalance=False)[:, :2]
    monkeypatch.undo()
    for subject in range(4):
        train, test = fm[subject != SUBJECT], fm[subject == SUBJECT]
        metric = "riemann" if adapt else "log-euclidean"
        steps = (
            TangentSpace(shrinkage=0.02, metric=metric, per_session=adapt),
            MultiView(class_weight="balanced", per_session=adapt),
        )
        fitted = make_pipeline(*steps).fit(train, train.labels)
        plain.append(fitted[-1].class_scores(fitted[0].transform(test)))
    np.testing.assert_allclose(shared, np.vstack(plain), atol=tolerance)


@pytest.mark.slow
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"adapt": True},
        {"tune": True},
        {"select": "mrmr"},
        {"adapt": True, "protocol": "cross-trial"},
        {"importance": "permutation"},
    ],
    ids=str,
)
def test_probabilities_and_importance_are_those_of_folds_that_share_nothing(
    options, tolerance, monkeypatch
):
    shared = ep.evaluate(features(), n_jobs=1, **options)
    monkeypatch.setattr(FoldInputs, "_shareable_step", lambda self, method: None)
    plain = ep.evaluate(features(), n_jobs=1, **options)
    for table in ("predictions", "importance"):
        ours, theirs = (getattr(own, table) for own in (shared, plain))
        pd.testing.assert_frame_equal(ours, theirs, atol=1000 * tolerance)


def test_a_tested_window_is_scored_whatever_the_others_of_its_subject_hold(tolerance):
    usual, changed = results(features()), results(features(changed_gain=5))
    assert changed[0] == pytest.approx(usual[0], abs=1e-12)
    assert np.abs(changed[1:24] - usual[1:24]).max() > 1e-3


@pytest.mark.parametrize("adapt", [False, True])
def test_nothing_of_a_tested_subject_reaches_the_model_of_its_fold(adapt, tolerance, monkeypatch):
    learnt, fit = [], method.Method.fit

    def keep(*arguments, **options):
        fitted = fit(*arguments, **options)
        pipelines, numbers = fitted.stored_parts()
        steps = [step for pipeline in pipelines.values() for _, step in pipeline.steps]
        states = [{k: v for k, v in vars(step).items() if k.endswith("_")} for step in steps]
        learnt.append(joblib.hash((states, numbers)))
        return fitted

    monkeypatch.setattr(method.Method, "fit", keep)
    other = features(changed_gain=5)
    other.rows.loc[:23, "label"] = 1 - LABEL[:24]
    for fm in (features(), other):
        results(fm, adapt=adapt)
    assert [a == b for a, b in zip(learnt[:4], learnt[4:], strict=True)] == [True] + [False] * 3


def test_subsets_that_take_turns_score_as_they_do_together(monkeypatch):
    subsets = {"front": CHANNELS[:7], "back": CHANNELS[1:]}
    together, at_once, prepare = results(features(), subsets=subsets), [], FoldInputs.prepare

    def count(inputs, methods, n_threads):
        at_once.append(len(methods))
        prepare(inputs, methods, n_threads)

    monkeypatch.setattr(FoldInputs, "prepare", count)
    monkeypatch.setattr("eegpipe.evaluation.fold_runs._FEW_VALUES", 0)
    np.testing.assert_array_equal(results(features(), subsets=subsets), together)
    assert at_once == [1, 1, 1]
