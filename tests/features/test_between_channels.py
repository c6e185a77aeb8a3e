import numpy as np
import pytest
from mne_features.bivariate import compute_phase_lock_val
from scipy import signal

import eegpipe as ep
from eegpipe.core.positions import standard_positions
from eegpipe.datasets import caps
from tests.helpers import noise, tone


def features(x, request, names=None):
    return ep.extract(np.asarray(x)[None], request, sfreq=200, ch_names=names)


def test_asymmetries_of_known_amplitudes():
    x = [tone(10, 20), tone(10, 10), tone(10, 5), tone(10, 10)]
    fm = features(x, ["dasm", "rasm", "dcau"], ["F3", "F4", "P3", "Cz"]).select(band="alpha")
    de = 0.5 * np.log(np.pi * np.e * np.array([400, 100]))
    assert fm.columns["channel"].tolist() == ["F3-F4", "F3-F4", "F3-P3"]
    np.testing.assert_allclose(fm.values[0], [np.log(2), de[0] / de[1], np.log(4)])


def test_asymmetry_of_another_feature_and_of_given_pairs():
    options = {"of": "hjorth", "pairs": [("b", "a")], "measures": ["hjorth_activity"]}
    fm = features([tone(10, 10), tone(10, 20)], {"rasm": options}, ["a", "b"])
    assert fm.values.item() == pytest.approx(4)


def test_rasm_stays_finite_where_de_is_zero():
    x = [tone(10, 20), tone(10, (np.pi * np.e) ** -0.5)]
    assert abs(features(x, "rasm", ["F3", "F4"]).select(band="alpha").values.item()) == 1000


@pytest.mark.parametrize(
    ("cap", "left_right", "front_back"), [(caps.DEAP, 14, 11), (caps.SEED, 27, 23)]
)
def test_the_data_sets_pairs(cap, left_right, front_back):
    x, names = noise(len(cap), 400), [name.upper() for name in cap]
    assert len(features(x, "dasm", names).channels) == left_right
    assert len(features(x, "dcau", names).channels) == front_back


def test_a_geodesic_net_is_paired_by_position():
    names = [f"E{n}" for n in range(1, 129)]
    pairs = features(noise(128, 400), "dasm", names).channels
    assert {"E60-E85", "E35-E110", "E31-E80", "E24-E124", "E50-E101"} <= set(pairs)  # Xu et al.
    position = dict(zip(names, standard_positions(names), strict=True))
    columns = features(noise(128, 400), "dcau", names).columns
    assert all(position[a][1] > position[b][1] for a, b in columns[["first", "second"]].to_numpy())


def test_channels_without_pairs_are_refused():
    with pytest.raises(ValueError, match="'dasm' finds no mirrored electrodes"):
        features(noise(2, 400), "dasm")


def test_plv():
    x = np.array([tone(10), tone(10, 3, phase=2), tone(11)])
    np.testing.assert_allclose(
        features(x, "plv").select(band="alpha").values, [[1, 0, 0]], atol=1e-9
    )
    x = noise(4, 801) + noise(801, seed=1)
    x -= x.mean(axis=1, keepdims=True)
    ours = features(x, {"plv": {"bands": {"all": (0, 100)}}}).values[0]
    np.testing.assert_allclose(ours, compute_phase_lock_val(x))
    freqs = np.fft.rfftfreq(801, 1 / 200)
    alpha = np.fft.irfft(np.fft.rfft(x) * ((freqs >= 8) & (freqs < 13)), 801)
    ours = features(x, "plv").select(band="alpha").values[0]
    np.testing.assert_allclose(ours, compute_phase_lock_val(alpha), atol=0.01)


def test_covariance():
    x = [tone(10, 10), tone(10, 4, phase=0.3 + np.pi / 3) + tone(40, 9)]
    alpha = features(x, "covariance").select(band="alpha")
    assert alpha.columns["channel"].tolist() == ["ch1", "ch1-ch2", "ch2"]
    np.testing.assert_allclose(alpha.values[0], [50, 10, 8], rtol=0.01)
    x = noise(3, 60_000) + noise(60_000, seed=1)
    beta = signal.filtfilt(signal.firwin(1001, (13, 30), pass_zero=False, fs=200), 1, x)
    ours = features(x, "covariance").select(band="beta").values[0]
    np.testing.assert_allclose(ours, np.cov(beta)[np.triu_indices(3)], rtol=0.05)
