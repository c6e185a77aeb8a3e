import numpy as np
import pytest

import eegpipe as ep
from tests.helpers import make_raw, noise, tone


def test_the_signal_is_the_samples_channel_after_channel():
    x = noise(3, 2, 50)
    fm = ep.extract(x, "signal", sfreq=200, ch_names=["Cz", "Pz"])
    np.testing.assert_array_equal(fm.values.reshape(x.shape), x)
    assert fm.columns["name"][[1, 50]].tolist() == ["signal.5ms@Cz", "signal.0ms@Pz"]


@pytest.mark.parametrize("rate", [50, 64])
def test_thinning_keeps_what_is_slow_and_lets_nothing_fast_fold_back(rate):
    x = 100 + tone(3) + tone(70)
    thin = ep.extract(x[None, None], {"signal": {"sfreq": rate}}, sfreq=200).values[0]
    np.testing.assert_allclose(thin[10:-10], 100 + tone(3, sfreq=rate)[10:-10], atol=0.2)


def test_trials_need_one_length_and_a_damaged_one_is_dropped():
    x = noise(2, 3000)
    x[:, 950:1000] = 0
    raw, trials = make_raw(x, 100, ["Cz", "Pz"]), [ep.Trial(0, 10), ep.Trial(10, 20)]
    fm = ep.extract(raw, "signal", window=None, trials=trials)
    np.testing.assert_allclose(fm.values, x[:, 1000:2000].reshape(1, -1))
    with pytest.raises(ep.EegpipeError, match="needs windows of one length"):
        ep.extract(raw, "signal", window=None, trials=[*trials, ep.Trial(20, 25)])
