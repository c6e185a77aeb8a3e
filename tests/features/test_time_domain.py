import antropy
import numpy as np
import pytest
from mne_features import univariate
from scipy import stats

from tests.helpers import noise, tone, values_of

WALK = noise(801).cumsum() + 300


def test_hjorth():
    expected = [50, 2 * np.sin(np.pi * 10 / 200), 1]
    np.testing.assert_allclose(values_of(tone(10, seconds=40), "hjorth"), expected, rtol=1e-3)
    np.testing.assert_allclose(
        values_of(WALK, "hjorth"), [WALK.var(), *antropy.hjorth_params(WALK)]
    )


def test_statistics():
    std = np.sqrt(5 / 3) * 2
    expected = [4, std, 21, 7, 2, 2 / std, 4, 4 / std]
    np.testing.assert_allclose(values_of([1.0, 3, 5, 7], "statistics"), expected)
    peer = [getattr(univariate, f"compute_{name}")(WALK[None])[0] for name in ("mean", "std")]
    peer.append(univariate.compute_line_length(WALK[None])[0])
    np.testing.assert_allclose(values_of(WALK, "statistics")[["mean", "std", "diff1"]], peer)


def test_higher_order_crossings():
    assert set(values_of(tone(10) + 99, "hoc", orders=5)) <= {79, 80}
    expected = [antropy.num_zerocross(np.diff(WALK - WALK.mean(), k)) for k in range(20)]
    assert values_of(WALK, "hoc", orders=20).tolist() == expected


def test_non_stationary_index():
    assert values_of(tone(10), "nsi").item() == pytest.approx(0, abs=1e-12)
    assert values_of(np.repeat([0.0, 5.0], 400), "nsi").item() == pytest.approx(1)


def test_higuchi():
    assert values_of(np.arange(800.0), "higuchi_fd").item() == pytest.approx(1)
    assert values_of(noise(20_000), "higuchi_fd").item() == pytest.approx(2, abs=0.02)
    assert values_of(noise(20_000).cumsum(), "higuchi_fd").item() == pytest.approx(1.5, abs=0.03)
    for kmax in (2, 7, 10):
        ours = values_of(WALK, "higuchi_fd", kmax=kmax).item()
        assert ours == pytest.approx(antropy.higuchi_fd(WALK, kmax))


def test_sevcik():
    line = 1 + np.log(np.sqrt(2)) / np.log(2 * 79)
    assert values_of(np.arange(800.0), "sevcik_fd").item() == pytest.approx(line)
    zigzag = 1 + np.log(np.hypot(799, 1)) / np.log(2 * 799)
    assert values_of(np.arange(800.0) % 2, "sevcik_fd", pieces=1).item() == pytest.approx(zigzag)


def test_shannon_entropy():
    assert values_of(np.arange(800.0), "shannon_entropy").item() == pytest.approx(np.log(16))
    expected = stats.entropy(np.histogram(WALK, 10)[0])
    assert values_of(WALK, "shannon_entropy", bins=10).item() == pytest.approx(expected)


def test_c0_complexity():
    assert values_of(tone(10), "c0").item() == pytest.approx(0, abs=1e-12)
    assert values_of(noise(100_000), "c0").item() == pytest.approx(1 - 2 / np.e, abs=0.01)
    for x in (WALK, WALK[:-1]):
        x = x - x.mean()
        power = np.abs(np.fft.fft(x)) ** 2
        regular = np.fft.ifft(np.fft.fft(x) * (power > power.mean())).real
        assert values_of(x, "c0").item() == pytest.approx(np.sum((x - regular) ** 2) / np.sum(x**2))
