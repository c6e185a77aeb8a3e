"""Each recipe with all its experiments, on small simulated files in its paper's layout."""

import re

import numpy as np
import pandas as pd
import pytest

import eegpipe as ep
from eegpipe.config.study_file import read_recipe
from eegpipe.core.settings.ranges import expand_range
from eegpipe.datasets import caps
from eegpipe.study.experiments import planned
from eegpipe.viz.reports import sections
from tests import layouts
from tests.helpers import cli, grid, noise

pytestmark = pytest.mark.filterwarnings("ignore::eegpipe.EegpipeWarning")

NAMES = ["gfil", "jcsfe", "grslr", "grmor", "hypergraph"]
TASKS = ["session 1 to 2", "session 1 to 3", "session 2 to 3"]


def cut_down(value, inside=False):
    """The recipe's settings with only the last value of each grid and sweep."""
    if isinstance(value, dict):
        return {
            key: cut_down(own, inside or key in ("params", "sweep")) for key, own in value.items()
        }
    return values[-1:] if inside and isinstance(values := expand_range(value), list) else value


def run(name, source, **changes):
    content = cut_down(read_recipe(name))
    for table, own in changes.items():
        content[table] = content.get(table, {}) | own
    return ep.Study(source, **content, jobs=1).evaluate()


def published(result):
    table = result.means.dropna(subset="published").query("measure == 'accuracy'")
    return table.set_index(["method", "setting", "task"])["published"].to_dict()


def assert_the_planted_lead(result, method, n_classes, first_block):
    """Each class raises gamma in its own block of ten channels."""
    planted = caps.SEED[10 * first_block : 10 * (first_block + n_classes)]
    assert result.shares("band", method=method).idxmax() == "gamma"
    assert set(result.shares("channel", method=method).nlargest(5).index) <= set(planted)
    assert result.shares("channel", method=method, band="gamma").idxmax() in planted


def assert_the_figures_are_drawn(result):
    drawn = list(sections.asked_sections(result, result.summary["figures"]))
    assert [bool(own.pictures) for own in drawn] == [True] * len(result.summary["figures"])


@pytest.fixture(scope="module")
def seed_iv(tmp_path_factory):
    return layouts.seed_iv(tmp_path_factory.mktemp("iv"), [1], features=True)


@pytest.mark.slow
def test_gfil(seed_iv):
    params = cut_down(read_recipe("gfil"))["model"]["params"]
    params |= {"gfil": {"alpha": [0.06, 1.0], "beta": 0.004}, "fil": {"alpha": 0.06}}
    result = run("gfil", seed_iv, model={"params": params})
    table = result.table(task=TASKS[2], optimistic=True)
    assert list(table) == ["gfil", "fil", "lsr", "svm", "knn"]
    assert table.loc["Paper"].tolist() == [0.7917, 0.7684, 0.7376, 0.6777, 0.5586]
    assert table.loc["1", "gfil"] >= result.table(task=TASKS[2]).loc["1", "gfil"] > 0.8
    for method in ("gfil", "fil"):
        assert_the_planted_lead(result, method, 4, 1)
    selection = result.experiments["selection"]
    assert selection.sweeps.groupby("method").size().to_dict() == dict.fromkeys(
        ["gfil+svm", "mrmr+svm", "rfs+svm", "pca+svm"], 5 * 3
    )
    assert_the_figures_are_drawn(result)
    assert_the_figures_are_drawn(selection)


@pytest.mark.slow
def test_jcsfe_quotes_the_table_of_the_data_set_that_it_is_given(seed_iv, tmp_path):
    params = cut_down(read_recipe("jcsfe"))["model"]["params"]
    params["jcsfe"] = {"alpha": 1.0, "beta": 4.0, "gamma": 0.03}
    result = run("jcsfe", seed_iv, model={"params": params})
    assert [published(result)["jcsfe", "", task] for task in TASKS] == [0.8078, 0.7855, 0.8389]
    assert published(result)["sdssfs", "", TASKS[0]] == 0.7141
    assert result.summary["adapt"]
    assert not result.summary["settings"]["align"]
    assert result.summary["accuracy"] > 0.8
    assert len(result.summary["comparison"]["mean_ranks"]) == 6
    assert_the_planted_lead(result, "jcsfe", 4, 1)
    layouts.seed_v_features(tmp_path, 1)
    result = run("jcsfe", tmp_path, model={"name": "jcsfe"})
    assert [published(result)["jcsfe", "", task] for task in TASKS] == [0.8190, 0.8165, 0.8152]


