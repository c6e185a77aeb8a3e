"""Personalising, on simulated features in which what can be gained is known."""

import numpy as np
import pandas as pd
import pytest

import eegpipe as ep
from eegpipe.methods.catalog import MODELS, REGRESSORS
from tests.helpers import cli, grid, on_features
from tests.study.recordings import scores

pytestmark = pytest.mark.filterwarnings("ignore::eegpipe.EegpipeWarning")


def people(*, offset=0.0, own=0.0, drift=0.2, n_trials=2, n_sessions=3, n_subjects=9, rated=False):
    """All share an effect. Each has an `offset` along it, an effect of their `own`, and `drift`."""
    rng, values, rows = np.random.default_rng(0), [], []
    shared = np.repeat([0.4, -0.4, 0.0], [4, 4, 32]) * np.tile([1, -1], 20)
    for subject in range(n_subjects):
        level, effect = offset * (-1) ** subject * shared, shared + own * rng.normal(size=40)
        for session, trial in np.ndindex(n_sessions, n_trials):
            sign = rng.uniform(-2, 2) if rated else (-1) ** trial
            mean = level + sign * effect + drift * rng.normal(size=40)
            values.append(mean + rng.normal(size=(10, 40)))
            label = 5 + sign if rated else "ab"[trial % 2]
            rows += [
                (f"{subject}-{session}", subject, session, trial, 50 * trial + 4 * k, label)
                for k in range(10)
            ]
    table = pd.DataFrame(
        rows, columns=["recording", "subject", "session", "trial", "start", "label"]
    )
    return grid(np.vstack(values), **table.assign(stop=table["start"] + 4))


def general_and_person(features, **settings):
    settings = {"model": {"name": "lsr"}, "jobs": 1} | settings
    general = ep.Study(features.query("subject != '0'"), **settings).train()
    person = features.select(subject="0")
    return general, person.select(session="0"), person.query("session != '0'")


def accuracy(predictor, later):
    return (predictor.predict(later)["prediction"] == later.labels).mean()


def curve(features, amounts=1, **options):
    return ep.evaluate(
        features, model="lsr", personalize=amounts, n_jobs=1, **options
    ).personalization


@pytest.mark.slow
@pytest.mark.parametrize("kind", [{"offset": 1.5}, {"own": 0.5}], ids=str)
def test_an_offset_and_an_effect_of_ones_own_are_both_learnt(kind):
    before, after = curve(people(**kind))["balanced_accuracy"]
    assert after > before + 0.1


@pytest.mark.slow
def test_nothing_is_lost_where_a_persons_trials_only_drift():
    before, after = curve(people(drift=0.7, n_subjects=24))["balanced_accuracy"]
    assert after > before - 0.01


def test_many_trials_of_an_unusual_person_outweigh_the_training_subjects():
    general, first, later = general_and_person(people(n_trials=16, n_sessions=2))
    for own in (first, later):
        own.rows["label"] = own.rows["label"].map({"a": "b", "b": "a"})
    assert accuracy(general, later) < 0.25
    assert accuracy(general.personalize(first), later) > 0.7


def test_labels_that_say_nothing_leave_the_general_model_in_charge():
    general, first, later = general_and_person(people(n_trials=24, n_sessions=2, n_subjects=5))
    first.rows["label"] = np.repeat(np.random.default_rng(1).permutation(list("ab") * 12), 10)
    assert accuracy(general.personalize(first), later) > accuracy(general, later) - 0.02


@pytest.mark.parametrize("adapt", [False, True])
def test_a_saved_one_predicts_the_same_and_the_old_one_is_untouched(tmp_path, adapt):
    general, first, later = general_and_person(people(own=0.5), model={"adapt": adapt})
    before, own = general.predict(later), general.personalize(first, out=tmp_path / "own.eegpipe")
    loaded = ep.Predictor.load(tmp_path / "own.eegpipe")
    for per in ("window", "trial"):
        pd.testing.assert_frame_equal(loaded.predict(later, per=per), own.predict(later, per=per))
    pd.testing.assert_frame_equal(general.predict(later), before)
    assert loaded.personalization == own.personalization
    assert general.personalization is None
    assert accuracy(own, later) > accuracy(general, later)
    np.testing.assert_allclose(
        scores(loaded.personalize(first).predict(later)), scores(own.predict(later))
    )


@pytest.mark.slow
@pytest.mark.parametrize("model", [*on_features(MODELS), "mrmr+svm", "pca+knn"])
def test_every_classifier_gains(model, tmp_path):
    features = people(offset=1.5, own=0.5, n_subjects=5)
    general, first, later = general_and_person(features, model={"name": model})
    general.personalize(first, out=tmp_path / "own.eegpipe")
    own = ep.Predictor.load(tmp_path / "own.eegpipe")
    assert accuracy(own, later) >= max(accuracy(general, later), 0.8)
    assert np.allclose(own.predict(later).filter(like="probability_").sum(axis=1), 1)


