"""Each method gets its own features, whatever stands beside it."""

import numpy as np
import pytest

import eegpipe as ep
from tests.study.recordings import eyes_study, study

QUICK = {"probabilities": False}


@pytest.fixture(scope="module")
def manifest(tmp_path_factory):
    return eyes_study(tmp_path_factory.mktemp("eyes"), "123")


def scores(result, method):
    return result.predictions.query("method == @method")["score_open"].to_numpy()


@pytest.mark.parametrize("name", ["default", "default-1", "svm"])
def test_a_model_scores_the_same_alone_and_beside_the_others(manifest, name):
    alone, beside = (
        study(manifest, model={"name": names}, evaluation=QUICK).evaluate()
        for names in (name, ["svm", "default-1", "default"])
    )
    np.testing.assert_allclose(scores(beside, name), scores(alone, name), atol=1e-9)
    assert ("de" in beside.summary["steps"][name]["on"]) == (name == "svm")


def test_stored_features_that_lack_the_defaults_are_said_to(manifest):
    stored = study(manifest).extract()
    with pytest.warns(ep.EegpipeWarning, match="--features default"):
        assert "lack psd" in ep.evaluate(stored, n_jobs=1).summary["warnings"][0]
    with pytest.warns(ep.EegpipeWarning, match="--features default"):
        ep.Study(stored).train()
    with pytest.raises(ep.EegpipeError, match="holds the features de, and not psd"):
        ep.Study(stored, features={"names": "default"}).evaluate()


def test_naming_the_preset_takes_its_columns_from_a_larger_file(manifest):
    stored = study(
        manifest,
        features={"names": ["de", "hjorth", "default-1", "higuchi_fd", "spectral_entropy"]},
    )
    named = ep.Study(stored.extract(), features={"names": "default"}, evaluation=QUICK, jobs=1)
    direct = study(manifest, model={"name": "default"}, evaluation=QUICK).evaluate()
    np.testing.assert_allclose(scores(named.evaluate(), "default"), scores(direct, "default"))
