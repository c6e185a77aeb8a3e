from itertools import combinations

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from eegpipe.core.design.rows import complete_rows
from eegpipe.core.design.session_order import in_order_of_time
from eegpipe.core.design.spans import overlapping_trials, stretch_index


def rows_of(**fields):
    return complete_rows(pd.DataFrame(fields))


@given(st.dictionaries(st.integers(0, 60), st.integers(1, 15), min_size=1))
def test_overlaps_are_those_of_comparing_every_pair(lengths):
    spans = [(start, start + length) for start, length in lengths.items()]
    rows = rows_of(start=[a for a, _ in spans], stop=[b for _, b in spans])
    pairs = combinations(enumerate(spans), 2)
    expected = {(i, j) for (i, a), (j, b) in pairs if a[0] < b[1] and b[0] < a[1]}
    assert {tuple(sorted(pair)) for pair in overlapping_trials(rows).tolist()} == expected


def test_a_chain_of_overlaps_is_one_stretch():
    rows = rows_of(start=[0, 3, 6, 10, 20], stop=[4, 7, 10, 14, 24])
    assert stretch_index(rows).tolist() == [0, 0, 0, 1, 2]


def test_times_that_count_from_each_trial_are_no_overlap():
    rows = rows_of(trial=[1, 1, 2, 2], start=[0, 4, 0, 4], stop=[4, 8, 4, 8])
    assert not len(overlapping_trials(rows))


@pytest.mark.parametrize(
    "names",
    [
        ["1", "2", "10"],
        ["pre", "post", "Follow-up"],
        ["ses-pre1", "ses-pre2", "ses-post"],
        ["train", "test"],
        ["2024-12-30", "2025-01-02"],
        ["morning", "evening"],
        ["Monday", "Friday"],
        ["1a", "1b", "2a"],
        ["2024-03-01 pm", "2024-03-02 am"],
    ],
)
def test_sessions_in_order_of_time(names):
    assert in_order_of_time(names[::-1]) == names


@pytest.mark.parametrize(
    "names",
    [
        ["placebo", "drug"],
        ["30.12.2024", "02.01.2025"],
        ["28022024", "01032024"],
        ["T-1", "T0"],
        ["pre1", "post1", "pre2", "post2"],
    ],
)
def test_names_that_give_no_order(names):
    assert in_order_of_time(names) is None
