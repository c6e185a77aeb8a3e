"""Leakage is impossible by default."""

import numpy as np
import pytest
from sklearn.model_selection import KFold

import eegpipe as ep
from eegpipe.evaluation.splitters import PROTOCOLS
from eegpipe.methods.training_set import TrainingSet
from tests.helpers import grid

pytestmark = pytest.mark.filterwarnings("ignore:Adapting needs a mix")  # noise may seem one class

HONEST = [
    pytest.param(name, marks=[pytest.mark.slow] * (name == "leave-one-trial-out"))
    for name in PROTOCOLS
    if name != "shuffled-windows"
]
TUNED = {
    "model": "lsr",
    "select": "mrmr",
    "n_features": [10, 40],
    "params": {"lsr": {"alpha": [1, 50]}},
}


def offsets_only(n_subjects=4, n_trials=12, seed=0):
    """Random labels, and features that tell only which trial a window is from."""
    rng, count = np.random.default_rng(seed), n_subjects * 2 * n_trials
    trial = np.arange(count).repeat(5)
    labels = np.concatenate([rng.permutation(n_trials) % 2 for _ in range(2 * n_subjects)])
    rows = {"subject": trial // (2 * n_trials), "session": trial // n_trials % 2, "trial": trial}
    rows["stimulus"] = trial % n_trials
    values = rng.normal(size=(count, 40))[trial] + 0.3 * rng.normal(size=(len(trial), 40))
    return grid(values, label=labels[trial], start=np.arange(len(trial)), **rows)


def scores_of(result, **where):
    table = result.predictions
    for name, value in where.items():
        table = table[table[name] == value]
    return table.filter(regex="^(score|probability)_").to_numpy()


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:subject-holdout leaves")
@pytest.mark.filterwarnings("ignore:.* could not be tuned in 1 of")  # its trials fell into two runs
@pytest.mark.parametrize("protocol", HONEST)
def test_random_labels_score_at_chance(protocol):
    fm = ep.smooth(offsets_only())
    result = ep.evaluate(fm, protocol=protocol, probabilities=False, n_jobs=1, **TUNED)
    n_tested = len(result.trial_predictions.drop_duplicates("trial"))
    assert abs(result.summary["balanced_accuracy"] - 0.5) < 3 * 0.5 / np.sqrt(n_tested)
    assert not result.summary["leaky"]


@pytest.mark.parametrize("protocol", ["shuffled-windows", KFold(shuffle=True, random_state=0)])
def test_the_leaky_split_is_refused_or_else_scores_high_and_is_marked(protocol, tmp_path):
    fm = ep.smooth(offsets_only())
    with pytest.raises(ValueError, match="both sides"):
        ep.evaluate(fm, protocol=protocol)
    result = ep.evaluate(fm, model="knn", protocol=protocol, allow_leakage=True, n_jobs=1)
    assert result.summary["balanced_accuracy"] > 0.9
    result.save(tmp_path)
    ep.viz.write_report(result, tmp_path / "report.html")
    assert all("leaky" in path.read_text().lower() for path in tmp_path.iterdir())
    assert "LEAKY" in repr(result)


@pytest.mark.filterwarnings("ignore:subject-holdout leaves", "ignore:In . of .* folds")
@pytest.mark.filterwarnings("ignore:.* could not be tuned")
@pytest.mark.parametrize("protocol", HONEST)
@pytest.mark.parametrize(
    "options", [TUNED, pytest.param({"model": "jcsfe", "adapt": True}, marks=pytest.mark.slow)]
)
def test_the_test_rows_labels_change_no_prediction(protocol, options):
    # Stimuli are dealt by their commonest label, which one subject of three cannot change.
    fm = offsets_only(3 if protocol == "cross-stimulus" else 2, 4)
    fm.rows["label"] = np.array([0, 1, 1, 0])[fm.trial_index % 4]
    first = ep.evaluate(fm, protocol=protocol, n_jobs=1, **options)
    tested = fm.rows["trial"].isin(first.predictions.query("fold == 1")["trial"])
    fm.rows.loc[tested, "label"] = 1 - fm.rows.loc[tested, "label"]
    second = ep.evaluate(fm, protocol=protocol, n_jobs=1, **options)
    np.testing.assert_array_equal(scores_of(first, fold=1), scores_of(second, fold=1))


@pytest.mark.filterwarnings("ignore:Without --adapt")
@pytest.mark.parametrize("adapt", [False, True])
@pytest.mark.parametrize("model", ["default", "jcsfe", "udfs+hypergraph", "gfil"])
def test_only_adapt_lets_one_test_trial_move_anothers_prediction(model, adapt):
    fm = offsets_only(2, 6)
    fm.values[:, :8] += 2 * fm.labels[:, None]
    first = ep.evaluate(fm, model=model, adapt=adapt, n_jobs=1)
    fm.values[fm.rows["trial"] == "0", :8] += 500
    second = ep.evaluate(fm, model=model, adapt=adapt, n_jobs=1)
    before, after = (scores_of(result, subject="0")[5:] for result in (first, second))
    assert np.array_equal(before, after) != adapt
    assert second.summary["adapt"] == adapt


@pytest.mark.parametrize(
    ("protocol", "unit"),
    [("cross-subject", "subject"), ("leave-one-session-out", "trial"), ("cross-session", "trial")],
)
def test_inner_folds_are_grouped_as_the_outer_ones(monkeypatch, protocol, unit):
    shared, of_fold = [], TrainingSet.of_fold

    def spy(training, fold, rows):
        values = rows.features.rows[unit].to_numpy()
        shared.append(set(values[fold.test]) & set(values[fold.train]))
        return of_fold(training, fold, rows)

    monkeypatch.setattr(TrainingSet, "of_fold", spy)
    ep.evaluate(offsets_only(3, 6), model="lsr", tune=True, protocol=protocol, n_jobs=1)
    assert shared
    assert not any(shared)


def test_choosing_on_the_test_data_is_an_extra_that_flatters():
    options = TUNED | {"protocol": "cross-session", "n_jobs": 1}
    plain, extra = (
        ep.evaluate(offsets_only(), optimistic=o, **options).summary for o in (False, True)
    )
    assert (
        plain["balanced_accuracy"]
        == extra["balanced_accuracy"]
        < extra["optimistic_balanced_accuracy"]
    )
    assert "optimistic_balanced_accuracy" not in plain
