"""Variants, grids and the papers' ways of averaging, against scikit-learn's own loop."""

import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import balanced_accuracy_score, f1_score
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import eegpipe as ep
from eegpipe.core.matrix.columns import columns_from_names
from eegpipe.core.settings.ranges import expand_range
from eegpipe.evaluation import CrossSession, SubjectHoldout

pytestmark = pytest.mark.filterwarnings("ignore::eegpipe.EegpipeWarning")

SIZES = [1, 5, 9]
QUICK = {"probabilities": False, "n_jobs": 1}


@pytest.fixture(scope="module")
def features():
    """Trials of unequal length, of which two in three are high."""
    rng = np.random.default_rng(0)
    rows = pd.DataFrame(
        {"subject": s, "session": k, "trial": t, "label": "high" if t % 3 else "low"}
        for s in "abcd"
        for k in "123"
        for t in range(9)
        for _ in range(rng.integers(1, 6))
    )
    values = rng.standard_normal((len(rows), 4)) + np.outer(rows["label"] == "high", [0, 0, 0, 1.5])
    names = [f"de:{band}@{channel}" for band in ("alpha", "gamma") for channel in ("T7", "T8")]
    columns = columns_from_names(names)
    return ep.FeatureMatrix(values, columns, rows)


@pytest.fixture(scope="module")
def swept(features):
    return ep.evaluate(
        features,
        model=["knn", "lsr"],
        params={"knn": {"n_neighbors": "1..9 by 4"}},
        protocol="cross-session",
        measure="accuracy",
        optimistic=True,
        **QUICK,
    )


def test_each_setting_scores_what_a_plain_loop_gives(features, swept):
    expected = []
    for size in SIZES:
        for fold in CrossSession().folds(features.rows):
            model = make_pipeline(StandardScaler(), KNeighborsClassifier(size))
            model.fit(features.values[fold.train], features.labels[fold.train])
            true, said = features.labels[fold.test], model.predict(features.values[fold.test])
            expected.append(
                [
                    balanced_accuracy_score(true, said),
                    np.mean(true == said),
                    f1_score(true, said, pos_label="high"),
                ]
            )
    found = swept.sweeps[["balanced_accuracy", "accuracy", "f1_high"]]
    np.testing.assert_allclose(found, expected)
    assert swept.sweeps["n_neighbors"].unique().tolist() == SIZES


def test_the_optimistic_score_takes_each_cases_best_setting(swept):
    best = swept.sweeps.loc[swept.sweeps.groupby(["subject", "task"])["accuracy"].idxmax()]
    scores = swept.scores.query("method == 'knn'")
    np.testing.assert_allclose(scores["optimistic_accuracy"], best["accuracy"])
    assert scores["optimistic_setting"].tolist() == best["setting"].tolist()
    table = swept.table(task="session 1 to 3", optimistic=True)
    own = best.query("task == 'session 1 to 3'")["accuracy"]
    np.testing.assert_allclose(table["knn"], [*own, own.mean(), own.std()])
    assert table["lsr"].equals(swept.table(task="session 1 to 3")["lsr"])  # it has nothing to tune


def test_the_tables_are_written_as_csv_and_latex(swept, tmp_path):
    swept.save(tmp_path)
    table = pd.read_csv(tmp_path / "by_subject.csv")
    assert table.groupby(["measure", "tuning", "task"]).size().tolist() == [4 + 2] * (2 * 2 * 3)
    mean = swept.table().loc["Mean"]
    latex = (tmp_path / "by_subject.tex").read_text()
    assert f"Mean & {100 * mean['knn']:.2f} & {100 * mean['lsr']:.2f} \\\\" in latex
    assert r"\caption{Accuracy (\%), cross-session, session 1 to 2, optimistic" in latex


