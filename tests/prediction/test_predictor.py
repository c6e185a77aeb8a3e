import pickle
import zipfile

import numpy as np
import pytest
from sklearn.linear_model import LogisticRegression

import eegpipe as ep

QUICK = {"preprocess": {"ica": False}, "features": {"names": ["de", "hjorth"]}, "jobs": 1}


class Mine(LogisticRegression):
    pass


@pytest.fixture(scope="module")
def predictor(manifest):
    return ep.Study(manifest, model={"name": "gfil"}, **QUICK).train()


def test_a_saved_pipeline_predicts_the_same(predictor, manifest, tmp_path):
    predictor.save(tmp_path / "m.eegpipe")
    loaded, path = ep.Predictor.load(tmp_path / "m.eegpipe"), manifest.parent / "s01_1.bdf"
    assert loaded.predict(path).equals(predictor.predict(path))
    assert ep.importance(loaded.pipeline).equals(ep.importance(predictor.pipeline))


def test_channels_are_matched_by_name_and_the_rate_by_resampling(predictor, manifest, tmp_path):
    raw = ep.read(manifest.parent / "s01_1.bdf")
    raw.copy().reorder_channels(raw.ch_names[::-1]).resample(256).save(tmp_path / "other_raw.fif")
    expected = predictor.predict(manifest.parent / "s01_1.bdf").filter(like="score_")
    scores = predictor.predict(tmp_path / "other_raw.fif").filter(like="score_")
    np.testing.assert_allclose(scores, expected, atol=0.05)

    raw.drop_channels(raw.ch_names[7:14]).save(tmp_path / "short_raw.fif")
    with pytest.raises(ValueError, match=r"short_raw\.fif: lacks the EEG channel T7"):
        predictor.predict(tmp_path / "short_raw.fif")


def test_loading_runs_no_code(predictor, manifest, tmp_path):
    class Trap:
        def __reduce__(self):
            return open, (str(tmp_path / "ran"), "w")

    predictor.save(tmp_path / "m.eegpipe")
    with zipfile.ZipFile(tmp_path / "m.eegpipe") as good:
        header = good.read("pipeline.json")
    with zipfile.ZipFile(tmp_path / "bad.eegpipe", "w") as bad:
        bad.writestr("pipeline.json", header)
        bad.writestr("steps.skops", pickle.dumps(Trap()))
    with pytest.raises(ValueError, match=r"bad\.eegpipe: not a whole"):
        ep.Predictor.load(tmp_path / "bad.eegpipe")
    assert not (tmp_path / "ran").exists()


def test_a_foreign_class_has_to_be_trusted(manifest, tmp_path):
    ep.Study(manifest, model={"name": Mine()}, **QUICK).train().save(tmp_path / "m.eegpipe")
    with pytest.raises(ValueError, match="Mine, which is not part of eegpipe"):
        ep.Predictor.load(tmp_path / "m.eegpipe")
    assert isinstance(ep.Predictor.load(tmp_path / "m.eegpipe", trusted=[Mine]).pipeline[-1], Mine)
