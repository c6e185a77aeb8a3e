"""Rows of a shared table are those that NumPy would copy, and take no memory of their own."""

import sys
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from eegpipe.runtime import shared_rows
from eegpipe.runtime.parallel import run_tasks
from eegpipe.runtime.shared_rows import private_copy, shared, take_rows

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="elsewhere rows are copied")

VALUES = np.random.default_rng(0).normal(size=(40, 1100))  # a row is no whole number of pages
ROWS = st.lists(st.integers(0, 10**6), min_size=1, max_size=30).map(np.array)


@pytest.fixture(scope="module")
def table():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(shared_rows, "LEAST_BYTES", 0)
        return shared(VALUES)


@given(ROWS, ROWS, st.integers(0, 30), st.integers(0, 1000), st.sampled_from([1, 1, 2, -1]))
def test_rows_of_rows_of_a_part_are_numpys(table, outer, inner, top, left, step):
    def chosen(values, take):
        part = values[top:, left:][::step]
        first = take(part, outer % len(part))[:, 3:]
        return take(first, inner % len(first))

    np.testing.assert_array_equal(chosen(table, take_rows), chosen(VALUES, np.ndarray.__getitem__))


def test_a_private_copy_changes_alone(table):
    windows = take_rows(table, np.arange(40) % 3 > 0)[:, 100:].reshape(-1, 10, 100)
    copy = private_copy(windows)
    copy[:] = 0
    np.testing.assert_array_equal(
        private_copy(windows).reshape(26, -1), VALUES[np.arange(40) % 3 > 0, 100:]
    )
    assert not private_copy(copy).any()


def sum_and_mappings(values):
    rows = take_rows(values, np.array([0, 5, 9]))
    return rows.sum(), Path("/proc/self/maps").read_text().count("memfd:eegpipe")


def test_workers_map_the_same_file(table):
    for total, n_mappings in run_tasks(
        sum_and_mappings, [(table[2:, 7:],)] * 2, title="", n_jobs=2
    ):
        assert total == pytest.approx(VALUES[[2, 7, 11], 7:].sum())
        assert n_mappings >= 4  # the table, and a run for each row
