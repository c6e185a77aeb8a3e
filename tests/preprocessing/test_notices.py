"""What cleaning decides on its own is right, and is said."""

import numpy as np
import pytest

import eegpipe as ep
from eegpipe.core.settings.provenance import CleaningPass
from eegpipe.preprocessing.bad_channels import find_bad_channels
from eegpipe.preprocessing.clean import clean
from tests.helpers import make_raw, noise
from tests.study.recordings import eyes_study, save, study

BIPOLAR = ["Fp1-F7", "F7-T7", "T7-P7", "P7-O1", "O1", "Fp2-F8"]


def test_a_bipolar_montage_gets_no_average():
    raw = make_raw(noise(6, 1024), names=BIPOLAR)
    with pytest.warns(ep.EegpipeWarning, match="bipolar montage"):
        kept = ep.preprocess(raw, ica=False)
    own = ep.preprocess(raw, reference=None, ica=False)
    np.testing.assert_array_equal(kept.get_data(), own.get_data())
    assert ep.extract(kept).provenance.cleaning == ep.extract(own).provenance.cleaning


def test_a_pipeline_repeats_what_was_done_to_a_bipolar_montage(tmp_path):
    manifest = eyes_study(tmp_path, names=BIPOLAR)
    with pytest.warns(ep.EegpipeWarning, match="bipolar montage") as said:
        predictor = study(manifest).train()
    assert (len(said), predictor.provenance.cleaning[0].reference) == (1, None)
    assert len(predictor.predict(manifest, jobs=1)) == 12
    raw = make_raw(noise(6, 1024), names=BIPOLAR)
    averaged = clean(raw.copy(), CleaningPass(ica=False), None, n_jobs=1, repeats=True)
    np.testing.assert_allclose(averaged.get_data().mean(axis=0), 0, atol=1e-15)


@pytest.mark.parametrize("common", [0, 10, 100])
def test_a_noisy_electrode_is_found_under_a_common_signal(common):
    x = noise(16, 2000) + noise(1, 2000, seed=1)
    shared = common * noise(1, 2000, seed=2) * np.linspace(0.6, 1.4, 16)[:, None]
    assert find_bad_channels(x + shared) == {}
    x[5] = 7 * noise(2000, seed=3)
    assert find_bad_channels(x + shared) == {5: "noisy"}


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        (
            {"ica_components": 4, "eog": "fractal"},
            "ica_components and preprocess.eog have no effect",
        ),
        ({"notch": 60}, "notch has no effect, as the low-pass at 45 Hz"),
        ({"notch": 60, "resample": 80}, "notch has no effect, as resampling"),
        ({"notch": 127.5, "h_freq": None}, "within 1 Hz of the Nyquist"),
        ({"trials": [ep.Trial(0, 4)]}, "trials has no effect"),
    ],
)
def test_a_setting_without_an_effect_is_named(settings, message):
    with pytest.warns(ep.EegpipeWarning, match=message):
        ep.preprocess(make_raw(noise(8, 2048), 256), ica=False, **settings)


def test_a_study_tells_of_its_interpolated_channels_once(tmp_path):
    manifest = eyes_study(tmp_path)
    for k, path in enumerate(sorted(tmp_path.glob("*.fif"))):
        raw = ep.read(path)
        raw[k, :] = 0.0
        save(raw, path)
    with pytest.warns(
        ep.EegpipeWarning, match=r"in 4 recordings.*1closed_raw.fif: Fp1 \(flat"
    ) as w:
        study(manifest).extract()
    assert len(w) == 1


def test_a_band_that_the_data_does_not_reach_is_named():
    slow = make_raw(noise(8, 480), 60)
    for data in (slow, ep.preprocess(slow, ica=False)):
        with pytest.warns(ep.EegpipeWarning, match=r"band gamma \(30-50 Hz\) is left out") as said:
            ep.extract(data, ["de", "psd"])
        assert len(said) == 1
    ep.extract(slow, ["hjorth", "wavelet"])
    ep.extract(make_raw(noise(8, 512), 64))  # gamma is only trimmed
    on_purpose = ep.preprocess(make_raw(noise(8, 1024)), l_freq=4, h_freq=30, ica=False)
    assert list(ep.extract(on_purpose).bands) == ["theta", "alpha", "beta"]
