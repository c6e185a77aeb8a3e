from dataclasses import replace

import mne
import numpy as np
import pytest

import eegpipe as ep
from eegpipe.core.recording.raw import provenance_of
from eegpipe.core.settings.differences import differences
from eegpipe.core.settings.provenance import Provenance
from eegpipe.core.settings.sections import Cleaning
from tests.helpers import CHANNELS, make_raw, noise

OTHER = {
    "reference": None,
    "l_freq": 2,
    "h_freq": 30,
    "notch": 50,
    "bad_channels": False,
    "ica": "trial",
    "ica_components": 5,
    "artifacts": ["eye", "muscle"],
    "eog": "fractal",
    "causal": True,
}


@pytest.fixture(scope="module")
def clean():
    return ep.preprocess(make_raw(noise(8, 1280)).set_montage("colin27_1005"))


def test_every_cleaning_setting_is_compared_and_named(clean):
    usual = provenance_of(clean)
    assert set(OTHER) == set(Cleaning.model_fields) - {"resample", "rules"}
    for name, value in OTHER.items():
        other = replace(usual, cleaning=(usual.cleaning[0].model_copy(update={name: value}),))
        assert [d.field for d in differences(usual, other)] == [f"preprocess.{name}"]


def test_the_record_survives_fif_epochs_and_the_feature_file(clean, tmp_path):
    clean.save(tmp_path / "r_raw.fif")
    features = ep.extract(ep.read(tmp_path / "r_raw.fif"), {"psd": {"bands": {"mu": (8, 12)}}})
    assert features.provenance.cleaning == provenance_of(clean).cleaning
    assert features.provenance.cleaning[0].h_freq == 45
    features.save(tmp_path / "f.parquet")
    loaded = ep.FeatureMatrix.load(tmp_path / "f.parquet").provenance
    assert loaded.to_dict() == features.provenance.to_dict()
    epochs = mne.make_fixed_length_epochs(clean, 4, preload=True)
    assert differences(ep.extract(clean).provenance, ep.extract(epochs).provenance) == []


def test_joining_refuses_another_window_or_cleaning_along_either_axis(clean):
    usual = ep.extract(clean, "hoc")
    uncleaned = ep.extract(make_raw(noise(8, 1280)), "hoc")
    with pytest.raises(ValueError, match="not cleaned here"):
        ep.FeatureMatrix.concat([usual, uncleaned])
    with pytest.raises(ValueError, match=r"features\.window: 2 here"):
        ep.FeatureMatrix.concat(
            [usual, ep.extract(clean, "hjorth", window=2, step=4)[:2]], axis="columns"
        )
    short, long = (ep.extract(noise(2, 8, n), "hoc", sfreq=128) for n in (256, 512))
    with pytest.raises(ValueError, match=r"features\.window: 4 here, and 2 there"):
        ep.FeatureMatrix.concat([short, long])


def test_an_unknown_part_is_a_warning(clean):
    usual = ep.extract(clean, "hoc")
    array = ep.extract(noise(2, 8, 512), "hoc", sfreq=128, ch_names=CHANNELS)
    with pytest.warns(ep.EegpipeWarning, match="cleaning: unknown here"):
        ep.FeatureMatrix.concat([usual, array])
    assert differences(Provenance(), Provenance()) == []


def test_joined_columns_remember_each_features_own_bands(clean):
    parts = [ep.extract(clean, "de", bands="seed"), ep.extract(clean, "psd")]
    names = ep.FeatureMatrix.concat(parts, axis="columns").provenance.features.names
    assert (names["de"]["bands"], names["psd"]["bands"]) == ("seed", "standard")


def test_a_matrix_built_around_anothers_info_has_its_provenance(clean):
    features = ep.smooth(ep.extract(clean, ["psd", "hilbert"])).aggregate("median")
    rebuilt = ep.FeatureMatrix(features.values, features.columns, features.rows, info=features.info)
    assert differences(features.provenance, rebuilt.provenance) == []
    assert ep.FeatureMatrix(features.values, info={"window": "long"}).provenance == Provenance()


def test_symmetric_pairs_are_matched_in_either_order():
    x, names = noise(6, 8, 512), ["plv", "covariance", "dasm"]
    usual = ep.extract(x, names, sfreq=128, ch_names=CHANNELS)
    turned = ep.extract(x[:, ::-1], names, sfreq=128, ch_names=CHANNELS[::-1])
    np.testing.assert_allclose(
        ep.FeatureMatrix.concat([usual, turned]).values[6:], usual.values, atol=1e-9
    )
    model = ep.models.LSR().fit(usual, [0, 1] * 3)
    np.testing.assert_allclose(model.class_scores(turned), model.class_scores(usual), atol=1e-9)
