"""Subsets of the features, patterns, permutation, and models that are plain objects."""

import numpy as np
import pytest
from scipy.stats import wilcoxon
from sklearn.linear_model import LinearRegression

import eegpipe as ep
from eegpipe.models import LSR
from tests.helpers import cli, noise, planted


@pytest.mark.slow
def test_a_subset_scores_as_it_does_alone_and_is_tested_against_all():
    fm, _ = planted()
    result = ep.evaluate(fm, model="lsr", subsets="band", n_jobs=1)
    table = result.subsets.set_index("subset")
    alone, whole = (
        ep.evaluate(part, model="lsr", n_jobs=1) for part in (fm.select(band="beta"), fm)
    )
    gaps = (alone.scores["balanced_accuracy"] - whole.scores["balanced_accuracy"]).round(9)
    assert table.index.tolist() == ["all", "delta", "theta", "alpha", "beta", "gamma"]
    assert table["score"].idxmax() == "gamma"
    assert table.loc["beta", "score"] == alone.summary["balanced_accuracy"]
    assert table.loc["beta", "p"] == pytest.approx(wilcoxon(gaps).pvalue)
    assert result.summary["comparison"] is None


@pytest.mark.slow
def test_named_subsets_from_the_command_line(tmp_path):
    planted()[0].save(tmp_path / "f.parquet")
    flags = ("--model", "lsr", "--jobs", 1, "--out", tmp_path / "out")
    done = cli(
        "evaluate", tmp_path / "f.parquet", "--subsets", "temples=t3,T8,gamma; back=O1,O2", *flags
    )
    assert "lsr [temples]" in done.output
    assert (tmp_path / "out/subsets.csv").read_text().splitlines()[2].startswith("lsr,temples,2,")
    assert "Which features are needed?" in (tmp_path / "out/report.html").read_text("utf-8")
    done = cli("evaluate", tmp_path / "f.parquet", "--subsets", "muse=AF7", *flags)
    assert (done.exit_code, "Unknown feature, band or channel 'AF7'" in done.output) == (2, True)


def test_a_pattern_leaves_out_the_channel_that_only_cancels_noise():
    y, common = np.arange(2000) % 2, noise(2000)
    common -= np.array([common[y == k].mean() for k in (0, 1)])[y]
    fm = ep.FeatureMatrix(np.column_stack([y + common, common]), {"channel": ["C3", "C4"]})
    model = LSR(alpha=1e-6).fit(fm, y)
    assert ep.importance(model, by="channel")["C4"] == pytest.approx(0.5, abs=0.01)
    assert ep.importance(model, by="channel", kind="patterns", features=fm)["C4"] < 0.01


def test_patterns_are_haufes():
    fm = ep.FeatureMatrix(noise(200, 4) @ noise(4, 4, seed=1))
    model = LinearRegression().fit(fm, fm.values[:, 0] + noise(200, seed=2))
    expected = np.cov(fm.values.T) @ model.coef_ / model.predict(fm).var(ddof=1)
    np.testing.assert_allclose(ep.patterns(model, fm)["prediction"], expected)


@pytest.mark.parametrize("kind", ["patterns", "permutation"])
def test_a_model_without_weights_has_the_other_kinds(kind):
    result = ep.evaluate(planted()[0], model="knn", importance=kind, n_jobs=1)
    assert result.leading("band").index.tolist() == ["gamma"]
    assert set(result.leading("channel").index) == {"T7", "T8"}


def test_losing_the_only_informative_band_costs_all_that_was_gained():
    result = ep.evaluate(planted()[0], model="lsr", importance="permutation", n_jobs=1)
    loss = result.importance.set_index("name")["loss"]["gamma"]
    assert loss == pytest.approx(result.summary["balanced_accuracy"] - 1 / 3, abs=0.05)


class Plain:
    n_fits = 0

    def fit(self, X, y):
        assert (type(X), self.n_fits) == (np.ndarray, 0)
        self.n_fits, self.inner = 1, LSR(class_weight="balanced").fit(X, y)

    def predict(self, X):
        return self.inner.predict(X).tolist()


def test_any_object_with_fit_and_predict_is_a_model():
    result = ep.evaluate(planted()[0], model=[Plain(), "lsr"], n_jobs=1)
    own, named = (part["prediction"].tolist() for _, part in result.predictions.groupby("method"))
    assert own == named
    assert "<th>Plain</th>" in result._repr_html_()


def test_a_fitted_plain_object_can_be_probed_and_other_labels_are_refused():
    (fm, y), model = planted(), Plain()
    model.fit(fm.values, y + 10)
    with pytest.raises(ValueError, match="labelled 0, 1, 2, and the model predicts 10, 11, 12"):
        ep.importance(model, kind="permutation", features=fm)
    fm.rows["code"] = y + 10
    assert ep.importance(model, kind="permutation", features=fm, target="code").index[0] == "gamma"
