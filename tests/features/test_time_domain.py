import numpy as np

from tests.helpers import tone, values_of


def test_hjorth_of_a_tone():
    expected = [50, 2 * np.sin(np.pi * 10 / 200), 1]
    np.testing.assert_allclose(values_of(tone(10, seconds=40), "hjorth"), expected, rtol=1e-3)
