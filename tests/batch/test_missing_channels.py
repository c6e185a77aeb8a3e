"""A pipeline copes with a few missing or bad channels, and refuses more."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import eegpipe as ep
from eegpipe.batch.cleaning import clean_as_asked
from eegpipe.core.positions import standard_positions
from eegpipe.core.settings.sections import Settings
from eegpipe.preprocessing.missing import positions_for
from eegpipe.runtime.notices import collect_notices
from tests.helpers import CHANNELS, make_raw
from tests.study.recordings import eyes, eyes_study, save, scores, study

NAMES = [*CHANNELS, "Cz", "Pz"]


@pytest.fixture(scope="module")
def trained(tmp_path_factory):
    manifest = eyes_study(tmp_path_factory.mktemp("study"), names=NAMES)
    return {on: study(manifest, preprocess={"enabled": on}).train() for on in ("auto", False)}


def new(tmp_path, names=NAMES):
    raw = make_raw(eyes("closed", 8, seed=50, names=names), names=names)
    return ep.read(save(raw, tmp_path / "new_raw.fif"))


def cleaned(raw):
    return ep.preprocess(raw, ica=False)


def marked(raw):
    raw.info["bads"] = ["F3"]
    return raw.apply_function(lambda x: 50 * x, picks=["F3"])


def dead(raw):
    return raw.apply_function(lambda x: 0 * x, picks=["F3"])


def without(raw):
    return raw.drop_channels("F3")


@pytest.mark.parametrize(
    "steps", [[without], [without, cleaned], [cleaned, without], [cleaned, marked], [cleaned, dead]]
)
@pytest.mark.parametrize("extra", [[], ["C3"]])
def test_the_result_is_mnes_interpolation_under_trainings_average(trained, tmp_path, steps, extra):
    raw = new(tmp_path, [*NAMES, *extra])
    expected = ep.preprocess(raw.copy().pick(NAMES), reference=None, ica=False)
    expected.info["bads"] = ["F3"]
    expected.interpolate_bads(origin=(0, 0, 0.04)).set_eeg_reference()
    for step in steps:
        raw = step(raw)
    with pytest.warns(ep.EegpipeWarning, match=r"new_raw.fif: interpolated F3 \(") as said:
        assert set(trained["auto"].predict(raw)["prediction"]) == {"closed"}
    assert len(said) == 1
    with collect_notices():
        clean_as_asked(raw, [], trained["auto"]._training.request(Settings()), 1)
    np.testing.assert_allclose(raw.get_data(NAMES), expected.get_data(NAMES), atol=1e-10)


@pytest.mark.parametrize("spoil", [without, marked, dead])
def test_a_pipeline_without_cleaning_interpolates_too(trained, tmp_path, spoil):
    expected = new(tmp_path)
    expected.info["bads"] = ["F3"]
    expected = trained[False].predict(expected.interpolate_bads(origin=(0, 0, 0.04)))
    with pytest.warns(ep.EegpipeWarning, match="interpolated F3"):
        table = trained[False].predict(save(spoil(new(tmp_path)), tmp_path / "r_raw.fif"))
    np.testing.assert_allclose(table["score_closed"], expected["score_closed"], atol=1e-5)


@pytest.mark.parametrize("cleaning", ["auto", False])
def test_more_than_a_fifth_is_refused(trained, tmp_path, cleaning):
    with pytest.raises(ValueError, match=r"lacks the EEG channel F3, T7, Cz.*At most 2 of its 10"):
        trained[cleaning].predict(new(tmp_path).drop_channels(["F3", "T7", "Cz"]))


def test_bad_channels_count_towards_the_fifth(trained, tmp_path):
    with pytest.raises(ValueError, match="F3 is bad too"):
        trained["auto"].predict(dead(new(tmp_path)).drop_channels(["T7", "Cz"]))


def test_a_channel_without_a_position_is_refused(tmp_path):
    names = [*CHANNELS, "X9"]
    predictor = study(eyes_study(tmp_path, names=names)).train()
    with pytest.raises(ValueError, match="X9 has no known position"):
        predictor.predict(new(tmp_path))


def test_a_missing_channel_is_placed_in_the_frame_of_the_recording(tmp_path):
    moved = 1.1 * Rotation.from_euler("z", 0.4).apply(standard_positions(NAMES)) + 0.01
    raw = new(tmp_path, NAMES[:-1])
    for channel, position in zip(raw.info["chs"], moved, strict=False):
        channel["loc"][:3] = position
    np.testing.assert_allclose(positions_for(raw, NAMES)["Pz"], moved[-1], atol=1e-9)


@pytest.mark.filterwarnings("ignore:.*interpolated")
def test_the_default_model_keeps_its_scores_with_a_fifth_interpolated(manifest):
    predictor = ep.Study(manifest, preprocess={"ica": False}, jobs=1).train()
    raw = ep.read(manifest.parent / "s01_1.bdf")
    lost = ["AF3", "CP2", "FC5", "C4", "Fp1", "F8"]
    whole = scores(predictor.predict(raw))
    flat = raw.copy().apply_function(lambda x: 0 * x, picks=lost)
    for spoilt in (raw.drop_channels(lost), flat):
        assert np.abs(scores(predictor.predict(spoilt)) - whole).mean() < 0.2 * whole.std()
    with pytest.warns(ep.EegpipeWarning, match="of its weight on the interpolated T7"):
        predictor.predict(ep.read(manifest.parent / "s01_1.bdf").drop_channels("T7"))
