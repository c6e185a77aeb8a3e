import mne
import numpy as np
import pytest
from scipy.signal import find_peaks, welch

import eegpipe as ep
from tests.helpers import head, make_raw, noise, tone


def done(raw):
    return ep.history(raw)["preprocess"]


def removed(raw):
    return [component for fit in done(raw)["ica"]["fits"] for component in fit["removed"]]


def test_filter_reference_and_interpolation_agree_with_plain_mne():
    raw = head()
    raw.apply_function(lambda x: x - x.mean())
    raw.info["bads"] = ["C3"]
    before = raw.get_data()
    expected = raw.copy().filter(1, 45).interpolate_bads(reset_bads=False).get_data("eeg")
    expected -= np.delete(expected, raw.ch_names.index("C3"), axis=0).mean(axis=0)
    with pytest.warns(ep.EegpipeWarning, match=r"interpolated C3 \(marked\)"):
        clean = ep.preprocess(raw, notch=None, ica=False)
    np.testing.assert_allclose(clean.get_data("eeg"), expected, atol=1e-10)
    np.testing.assert_array_equal(raw.get_data(), before)
    assert (clean.info["bads"], raw.info["bads"]) == ([], ["C3"])


def test_named_and_no_reference():
    raw = head()
    as_recorded = ep.preprocess(raw, reference=None, ica=False)
    linked = ep.preprocess(raw, reference=["t7", "T8"], ica=False)
    expected = as_recorded.get_data("Cz") - as_recorded.get_data(["T7", "T8"]).mean(axis=0)
    np.testing.assert_allclose(linked.get_data("Cz"), expected, atol=1e-12)
    assert "Cz" not in ep.extract(ep.preprocess(raw, reference="Cz", ica=False)).channels
    with pytest.raises(ValueError, match="no channel M1"):
        ep.preprocess(raw, reference="M1")


def test_bad_channels_are_kept_out_of_the_reference_and_lower_the_rank():
    raw = head(blinks_per_minute=0)
    truth = ep.preprocess(raw, ica=False)
    raw[raw.ch_names.index("P3"), :] = 0.0
    raw[raw.ch_names.index("C4"), :] = noise(raw.n_times) * 1e-4
    with pytest.warns(ep.EegpipeWarning, match=r"interpolated P3 \(flat\), C4 \(noisy\)"):
        clean = ep.preprocess(raw)
    assert done(clean)["bad_channels"] == {"P3": "flat", "C4": "noisy"}
    assert done(clean)["ica"]["fits"][0]["rank"] == 32 - 2 - 1
    for channel, least in [("O1", 0.95), ("P3", 0.7)]:
        assert np.corrcoef(clean.get_data(channel), truth.get_data(channel))[0, 1] > least


def test_removing_no_component_returns_the_input():
    raw = head(blinks_per_minute=0)
    clean = ep.preprocess(raw)
    assert removed(clean) == []
    np.testing.assert_array_equal(clean.get_data(), ep.preprocess(raw, ica=False).get_data())


def test_ica_is_seeded_and_its_record_survives_saving(tmp_path):
    clean = ep.preprocess(head())
    np.testing.assert_array_equal(clean.get_data(), ep.preprocess(head()).get_data())
    clean.save(tmp_path / "clean_raw.fif")
    assert done(ep.read(tmp_path / "clean_raw.fif")) == done(clean)
    assert len(removed(clean)) == 1


def test_ica_for_each_trial_with_the_fractal_rule():
    raw, trials = head(blinks_per_minute=30), [ep.Trial(0, 20), ep.Trial(24, 48)]
    plain = ep.preprocess(raw, ica=False).get_data("Fp1")[0]
    clean = ep.preprocess(raw, ica="trial", trials=trials, eog="fractal")
    assert [2 <= len(fit["removed"]) <= 10 for fit in done(clean)["ica"]["fits"]] == [True, True]
    after = clean.get_data("Fp1")[0]
    np.testing.assert_array_equal(after[20 * 128 : 24 * 128], plain[20 * 128 : 24 * 128])
    blinks = 24 * 128 + find_peaks(plain[24 * 128 :], height=60e-6, distance=64)[0]
    assert abs(after[blinks].mean()) < 0.3 * plain[blinks].mean()