@pytest.mark.slow
def test_grslr_on_shipped_features_leaves_out_what_needs_signals(tmp_path):
    data = layouts.seed(tmp_path, [1], features=True, dates=[20131027])
    result = run("grslr", data, model={"name": "grslr"}, evaluation={"run": ["terms", "hjorth"]})
    assert published(result) == {("grslr", "", ""): 0.8841}
    assert published(result.experiments["terms"])["no-penalty", "", ""] == 0.7718
    assert list(result.summary["left_out"]) == ["hjorth"]
    assert result.summary["accuracy"] > 0.8
    assert_the_planted_lead(result, "grslr", 3, 0)
    assert_the_figures_are_drawn(result)


@pytest.mark.slow
def test_grslr_on_signals_runs_every_experiment(tmp_path):
    data = layouts.seed(tmp_path, [1], features=False, dates=[20131027])
    quick = {"preprocess": {"enabled": False}, "evaluation": {"protocol": "first-trials"}}
    result = run("grslr", data, data={"channels": list(caps.SEED[5:13])}, **quick)
    done = result.experiments
    assert list(done) == list(read_recipe("grslr")["experiments"])
    assert len(result.summary["methods"]) == 6
    assert len(done["bands"].subsets.query("method == 'grslr'")) == 1 + 5 + 3
    families = [own.subsets["subset"] for name, own in done.items() if "families" in name]
    assert pd.concat(families).nunique() == 1 + 8
    assert len(done["sparsity"].sweep_means) == len(done["graph-weight"].sweep_means) == 8
    smoothed = done["graph-weight"].summary["provenance"]["features"]
    assert (smoothed["smooth"], smoothed["smooth_only"]) == ("moving-average", ["de", "psd"])
    assert done["hjorth-maps"].shares("channel").idxmax()[-1] in "13579"  # the planted left side
    assert "published" not in done["hjorth"].means
    assert "published" not in result.means  # the paper's are on the shipped features
    assert_the_figures_are_drawn(done["hjorth-confusions"])
    assert_the_figures_are_drawn(done["hjorth-maps"])


@pytest.mark.slow
def test_grmor(tmp_path):
    data = layouts.deap_original(tmp_path, [1, 24, 29], n_trials=8, seconds=3)
    result = run(
        "grmor",
        data,
        trials={"duration": 3},
        preprocess={"ica": False},
        model={"n_features": 10},
        evaluation={"n_repeats": 1},
    )
    assert result.summary["label_rule"]["target"] == "arousal"
    assert sum(result.summary["columns"].values()) == 1260  # the paper's table 4
    assert len(result.summary["methods"]) == 9
    assert result.summary["accuracy"] > 0.8
    assert result.shares("channel").idxmax()[-1] in "13579"
    assert len(sections.top_column_rows(result)) == 9
    assert (
        len(result.experiments["convergence"].summary["methods"]["grmor+libsvm"]["objective"]) > 1
    )
    assert_the_figures_are_drawn(result)


@pytest.mark.slow
def test_hypergraph(tmp_path):
    data = layouts.deap_original(tmp_path, [1], n_trials=8, seconds=10)
    sweep = {"DEAP": {"sweep": {"labels.target": ["arousal"]}}}
    result = run("hypergraph", data, trials={"duration": 10}, data_sets=sweep)
    assert result.summary["accuracy"] > 0.7
    assert result.summary["high_share"] == 0.5
    assert published(result)["udfs+hypergraph", "", ""] == 0.5445
    assert published(result)["udfs+simple-graph", "labels.target=arousal", ""] == 0.6102
    shuffled = published(result.experiments["shuffled"])
    assert shuffled["udfs+hypergraph, shuffled labels", "", ""] == 0.5180
    at_19 = "labels.target=arousal, model.params.hypergraph.n_components=19"
    assert at_19 in set(result.experiments["eigenvectors"].sweeps["setting"])
    assert "less than one window of 60" in str(result.experiments["windows"].summary["left_out"])
    assert_the_figures_are_drawn(result)


