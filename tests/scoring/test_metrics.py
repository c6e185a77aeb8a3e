"""Scores in every design, against scikit-learn and SciPy."""

import json
from itertools import islice

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sklearn import metrics
from sklearn.dummy import DummyClassifier
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline

import eegpipe as ep
from benchmarks.null_designs import KINDS, draw
from eegpipe.core.design.design import Design
from eegpipe.evaluation import critical_distance
from tests.evaluation.designs import everyone, lifted, matrix, people, score
from tests.helpers import planted

CLINIC = ["control"] * 14 + ["adhd"] * 7


def always(label):
    return DummyClassifier(strategy="constant", constant=label)


@pytest.fixture(scope="module")
def clinic(tmp_path_factory):
    trials = [trial | {"n": 2 + int(trial["subject"]) % 4} for trial in people(CLINIC)]
    folder = tmp_path_factory.mktemp("clinic")
    score(matrix(trials, shift=lifted("adhd", 0.4))).save(folder)
    tables = {path.stem: pd.read_csv(path) for path in folder.glob("*predictions.csv")}
    return json.loads((folder / "summary.json").read_text()), tables


def test_one_label_each_agrees_with_scikit_learn_on_the_saved_predictions(clinic):
    summary, table = clinic[0], clinic[1]["predictions"]
    pair = table["label"], table["prediction"]
    weight = {"sample_weight": 1 / table.groupby("subject")["label"].transform("size")}
    assert summary["balanced_accuracy"] == pytest.approx(
        metrics.balanced_accuracy_score(*pair, **weight)
    )
    assert summary["accuracy"] == pytest.approx(metrics.accuracy_score(*pair, **weight))
    assert summary["f1"] == pytest.approx(metrics.f1_score(*pair, average="macro", **weight))
    assert (summary["chance"], summary["majority"]) == pytest.approx((1 / 2, 2 / 3))


def test_the_interval_between_subjects_is_welchs(clinic):
    summary, table = clinic[0], clinic[1]["predictions"]
    recalls = (
        (table["label"] == table["prediction"]).groupby([table["label"], table["subject"]]).mean()
    )
    welch = stats.ttest_ind(recalls["adhd"], -recalls["control"], equal_var=False)
    assert np.ptp(summary["confidence_interval"]) == pytest.approx(
        np.sqrt(2) * np.ptp(welch.confidence_interval()) / 2
    )


def test_verdicts_agree_with_scikit_learn(clinic):
    verdicts, table = clinic[0]["per_subject"], clinic[1]["subject_predictions"]
    pair = table["label"], table["prediction"]
    means = clinic[1]["predictions"].groupby("subject")["score_adhd"].mean()[table["subject"]]
    assert (verdicts["positive_class"], len(table)) == ("adhd", 21)
    assert verdicts["sensitivity"] == metrics.recall_score(*pair, pos_label="adhd")
    assert verdicts["specificity"] == metrics.recall_score(*pair, pos_label="control")
    assert verdicts["roc_auc"] == pytest.approx(metrics.roc_auc_score(pair[0] == "adhd", means))


@pytest.mark.slow
def test_always_saying_control_is_chance_and_no_better_than_always_saying_adhd():
    models = {"control": always("control"), "adhd": always("adhd")}
    with pytest.warns(ep.EegpipeWarning, match="predicts one class"):
        summary = score(matrix(people(["control"] * 40 + ["adhd"] * 8, 1)), models).summary
    assert (summary["balanced_accuracy"], summary["beats_chance"]) == (0.5, False)
    assert summary["comparison"]["wilcoxon"][0]["p"] == 1
    assert summary["comparison"]["mean_ranks"] == {"control": 1.5, "adhd": 1.5}


def test_the_majority_of_balanced_classes_is_a_half():
    assert score(matrix(people("ab" * 5))).summary["majority"] == pytest.approx(0.5)


def test_chance_is_higher_where_each_subject_has_only_some_classes():
    trials = everyone("abbaabbaab", "12") + everyone("cddccddccd", "34")
    summary = score(matrix(trials), protocol="cross-trial").summary
    assert (len(summary["classes"]), summary["chance"]) == (4, pytest.approx(0.5))


def test_subjects_who_train_only_themselves_get_students_interval():
    fm = matrix(
        everyone("abba" * 4, "12345678"),
        shift=lambda t: 0.1 * int(t["subject"]) * (t["label"] == "a"),
    )
    result = score(fm, protocol="cross-trial")
    interval = stats.ttest_1samp(result.scores["balanced_accuracy"], 0).confidence_interval()
    assert result.summary["confidence_interval"] == pytest.approx(list(interval))


def test_a_single_subject_gets_an_interval_over_trials_and_a_perfect_score_some_width():
    summary = score(matrix(everyone("abba" * 5, "1"), shift=lifted("a", 9))).summary
    assert (summary["balanced_accuracy"], summary["interval_over"]) == (1, "trials")
    assert 0.8 < summary["confidence_interval"][0] < 1