def test_too_few_channels_skip_ica_and_say_so():
    with pytest.warns(ep.EegpipeWarning, match="ICA was skipped: 4 EEG channels"):
        clean = ep.preprocess(head().pick(["Fp1", "Fp2", "O1", "O2"]))
    assert "too few" in done(clean)["ica"]["skipped"]


@pytest.mark.parametrize(
    ("cause", "damage"),
    [
        ("non-finite", lambda x: np.put(x, range(2700, 2710), np.nan)),
        ("flat", lambda x: np.put(x, range(2600, 2900), 0.0)),
        ("clipped", lambda x: np.put(x, range(2700, 2720), x.max() + 1e-5)),
        ("spike", lambda x: np.put(x, 2700, 0.5)),
    ],
)
def test_damage_costs_its_window_and_does_not_spread(cause, damage):
    raw = head(blinks_per_minute=0)
    truth = ep.extract(ep.preprocess(raw, ica=False))
    damage(raw._data[3])
    for candidate in (raw, ep.preprocess(raw, ica=False)):
        fm = ep.extract(candidate)
        assert fm.info["dropped"] == {cause: 1}
    np.testing.assert_allclose(fm.values, np.delete(truth.values, 5, axis=0), atol=0.02)


def test_resampling_filters_first_and_the_notch_removes_hum():
    x = noise(8, 256 * 20) + tone(110, 300, sfreq=256, seconds=20) * np.arange(8)[:, None]
    options = {"ica": False, "h_freq": None, "bad_channels": False}
    freqs, power = welch(ep.preprocess(make_raw(x, 256), resample=128, **options).get_data(), 128)
    assert power[0, freqs == 18] < 3 * np.median(power[0])  # where 110 Hz would fold to
    freqs, power = welch(ep.preprocess(make_raw(x, 256), notch=55, **options).get_data(), 256)
    assert power[0, freqs == 110] < 1e-3 * welch(x[0] - x.mean(axis=0), 256)[1][110] * 1e-12


def test_the_default_filter_fits_the_data_and_an_impossible_one_is_refused():
    raw = make_raw(noise(8, 64 * 20), 64)
    assert ep.extract(ep.preprocess(raw, ica=False)).columns["high"].max() == 32
    with pytest.raises(ValueError, match=r"h_freq=45 Hz.*32 Hz"):
        ep.preprocess(raw, h_freq=45)


def test_windows_over_a_seam_are_dropped():
    raw = mne.concatenate_raws([make_raw(noise(8, 128 * 10, seed=seed)) for seed in (0, 1)])
    fm = ep.extract(raw)
    assert (fm.rows["start"].tolist(), fm.info["dropped"]) == ([0, 4, 12, 16], {"marked bad": 1})


@pytest.mark.parametrize(("eog", "with_eog"), [("auto", True), ("auto", False), ("channels", True)])
def test_real_blinks_go_and_real_alpha_stays(real, eog, with_eog):
    raw = ep.read(real / "formats/eeglab_data.set")
    raw = raw if with_eog else raw.pick("eeg")
    before, after = ep.preprocess(raw, ica=False), ep.preprocess(raw, eog=eog)
    blinks, _ = find_peaks(before.get_data("Fpz")[0], height=100e-6, distance=64)
    height = [np.abs(r.get_data("Fpz")[0, blinks]).mean() for r in (before, after)]
    alpha = [welch(r.get_data(["O1", "Oz", "O2"]), 128)[1][:, 16:27].sum() for r in (before, after)]
    assert len(blinks) == 14
    assert height[1] <= 0.10 * height[0]
    assert alpha[1] >= 0.95 * alpha[0]
