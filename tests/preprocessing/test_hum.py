"""The default filter stops the mains, and leaves the rest as MNE's band-pass does."""

import mne
import numpy as np
import pytest

import eegpipe as ep
from tests.helpers import make_raw, noise, tone

PLAIN = {"ica": False, "bad_channels": False, "reference": None, "n_jobs": 1}


def gain(frequency, sfreq, **settings):
    x = tone(frequency, sfreq=sfreq, seconds=16)
    clean = ep.preprocess(make_raw(x[None], sfreq, ["Cz"]), **PLAIN, **settings)
    return 1e6 * clean.get_data()[0, 4 * sfreq : -4 * sfreq].std() / x.std()


@pytest.mark.parametrize("sfreq", [128, 250, 1000])
@pytest.mark.parametrize("h_freq", ["auto", 50, None])
def test_either_mains_goes_also_when_it_wanders(sfreq, h_freq):
    assert max(gain(f, sfreq, h_freq=h_freq) for f in (49.7, 50, 50.3, 59.7, 60.3)) < 0.01


@pytest.mark.parametrize("frequency", [49.95, 50, 60])
def test_it_goes_up_to_the_edges_of_a_short_recording(frequency):
    x = np.array([tone(frequency, sfreq=256, seconds=5, phase=phase) for phase in range(4)])
    clean = ep.preprocess(make_raw(x, 256, ["F3", "F4", "O1", "O2"]), **PLAIN)
    assert np.mean((1e6 * clean.get_data()) ** 2) < 0.001 * x.var()


def test_harmonics_go_where_no_low_pass_takes_them():
    assert max(gain(f, 500, h_freq=None) for f in (100, 120, 150, 180, 240)) < 0.01
    assert [gain(f, 500, h_freq=None) for f in (48, 55, 110)] == pytest.approx([1] * 3, abs=0.01)


@pytest.mark.parametrize("frequency", [1, 10, 40, 45])
def test_the_bands_pass_as_through_mnes_filter(frequency):
    x = tone(frequency, sfreq=250, seconds=16)
    by_mne = mne.filter.filter_data(x, 250, 1, 45, verbose="ERROR")[1000:-1000]
    assert gain(frequency, 250) == pytest.approx(by_mne.std() / x.std(), abs=0.005)


def test_none_leaves_the_hum_and_so_does_no_filter_at_all():
    assert gain(50, 250, notch=None) > 0.5
    assert gain(50, 250, l_freq=None, h_freq=None) == pytest.approx(1)


@pytest.mark.parametrize("settings", [{"h_freq": 30}, {"resample": 64}])
def test_the_record_has_no_notch_where_it_changes_nothing(settings):
    clean = ep.preprocess(make_raw(tone(10)[None], 200, ["Cz"]), **PLAIN, **settings)
    assert ep.history(clean)["preprocess"]["notch"] is None


@pytest.mark.parametrize(("sfreq", "low_pass"), [(200, None), (500, 100)])
def test_the_wide_low_pass_is_100_hz_where_the_rate_allows_and_stops_the_hum(sfreq, low_pass):
    x = noise(8, 20 * sfreq) / 100 + sum(tone(f, sfreq=sfreq, seconds=20) for f in (50, 70))
    clean = ep.preprocess(
        make_raw(x, sfreq), h_freq="wide", reference=None, ica=False, bad_channels=False
    )
    assert ep.history(clean)["preprocess"]["h_freq"] == low_pass
    assert np.var(clean.get_data(units="uV")[0, 5 * sfreq : 15 * sfreq]) == pytest.approx(50, 0.02)