def test_the_report_draws_sweeps_boxes_and_every_method(swept, tmp_path):
    ep.viz.write_report(swept, tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    for words in ("each swept setting", "Box plots", "Confusion and importance of lsr"):
        assert words in page
    line = ep.viz.plot_sweep(swept, "n_neighbors").axes[0].lines[0]
    np.testing.assert_allclose(line.get_ydata(), swept.sweep_means["accuracy"])


@pytest.mark.parametrize(
    ("average", "levels"),
    [
        ("subjects", [["subject"]]),
        ("trials", [["subject", "fold", "session", "trial"], ["subject"]]),
        ("folds", [["fold"]]),
    ],
)
def test_plain_accuracy_is_averaged_as_asked(features, average, levels):
    protocol = SubjectHoldout(test_share=0.5, n_repeats=4)
    result = ep.evaluate(features, model="lsr", protocol=protocol, average=average, **QUICK)
    table = result.predictions.eval("hit = label == prediction")
    for keys in levels:
        table = table.groupby(keys)["hit"].mean().reset_index()
    assert result.summary["accuracy"] == pytest.approx(table["hit"].mean())


def test_tuning_for_plain_accuracy_favours_the_larger_class(features):
    noise = features[:, :3]
    options = {"model": "lsr", "params": {"lsr": {"class_weight": ["balanced", "none"]}}, **QUICK}
    result = ep.evaluate(noise, measure="accuracy", **options)
    assert set(result.scores["setting"]) == {"class_weight=None"}
    unweighted = ep.evaluate(noise, model="lsr", class_weight=None, **QUICK)
    assert unweighted.predictions["prediction"].equals(result.predictions["prediction"])


def test_a_variant_is_its_model_with_its_own_parameters_and_columns(features):
    variants = {
        "stiff": {"model": "lsr", "alpha": 1e3, "on": ["gamma"]},
        "few": {"model": "gfil+lsr", "selector": {"n_features": 1, "alpha": 0.5}},
    }
    result = ep.evaluate(features, model="lsr", variants=variants, **QUICK)
    alone = ep.evaluate(features, model="lsr:gamma", params={"lsr": {"alpha": 1e3}}, **QUICK)
    assert list(result.summary["methods"]) == ["lsr", "stiff", "few"]
    stiff = result.predictions.query("method == 'stiff'")
    np.testing.assert_allclose(stiff["score_high"], alone.predictions["score_high"])
    assert result.shares(method="few", subject="c")["de:gamma@T8"] == 1
    assert len(result.column_importance) == 4 * (4 + 2 + 4)


@pytest.mark.parametrize(
    ("variant", "words"),
    [
        ({"alpha": 1}, "needs its model by name"),
        ({"model": "lsr", "alfa": 1}, "Did you mean 'alpha'"),
        ({"model": "lsr", "on": "gama"}, "Did you mean 'gamma'"),
        ({"model": "lsr", "selector": {"redundancy": 1}}, "has none"),
        ({"model": "lsr", "on": 5}, "lists features"),
        ({"model": "lsr", "alpha": []}, "is empty"),
        ("lsr", "needs its model by name"),
    ],
)
def test_a_wrong_variant_is_refused(features, variant, words):
    with pytest.raises(ep.EegpipeError, match=words):
        ep.evaluate(features, model=[], variants={"mine": variant}, **QUICK)


def test_a_method_with_its_own_selector_is_not_named_after_another(features):
    variants = {"mine": {"model": "pca+lsr"}}
    result = ep.evaluate(features, model="lsr", select="mrmr", variants=variants, **QUICK)
    assert list(result.summary["methods"]) == ["mrmr+lsr", "mine"]


def test_shuffled_labels_give_their_score(features):
    options = {"model": "lsr", "class_weight": None, "permutations": 3, **QUICK}
    summary = ep.evaluate(features, **options).summary
    assert summary["shuffled_balanced_accuracy"] == pytest.approx(0.5, abs=0.06)
    assert summary["shuffled_accuracy"] == pytest.approx(summary["majority"], abs=0.06)


@pytest.mark.parametrize("text", ["2^1..3^4", "5..1", "0.1..1", "1..100000", "0^-1..0^1"])
def test_what_is_no_range_is_refused(text):
    with pytest.raises(ep.EegpipeError, match="range"):
        expand_range(text)