@pytest.mark.filterwarnings("ignore:DummyClassifier predicts one class")
def test_tests_between_methods_agree_with_scipy():
    result = score(
        matrix(everyone(subjects="12345678"), shift=lifted("a", 0.6)), ["lsr", "knn", always("a")]
    )
    each = result.scores.pivot(index="subject", columns="method", values="balanced_accuracy").round(
        12
    )
    comparison = result.summary["comparison"]
    assert comparison["friedman_p"] == pytest.approx(
        stats.friedmanchisquare(*each.to_numpy().T).pvalue
    )
    p = [
        stats.wilcoxon((each[k["first"]] - each[k["second"]]).round(9)).pvalue
        for k in comparison["wilcoxon"]
    ]
    assert [pair["p"] for pair in comparison["wilcoxon"]] == pytest.approx(p)
    assert min(pair["p_holm"] for pair in comparison["wilcoxon"]) == pytest.approx(3 * min(p))


def test_critical_distances_are_those_of_the_jcsfe_paper():
    assert critical_distance(9, 45) == pytest.approx(1.7909, abs=2e-4)
    assert critical_distance(9, 48) == pytest.approx(1.7341, abs=2e-4)


@pytest.mark.parametrize(
    ("labels", "whole", "within"),
    [
        (lambda s, day, k: "ab"[s % 2], ["subject"], []),
        (lambda s, day, k: "ab"[day % 2], ["subject", "session"], ["subject"]),
        (lambda s, day, k: "ab"[k in (0, 2, 4)[: day + 1]], ["trial"], ["subject", "session"]),
    ],
)
def test_labels_are_shuffled_as_they_were_given(labels, whole, within):
    trials = [
        {"subject": s, "session": d, "label": labels(s, d, k)}
        for s in range(6)
        for d in range(3)
        for k in range(5)
    ]
    rows = matrix(trials).rows
    for shuffled in islice(Design(rows).permutations(np.random.default_rng(0)), 5):
        new = rows.assign(label=shuffled)
        assert not new["label"].equals(rows["label"])
        assert new.groupby(whole)["label"].nunique().eq(1).all()
        assert (
            new.groupby([*within, "label"]).size().equals(rows.groupby([*within, "label"]).size())
        )


def test_a_real_effect_beats_every_permutation(simulated):
    summary = score(simulated.select(band="gamma"), permutations=19).summary
    assert (summary["permutation_p"], summary["beats_chance"]) == (1 / 20, True)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::eegpipe.EegpipeWarning")
def test_random_labels_centre_on_chance_in_every_design():
    """The features give away each subject and trial, and neighbouring epochs share their noise."""
    summaries = [
        score(
            draw(*kind, np.random.default_rng([k, seed])),
            model,
            protocol=kind[1],
            probabilities=False,
        ).summary
        for k, kind in enumerate(KINDS)
        for seed, model in enumerate(["lsr", "knn"])
    ]
    gaps = [summary["balanced_accuracy"] - summary["chance"] for summary in summaries]
    assert abs(np.mean(gaps)) < 3 * stats.sem(gaps) < 0.08
    assert sum(summary["beats_chance"] for summary in summaries) <= 2
    assert not any(summary["leaky"] for summary in summaries)


@pytest.mark.slow
def test_only_what_stands_out_in_a_model_above_chance_leads(tmp_path):
    result = score(planted()[0], "gfil")
    assert (list(result.leading("band").index), set(result.leading("channel").index)) == (
        ["gamma"],
        {"T7", "T8"},
    )
    assert result.importance["warning"].isna().all()

    result = score(planted(effect=0)[0], "gfil")
    ep.viz.write_report(result, tmp_path / "report.html")
    result.save(tmp_path)
    assert not result.importance["leading"].any()
    for name in ("report.html", "summary.json", "importance.csv"):
        assert "has not beaten chance" in (tmp_path / name).read_text()
    assert "Leading" not in (tmp_path / "report.html").read_text()
    assert "not above chance" in ep.viz.plot_importance(result).axes[0].get_title()


def test_columns_that_a_selector_dropped_have_no_importance():
    fm = matrix(people("ab" * 6), shift=lifted("a", 2))
    steps = make_pipeline(ep.selection.ReliefF(n_features=2), KNeighborsClassifier())
    assert (ep.importance(steps.fit(fm, fm.labels), by="column") > 0).sum() == 2


@pytest.mark.parametrize(
    ("model", "given", "meant"),
    [
        (
            "svm",
            {"params": {"svm": {"C": np.array([1e-3, 1])}}},
            {"params": {"svm": {"C": [1e-3, 1]}}},
        ),
        ("mrmr+lsr", {"params": {"mrmr": {"n_features": 2}}}, {"n_features": 2}),
        ("gfil+lsr", {"params": {"gfil": {"n_features": 2}}}, {"n_features": 2}),
        ("pca+lsr", {"n_features": np.array([1, 3])}, {"n_features": [1, 3]}),
    ],
)
def test_a_setting_counts_however_it_is_given(model, given, meant):
    fm = matrix(everyone(), shift=lifted("a", 1))
    assert score(fm, model, **given).predictions.equals(score(fm, model, **meant).predictions)


def test_row_fields_named_as_results_are_kept_apart():
    names = ["task", "method", "fold", "prediction", "score_a"]
    result = score(matrix([trial | dict.fromkeys(names, "mine") for trial in everyone()]))
    assert result.scores.equals(score(matrix(everyone())).scores)
    assert (result.predictions[[f"{name}_given" for name in names]] == "mine").all(axis=None)
