import numpy as np
import pytest

import eegpipe as ep
from eegpipe.features.registry import Bands, built_in
from tests.helpers import CHANNELS, noise, tone

ALPHA = {"alpha": (8, 13)}
OF_THE_WAVEFORM = [name for name, own in built_in().items() if own.bands is Bands.ON_REQUEST]


def extract(x, request, **options):
    return ep.extract(x, request, sfreq=200, ch_names=CHANNELS[: x.shape[1]], **options)


def test_hjorths_parameters_of_a_band_are_those_of_its_tone():
    x = np.array([[tone(10, 4) + tone(25, 9)]])
    fm = extract(x, {"hjorth": {"bands": "standard"}}).to_pandas()
    names = [
        f"hjorth.{m}:{band}@Fp1" for m in ("activity", "mobility") for band in ("alpha", "beta")
    ]
    expected = [8, 40.5, *(2 * np.sin(np.pi * f / 200) for f in (10, 25))]
    np.testing.assert_allclose(fm[names].iloc[0], expected, rtol=2e-3)


@pytest.mark.parametrize("name", OF_THE_WAVEFORM)
def test_a_feature_in_a_band_is_that_of_the_filtered_signal(name):
    x, frequencies = noise(2, 3, 800), np.fft.rfftfreq(800, 1 / 200)
    alpha = np.fft.irfft(np.fft.rfft(x) * ((frequencies >= 8) & (frequencies < 13)))
    banded = extract(x, {name: {"bands": ALPHA}})
    assert banded.bands == ["alpha"]
    np.testing.assert_allclose(banded.values, extract(alpha, name).values, rtol=1e-5, atol=1e-9)


def test_a_band_without_any_signal_loses_no_window():
    x = np.array([[(-1.0) ** np.arange(800), tone(50)]])
    fm = extract(x, {name: {"bands": ALPHA} for name in OF_THE_WAVEFORM})
    assert np.isfinite(fm.values).all()


def test_an_asymmetry_hands_its_bands_to_its_feature():
    x = noise(2, 2, 800)
    both = extract(x, {"higuchi_fd": {"bands": ALPHA}}).values
    dasm = extract(x, {"dasm": {"of": "higuchi_fd", "bands": ALPHA}})
    np.testing.assert_allclose(dasm.values[:, 0], both[:, 0] - both[:, 1])


@pytest.mark.parametrize(
    "request_", [{"wavelet": {}}, {"spectrum": {}}, {"dasm": {"of": "wavelet"}}], ids=str
)
def test_bands_are_refused_where_they_can_mean_nothing(request_):
    with pytest.raises(ep.EegpipeError, match="takes no bands"):
        extract(noise(2, 2, 800), {k: v | {"bands": ALPHA} for k, v in request_.items()})


def test_the_bands_of_a_preset_are_for_the_features_that_have_bands():
    fm = extract(noise(2, 2, 800), {"grslr": {"bands": ALPHA}})
    assert fm.select(feature=["de", "psd"]).bands == ["alpha"]
    assert fm.select(feature="hjorth").bands == []


def test_joined_columns_are_made_again_by_their_record():
    x = noise(2, 2, 800)
    parts = [extract(x, "hjorth"), extract(x, ["de", "wavelet", "band_ratio"], bands="seed")]
    joined = ep.FeatureMatrix.concat(parts, axis="columns")
    np.testing.assert_array_equal(
        extract(x, joined.provenance.features.names).values, joined.values
    )
