import numpy as np
import pytest

from eegpipe.core.recording.excerpts import excerpts, samples_at
from tests.helpers import noise

DATA, PICKS = noise(4, 50_000), [3, 0, 2]


def test_samples_are_those_of_numpys_indexing():
    times = np.array([5, 2, 49_999])
    np.testing.assert_array_equal(samples_at(DATA, PICKS, times), DATA[np.ix_(PICKS, times)])


@pytest.mark.parametrize(("length", "stride"), [(1, 1), (1000, 1), (1000, 7), (40_000, 1)])
def test_excerpts_are_copies_of_the_slices(length, stride):
    starts = np.linspace(0, DATA.shape[1] - length, 50).astype(int)
    blocks = list(excerpts(DATA, PICKS, starts, length, stride=stride))
    expected = [DATA[PICKS, start : start + length : stride] for start in starts]
    np.testing.assert_array_equal(np.concatenate(blocks), expected)
    assert not any(np.shares_memory(block, DATA) for block in blocks)
