"""What belongs together follows from who, when and which samples, and not from the files."""

from itertools import islice

import numpy as np
import pytest

from eegpipe.core.design.design import Design
from tests.evaluation.designs import everyone, matrix


def design(trials, *, file_each=False, **options):
    rows = matrix(trials, windows=1).rows
    if file_each:
        rows = rows.assign(recording=rows["trial"] + ".edf", start=0.0, stop=4.0)
    return Design(rows, **options)


@pytest.mark.parametrize("file_each", [False, True])
@pytest.mark.parametrize("size", [2, 3, 4, 15])
def test_runs_of_one_label_are_blocks(size, file_each):
    found = design(everyone(np.repeat(list("abababab"), size), "1"), file_each=file_each)
    assert found.block.tolist() == np.arange(8).repeat(size).tolist()
    assert found.independent_units().level == "block"


def test_a_random_order_has_no_blocks_as_a_rule():
    rng = np.random.default_rng(0)
    orders = (everyone(rng.permutation(list("aab" * 8)), "1") for _ in range(200))
    assert np.mean([design(trials).has_blocks for trials in orders]) < 0.06


def test_files_go_by_their_trials_numbers_then_by_their_dates_and_last_as_listed():
    trials = [{"label": "a", "trial": k, "recording": f"{k}.edf"} for k in (10, 2, 1)]
    assert design(trials).order.place.tolist() == [2, 1, 0]
    unnumbered = [trial | {"trial": 1} for trial in trials]
    dates = {"10.edf": 5.0, "2.edf": 9.0, "1.edf": 7.0}
    assert design(unnumbered, began=dates).order.place.tolist() == [0, 2, 1]
    assert design(unnumbered).order.as_listed.all()


def test_blocks_swap_their_labels_whole():
    found = design(everyone(np.repeat(list("abab"), 5), "12"))
    for labels in islice(found.permutations(np.random.default_rng(0)), 10):
        by_block = labels.reshape(2, 4, 5)
        assert (by_block == by_block[..., :1]).all()
        assert ((by_block == "a").sum(axis=(1, 2)) == 10).all()


def test_inner_folds_leave_every_class_on_both_sides_or_are_none():
    patients = [{"subject": n, "label": "ab"[n < 3]} for n in range(12)]
    found = design(patients)
    folds, level = found.inner_folds(3)
    assert level == "subject"
    assert [np.sum(fold.test < 3) for fold in folds] == [1, 1, 1]
    assert design(everyone("aaaaabbbbb", "1")).inner_folds(3) is None


@pytest.mark.parametrize("left_out", ["subject == '2'", "trial == '3'"])
def test_some_rows_get_the_design_that_they_would_have_alone(left_out):
    rows = matrix(everyone("aaaabbbbaaaabbbb")).rows
    rows.loc[rows["trial"] == "2", "stop"] += 200  # which overlaps the next trials
    kept = np.flatnonzero(~rows.eval(left_out))
    derived, alone = Design(rows).anew_for(kept), Design(rows.iloc[kept].reset_index(drop=True))
    for name in ("label", "session", "trial", "stretch", "block", "label_units", "order"):
        np.testing.assert_array_equal(getattr(derived, name), getattr(alone, name))