@pytest.mark.slow
@pytest.mark.parametrize("name", NAMES)
def test_a_recipe_keeps_every_subject_of_a_real_study_and_learns_no_shortcut(name, real):
    """Four subjects' headers state a narrower filter, and the classes differ in length and size."""
    models = {"grmor": {"select": "grmor", "n_features": 10}, "grslr": {"name": "grslr"}}
    scoring = {"protocol": "cross-subject", "optimistic": False, "run": "none"}
    model = models.get(name, {"name": name, "params": {}})
    result = run(
        name, real / "eegmat/study.csv", model=model, evaluation=scoring, preprocess={"ica": False}
    )
    assert (result.summary["n_subjects"], result.summary["failures"]) == (12, {})
    assert result.summary["balanced_accuracy"] < 0.9
    if name == "jcsfe":
        assert result.summary["balanced_accuracy"] > 0.58


@pytest.mark.parametrize("name", ["grmor", "hypergraph"])
def test_a_recipe_for_ratings_takes_the_labels_of_a_study_that_has_none(name, manifest, tmp_path):
    table = pd.read_csv(manifest).filter(["path", "subject", "start", "stop", "label"])[:6]
    table.assign(path=[manifest.parent / path for path in table["path"]]).to_csv(
        own := tmp_path / "own.csv", index=False
    )
    settings = {"features": {"names": "de", "window": 4}, "preprocess": {"ica": False}, "jobs": 1}
    with pytest.warns(ep.EegpipeWarning, match="so its own labels are used"):
        features = ep.Study(own, recipe=name, **settings).extract()
    assert set(features.labels) == set(table["label"])
    with pytest.raises(ep.EegpipeError, match="Unknown label column 'valense'"):
        ep.Study(own, recipe=name, labels={"target": "valense"}, **settings).extract()


@pytest.mark.parametrize("one_label_each", [False, True])
def test_jcsfe_aligns_other_recordings_where_their_sessions_mix_the_classes(one_label_each):
    subject, trial = np.divmod(np.arange(48) // 2, 4)
    rows = {"subject": subject, "trial": trial, "label": (subject if one_label_each else trial) % 2}
    features = grid(noise(48, 40), **rows)
    model, scoring = {"name": "jcsfe", "params": {}}, {"protocol": "cross-subject"}
    study = ep.Study(features, recipe="jcsfe", model=model, evaluation=scoring, jobs=1)
    assert study.evaluate().summary["settings"]["align"] != one_label_each
    assert study.train().pipeline["scale"].per_session != one_label_each


def test_own_labels_that_are_ratings_keep_their_threshold(simulated, tmp_path):
    rated = simulated[:]
    rated.rows = rated.rows[["recording", "subject", "trial"]].assign(label=rated.trial_index % 9)
    ep.FeatureMatrix(rated.values, rated.columns, rated.rows).save(tmp_path / "f.parquet")
    labels = {"target": "valence", "or_own_labels": True, "threshold": 4}
    features = ep.Study(tmp_path / "f.parquet", labels=labels).extract()
    assert ((features.labels == "high") == (rated.labels > 4)).all()


@pytest.mark.parametrize("name", [*NAMES, *(f"{name}-full" for name in NAMES)])
def test_a_printed_recipe_is_the_same_study_and_says_how_long_it_takes(tmp_path, name):
    (tmp_path / "printed.toml").write_text(text := cli("recipe", name).stdout, encoding="utf-8")
    assert re.search(r"about [\d.]+ (minutes|hours)", text)
    assert cli("init", tmp_path, "--recipe", name, "--out", tmp_path / "made.toml").exit_code == 0
    expected = ep.Study(tmp_path, recipe=name).settings
    assert ep.Study(tmp_path / "printed.toml", tmp_path).settings == expected
    assert ep.Study(tmp_path / "made.toml").settings == expected
    assert expected.model.class_weight is None
    assert len(planned(expected, lambda settings: settings.model).experiments) == len(
        expected.experiments
    )


def test_the_full_recipes_have_the_grids_of_their_papers():
    jcsfe, gfil = (read_recipe(f"{name}-full")["model"]["params"] for name in ("jcsfe", "gfil"))
    assert [expand_range(own) for own in jcsfe["jcsfe"].values()] == [
        [2.0**k for k in range(-10, 11)]
    ] * 3
    assert expand_range(gfil["svm"]["C"]) == [2.0**k for k in range(-20, 21)]
