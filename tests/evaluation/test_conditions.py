import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.stats.anova import AnovaRM
from statsmodels.stats.multitest import multipletests

import eegpipe as ep
from tests.helpers import cli, grid, noise


def study(labels_of, n_subjects=8, seed=0):
    """Each subject has 6 trials of 3 windows, with fingerprints. `labels_of(subject, trial)`."""
    rng, trial = np.random.default_rng(seed), np.arange(6 * n_subjects).repeat(3)
    subject = trial // 6
    values = (
        rng.normal(size=(n_subjects, 40))[subject] + rng.normal(size=(6 * n_subjects, 40))[trial]
    )
    values += 0.1 * rng.normal(size=values.shape)
    return grid(values, label=labels_of(subject, trial), subject=subject, trial=trial)


def means(fm, *fields):
    return fm.to_pandas().groupby([fm.rows[field] for field in fields]).mean()


def test_two_conditions_within_subjects_are_a_paired_test_of_their_means():
    fm = study(lambda subject, trial: np.where(trial % 2, "b", "a"))
    a, b = (means(fm, "label", "subject").loc[label] for label in "ab")
    table = ep.compare(fm)
    np.testing.assert_allclose(table["p"], stats.ttest_rel(b, a).pvalue)
    np.testing.assert_allclose(table["effect_size"], (b - a).mean() / (b - a).std())
    np.testing.assert_allclose(table["p_corrected"], multipletests(table["p"], method="fdr_bh")[1])
    assert (table.attrs["contrast"], table.attrs["n"]) == ("b − a", 8)


def test_groups_are_welchs_test_against_the_controls():
    fm = study(lambda subject, trial: np.where(subject < 3, "adhd", "control"))
    patients, controls = (means(fm, "label", "subject").loc[k] for k in ("adhd", "control"))
    expected = stats.ttest_ind(patients, controls, equal_var=False)
    np.testing.assert_allclose(ep.compare(fm)[["statistic", "p"]].T, expected)


def test_three_conditions_are_a_repeated_measures_anova():
    fm = study(lambda subject, trial: trial % 3)
    cells = means(fm, "subject", "label").iloc[:, 0].rename("x").reset_index()
    F = AnovaRM(cells, "x", "subject", ["label"]).fit().anova_table["F Value"].iloc[0]
    wide = cells.pivot(index="subject", columns="label", values="x").to_numpy()
    variances = np.linalg.eigvalsh(np.cov((wide - wide.mean(axis=1, keepdims=True)).T))
    epsilon = variances.sum() ** 2 / (2 * np.sum(variances**2))
    first = ep.compare(fm).iloc[0]
    assert [first["statistic"], first["p"]] == pytest.approx(
        [F, stats.f.sf(F, 2 * epsilon, 14 * epsilon)]
    )


def test_one_subject_has_its_trials_as_units():
    fm = study(lambda subject, trial: trial % 3, n_subjects=1)
    groups = [means(fm, "label", "trial").loc[label] for label in range(3)]
    np.testing.assert_allclose(ep.compare(fm)["p"], stats.f_oneway(*groups).pvalue)
    with pytest.raises(ValueError, match=r"has 1 trial.*windows are not independent"):
        ep.compare(fm[:9])


@pytest.mark.filterwarnings("ignore:The label can be told from the order")
def test_conditions_in_recordings_of_their_own_get_a_warning():
    trial = np.arange(12)
    fm = grid(noise(12, 40), label=trial // 6, trial=trial, recording=trial // 6, subject="a")
    with pytest.warns(ep.EegpipeWarning, match="12 trials lie in 2 recordings"):
        ep.compare(fm)


def test_ratings_are_correlated_within_subjects_or_else_across_them():
    ratings = np.random.default_rng(1).uniform(1, 9, 48)
    fm = study(lambda subject, trial: ratings[trial])
    trials = fm.aggregate()
    z = [
        np.arctanh(np.corrcoef(x, y)[0, 1])
        for x, y in zip(trials.values[:, 0].reshape(8, 6), ratings.reshape(8, 6), strict=True)
    ]
    assert ep.compare(fm)["p"][0] == pytest.approx(stats.ttest_1samp(z, 0).pvalue)
    fm = study(lambda subject, trial: ratings[subject])
    expected = stats.pearsonr(means(fm, "subject").iloc[:, 0], ratings[:8])
    assert ep.compare(fm).loc[0, ["effect_size", "p"]].tolist() == pytest.approx([*expected])


def test_the_permutations_are_scipys_for_a_single_column():
    fm = study(lambda subject, trial: trial % 2)[:, :1]
    a, b = (means(fm, "label", "subject").loc[label].iloc[:, 0] for label in (0, 1))
    expected = stats.permutation_test([b - a], np.mean, permutation_type="samples").pvalue
    assert ep.compare(fm, correction="permutation")["p_corrected"][0] == pytest.approx(expected)


@pytest.mark.slow
def test_without_an_effect_a_finding_is_rare():
    runs = (ep.compare(study(lambda s, t: t % 2, seed=seed)) for seed in range(60))
    assert np.mean([table["significant"].any() for table in runs]) <= 0.1


def test_a_subject_who_lacks_a_condition_is_left_out_and_a_constant_shows_nothing():
    fm = study(lambda subject, trial: (trial % 2) * (subject > 0))
    fm.values[:, 0] = 0.1
    with pytest.warns(ep.EegpipeWarning, match="Subject 0 lacks a condition"):
        table = ep.compare(fm)
    assert (table.attrs["n"], table["p"][0], table["effect_size"][0]) == (7, 1, 0)


@pytest.mark.filterwarnings("ignore:.*interpolated")
def test_closed_eyes_have_more_occipital_alpha(real, tmp_path):
    flags = ("--no-ica", "--channels", "Fp1,Fp2,Fz,C3,C4,Pz,O1,Oz,O2", "--jobs", 1)
    assert cli("compare", real / "eegmmidb", "--out", tmp_path, *flags).exit_code == 0
    table = pd.read_csv(tmp_path / "statistics.csv").set_index("name")
    occipital = table.loc[[f"de:alpha@{name}" for name in ("O1", "Oz", "O2")]]
    closed, opened = (occipital.filter(like=word).to_numpy() for word in ("closed", "open"))
    assert set(table["feature"]) == {"de"}
    assert occipital["significant"].all()
    assert (closed > opened).all()
    assert (tmp_path / "report.html").read_text("utf-8").count("<img") == 2
