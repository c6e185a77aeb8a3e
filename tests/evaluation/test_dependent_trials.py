"""Every statistic counts what the design makes independent, however the data lies in files."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sklearn.metrics import roc_auc_score

import eegpipe as ep
from benchmarks import dependent_designs
from tests.evaluation.designs import everyone, lifted, matrix, people, score

in_any_files = pytest.mark.parametrize("file_for_each_trial", [False, True])


def drawn(name, seed=0, **options):
    kind = next(kind for kind in dependent_designs.KINDS if kind.name == name)
    return dependent_designs.draw(kind, np.random.default_rng(seed), **options)


def quickly(features, **options):
    return score(features, probabilities=False, **options)


@in_any_files
def test_one_subjects_blocks_stay_whole_and_count_once(file_for_each_trial):
    features = drawn("A block of each class in 6 sessions", file_for_each_trial=file_for_each_trial)
    result = quickly(features, protocol="cross-trial")
    assert result.predictions.groupby(["session", "label"])["fold"].nunique().max() == 1
    assert result.summary["interval_over"] == "blocks"

    table = ep.compare(features)
    means = (
        pd.DataFrame(features.values).groupby([features.rows["session"], features.labels]).mean()
    )
    paired = stats.ttest_rel(means.xs(1, level=1), means.xs(0, level=1))
    np.testing.assert_allclose(table["p"], paired.pvalue)


def test_four_recordings_that_are_all_right_do_not_beat_chance():
    trials = [
        {"subject": 1, "session": day, "label": label, "recording": f"{day}{label}"}
        for day in (1, 2)
        for label in sorted("ab" * 9, reverse=day == 2)
    ]
    summary = quickly(matrix(trials, shift=lifted("a", 9)), protocol="cross-session").summary
    assert (summary["balanced_accuracy"], summary["beats_chance"]) == (1, False)


@in_any_files
def test_chance_is_what_knowing_the_session_scores(file_for_each_trial):
    features = drawn("Sessions, 5 subjects", file_for_each_trial=file_for_each_trial)
    with pytest.warns(ep.EegpipeWarning, match="different mixes of classes"):
        summary = quickly(features, protocol="cross-trial").summary
    assert (summary["chance"], summary["beats_chance"]) == (pytest.approx(0.75), False)


@in_any_files
@pytest.mark.parametrize("name", ["Runs, 1 subject", "Rated runs, 1 subject"])
def test_labels_that_drift_within_a_session_are_warned_of(name, file_for_each_trial):
    features, rated = drawn(name, 1, file_for_each_trial=file_for_each_trial), "Rated" in name
    assert ep.check(features, protocol="cross-trial", regression=rated).warnings
    with pytest.warns(ep.EegpipeWarning, match="labels drift within a session"):
        ep.compare(features, regression=rated)


def test_sessions_that_differ_in_their_mean_rating_are_warned_of_where_they_are_parted():
    ratings = np.random.default_rng(0).normal(np.repeat([2, 5, 8], 12))
    features = matrix(
        [{"subject": 1, "session": k // 12, "label": rating} for k, rating in enumerate(ratings)]
    )
    (said,) = ep.check(features, protocol="cross-trial", regression=True).warnings
    assert "sessions differ in their mean rating" in said
    assert not ep.check(features, protocol="cross-session", regression=True).warnings


def test_a_blank_stimulus_hides_no_clips_and_is_named_by_cross_stimulus():
    features = drawn("Shared clips, 8 subjects")
    features.rows["stimulus"] = features.rows["stimulus"].mask(features.trial_index == 2)
    assert "which stimulus is running" in ep.check(features).warnings[0]
    assert "as trial 3 of 0-0" in ep.check(features, protocol="cross-stimulus").refusals[0]


def test_one_clip_for_each_class_is_warned_of_unless_it_only_repeats_the_label():
    features = matrix(everyone())
    features.rows["stimulus"] = features.labels
    assert not ep.check(features).warnings
    features.rows["stimulus"] += ".mp4"
    assert "Each class has a single stimulus" in ep.check(features).warnings[0]


def test_trials_with_one_baseline_share_a_fold():
    result = quickly(drawn("Shared baselines, 1 subject"), protocol="cross-trial")
    assert result.predictions.groupby("baseline_start")["fold"].nunique().max() == 1


def test_first_trials_go_by_their_numbers_and_not_by_their_files():
    trials = [
        {"subject": 1, "trial": k, "label": k % 2, "recording": f"{k}.edf"}
        for k in sorted(range(1, 16), key=str)
    ]
    tested = quickly(matrix(trials), protocol="first-trials").predictions["trial"]
    assert set(tested.astype(int)) == set(range(10, 16))


def test_a_clip_is_learnt_across_subjects_and_not_across_stimuli():
    features = drawn("Shared clips, 8 subjects", seed=1)
    with pytest.warns(ep.EegpipeWarning, match="shows which stimulus.*cross-stimulus"):
        quickly(features)
    folds = list(ep.evaluation.CrossStimulus().split(features))
    for train, test in folds:
        for field in ("subject", "stimulus"):
            assert not set(features.rows[field][train]) & set(features.rows[field][test])
    assert sorted(np.concatenate([test for _, test in folds])) == list(range(len(features)))
    summary = quickly(features, protocol="cross-stimulus").summary
    assert (summary["interval_over"], summary["beats_chance"]) == ("subjects and stimuli", False)


def test_stimuli_that_do_not_show_get_only_a_note():
    trials = [trial | {"stimulus": k % 8} for k, trial in enumerate(everyone())]
    audit = ep.check(matrix(trials, shift=lifted("a", 2)))
    assert [found.severity for found in audit.findings] == ["note"]


def test_roc_auc_does_not_reward_knowing_who_has_which_class():
    trials = everyone("abbaabba", "123") + everyone("aaaaaaaa", "4")
    result = quickly(matrix(trials, shift=lambda trial: 3.0 * (trial["subject"] == "4")))
    own = [part for name, part in result.predictions.groupby("subject") if name != "4"]
    areas = [roc_auc_score(p["label"] == "b", p["score_b"] - p["score_a"]) for p in own]
    assert result.summary["roc_auc"] == pytest.approx(np.mean(areas))


@pytest.mark.slow
def test_too_few_subjects_for_a_permutation_test_are_said():
    with pytest.warns(ep.EegpipeWarning, match="cannot give a p below"):
        ep.compare(matrix(people("aaabbb")), correction="permutation")


def test_a_rating_for_each_person_is_permuted_among_people():
    trials = [{"subject": n, "label": n + 0.5} for n in range(10) for _ in range(2)]
    features = matrix(trials, shift=lambda trial: trial["label"])
    summary = quickly(features, model="ridge", regression=True, permutations=19).summary
    assert summary["permutation_p"] == 0.05


def test_the_mean_error_is_that_of_the_subjects_above_it():
    trials = [{"subject": n, "label": k / 2 + n} for n in range(3) for k in range(3 + 6 * n)]
    table = quickly(matrix(trials), model="ridge", regression=True).table()
    assert table.loc["Mean", "ridge"] == pytest.approx(table["ridge"][:3].mean())
