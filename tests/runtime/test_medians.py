import numpy as np
import pytest

from eegpipe.runtime.medians import medians
from tests.helpers import noise


@pytest.mark.parametrize("axis", range(4))
def test_they_are_numpys(axis):
    x = noise(1, 2, 7, 300).round()
    np.testing.assert_array_equal(medians(x, axis), np.median(x, axis))
