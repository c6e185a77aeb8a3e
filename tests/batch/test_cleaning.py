"""Settings that meet data which is past their stage are followed, refused or reported."""

import numpy as np
import pytest

import eegpipe as ep
from tests.helpers import CHANNELS, noise, write_edf
from tests.study.recordings import CUES, cued, eyes_study, save, study


@pytest.fixture(scope="module")
def cleaned(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    study(cued(folder / "r_raw.fif"), preprocess={"notch": 50}).preprocess(folder / "cleaned")
    return folder / "cleaned"


@pytest.mark.parametrize("change", [{"reference": ["F3"]}, {"l_freq": 4}, {"ica": True}])
def test_other_cleaning_settings_on_a_cleaned_folder_are_refused(cleaned, change):
    with pytest.raises(ValueError, match=rf"is cleaned already.*preprocess\.{next(iter(change))}"):
        study(cleaned, preprocess=change).extract()


def test_the_same_settings_and_another_rate_are_accepted(cleaned):
    features = study(cleaned, preprocess={"notch": 50, "h_freq": "auto", "resample": 100}).extract()
    assert (features.provenance.sfreq, len(features.provenance.cleaning)) == (100, 1)


def test_trials_can_be_cut_from_a_folder_that_was_cleaned_without_them(cleaned):
    assert study(cleaned, trials=CUES | {"baseline": None}).extract().rows["start"].tolist() == [
        4,
        12,
        20,
        28,
    ]


def test_settings_without_an_effect_are_named(cleaned, tmp_path):
    raw = cleaned.parent / "r_raw.fif"
    with pytest.warns(ep.EegpipeWarning, match="offset has no effect"):
        study(raw, trials={"offset": 2}).extract()
    with pytest.warns(ep.EegpipeWarning, match="notch has no effect, as cleaning is switched off"):
        study(raw, preprocess={"enabled": False, "notch": 50}).extract()
    study(raw, trials=CUES).preprocess(tmp_path)
    with pytest.warns(ep.EegpipeWarning, match="times are listed already"):
        study(tmp_path, trials={"events": CUES["events"], "duration": 5}).extract()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"features": {"window": 2}}, "made with features.window = 4"),
        ({"features": {"step": 2}}, "features.step"),
        ({"features": {"smooth": "moving-average"}}, "features.smooth"),
        ({"features": {"names": {"de": {"method": "welch"}}}}, "features.names.de.method"),
        ({"preprocess": {"reference": "none"}}, "preprocess.reference"),
        ({"trials": CUES}, "trials.duration and trials.baseline have no effect"),
    ],
)
def test_settings_that_come_too_late_for_a_feature_file(cleaned, tmp_path, changes, message):
    made = {"features": {"window": 4, "smooth": "lds"}, "preprocess": {"notch": 50}}
    study(cleaned, **made).extract(tmp_path / "f.parquet")
    study(tmp_path / "f.parquet", **made).extract()
    with pytest.warns(ep.EegpipeWarning, match=message):
        study(tmp_path / "f.parquet", **changes).extract()


def test_one_study_file_serves_the_recordings_and_their_cleaned_copies(tmp_path):
    path = write_edf(tmp_path / "r.edf", noise(8, 2560), unit="V")
    chosen = {"data": {"unit": "uV", "sfreq": 128}, "preprocess": {"resample": 100}}
    study(path, **chosen).preprocess(tmp_path / "cleaned")
    direct, later = (study(p, **chosen).extract().values for p in (path, tmp_path / "cleaned"))
    np.testing.assert_allclose(later, direct, atol=1e-4)


def test_a_recording_that_was_cleaned_otherwise_than_the_rest_fails_alone(tmp_path):
    manifest, odd = eyes_study(tmp_path), tmp_path / "2open_raw.fif"
    save(ep.preprocess(ep.read(odd), ica=False, notch=50), odd)
    run = study(manifest)
    with pytest.warns(ep.EegpipeWarning, match="2open_raw.fif: was not made as 1open.*notch"):
        run.extract()
    assert list(run.failures) == ["2open_raw.fif"]


@pytest.mark.filterwarnings("ignore:.*(left out|referenced anew)")
def test_cleaned_files_with_other_channels_get_one_average_reference(tmp_path):
    eyes_study(tmp_path / "raw/a")
    eyes_study(tmp_path / "raw/b", ["3"], seed=9, names=[*CHANNELS, "Cz"])
    sites = [tmp_path / "raw/a", tmp_path / "raw/b"]
    study(*sites).preprocess(tmp_path / "cleaned")
    direct, later = study(*sites).extract(), study(tmp_path / "cleaned").extract()
    np.testing.assert_allclose(later.values, direct.values, atol=1e-4)