@pytest.mark.slow
@pytest.mark.parametrize("model", on_features(REGRESSORS))
def test_every_regressor_learns_how_high_a_person_rates(model, tmp_path):
    features = people(rated=True, n_trials=8, n_sessions=2, n_subjects=4)
    features.rows["label"] += 2.0 * (features.rows["subject"] == "0")
    general, first, later = general_and_person(
        features, model={"name": model}, labels={"regression": True}
    )
    general.personalize(first, out=tmp_path / "own.eegpipe")
    own = ep.Predictor.load(tmp_path / "own.eegpipe")
    before, after = (
        abs(p.predict(later)["prediction"] - later.labels).mean() for p in (general, own)
    )
    assert after < before - 0.5
    assert own.personalization.held_out[1] < own.personalization.held_out[0] - 0.5


def test_other_numbers_are_not_taken_for_the_ratings_of_training():
    features = people(rated=True, n_trials=4, n_subjects=3)
    features.rows["valence"] = features.rows["label"]
    general, first, _ = general_and_person(
        features, model={"name": "ridge"}, labels={"target": "valence", "regression": True}
    )
    first.rows = first.rows.drop(columns="valence")
    with pytest.raises(ep.EegpipeError, match="valence"):
        general.personalize(first)


def test_the_expected_gain_is_that_of_held_out_trials_or_of_the_training_subjects():
    general, first, later = general_and_person(people(own=0.5, n_trials=8))
    own = general.personalize(first)
    assert own.personalization.held_out[1] == pytest.approx(accuracy(own, later), abs=0.06)
    brief = general.personalize(first.select(trial=["0", "1"])).personalization
    assert brief.held_out is None
    assert brief.rehearsed[1] > brief.rehearsed[0] + 0.1
    assert "their own gain is not known" in str(brief)


def test_too_little_and_wrong_data_get_a_clear_answer():
    general, first, _ = general_and_person(people(n_subjects=4))

    def labelled(labels):
        return ep.FeatureMatrix(first.values, first.columns, first.rows.assign(label=labels))

    refused = {
        "10 of a, 0 of b. With one class": first.select(label="a"),
        "3 labelled windows or more of each class, and there are 1 of a, 1 of b": first[9:11],
        "has no labels": labelled(None),
        "the label c is none of the pipeline's classes": labelled(["a"] * 10 + ["c"] * 10),
        "fitted to one person": people(n_subjects=2),
    }
    for message, data in refused.items():
        with pytest.raises(ep.EegpipeError, match=message):
            general.personalize(data)


def test_the_command_writes_a_new_pipeline_and_never_over_the_old(tmp_path):
    general, first, _ = general_and_person(people(offset=1.5, n_subjects=4))
    general.save(old := tmp_path / "m.eegpipe")
    first.save(tmp_path / "first.parquet")
    done = cli("personalize", old, tmp_path / "first.parquet", "--out", tmp_path / "p.eegpipe")
    assert "Fitted to 20 labelled windows in 2 trials" in done.stdout
    assert ep.Predictor.load(tmp_path / "p.eegpipe").personalization.offset_share >= 0.5
    assert cli("personalize", old, tmp_path / "first.parquet", "--out", old).exit_code == 2


@pytest.mark.slow
def test_each_point_of_the_curve_is_what_personalize_gives_on_the_same_later_trials():
    features, expected = people(offset=1.0, n_subjects=4), []
    for subject in "0123":
        others, person = features.query(f"subject != '{subject}'"), features.select(subject=subject)
        general = ep.Study(others, model={"name": "lsr"}).train()
        own = [general.personalize(person.select(session=given)) for given in ("0", ["0", "1"])]
        expected.append([accuracy(p, person.select(session="2")) for p in (general, *own)])
    table = curve(features, [1, 2, 4])
    assert table[["trials", "seconds"]].to_numpy().tolist() == [[0, 0], [1, 80], [2, 160]]
    np.testing.assert_allclose(table["balanced_accuracy"], np.mean(expected, axis=0))


@pytest.mark.slow
def test_the_curve_is_written_and_drawn_and_goes_when_it_is_not_asked_for(tmp_path):
    people(rated=True, n_trials=4, n_subjects=3).save(tmp_path / "f.parquet")
    command = [
        "evaluate",
        tmp_path / "f.parquet",
        "--regression",
        "--jobs",
        1,
        "--out",
        tmp_path / "r",
    ]
    assert "Personalised" in cli(*command, "--personalize", "2,4").stdout
    table = pd.read_csv(tmp_path / "r/personalization.csv")
    assert table.columns[:4].tolist() == ["trials", "r", "low", "high"]
    assert table["too_little"].tolist() == [0, 3, 0]
    assert "labelled data of a new person" in (tmp_path / "r/report.html").read_text()
    assert cli(*command).exit_code == 0
    assert not (tmp_path / "r/personalization.csv").exists()


def test_a_study_without_later_trials_or_new_people_is_refused():
    with pytest.raises(ep.EegpipeError, match="no subject has 1 trial of each class to label"):
        curve(people(n_sessions=1))
    with pytest.raises(ep.EegpipeError, match="is for new people"):
        curve(people(), protocol="cross-session")
