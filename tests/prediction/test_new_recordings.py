"""What `predict` makes of a new recording's annotations and channel names."""

import mne
import numpy as np
import pytest

import eegpipe as ep
from tests.helpers import noise

NAMES = ["EEG FP1-Ref", "EEG FP2-Ref", "EEG T3-Ref", "EEG T4-Ref"]
PLAIN = {"preprocess": {"ica": False}, "model": {"name": "lsr"}, "jobs": 1}


def recording(cues, seed=0):
    """A minute, with a cue of 4 s every 10 s."""
    info = mne.create_info(NAMES, 128, "eeg")
    raw = mne.io.RawArray(1e-6 * noise(4, 128 * 60, seed=seed), info, verbose="ERROR")
    return raw.set_annotations(mne.Annotations(2 + 10 * np.arange(len(cues)), 4, cues))


@pytest.fixture(scope="module")
def predictor():
    with pytest.warns(ep.EegpipeWarning):
        return ep.Study(recording(["left", "right", "right", "left", "left"]), **PLAIN).train()


@pytest.mark.filterwarnings("ignore:.*taken as the trials")
@pytest.mark.parametrize(("cues", "windows"), [(["unknown"] * 5, [1] * 5), (["talking"], [15])])
def test_many_annotations_are_cues_and_a_few_are_notes(predictor, cues, windows):
    assert predictor.predict(recording(cues, 1), per="trial")["windows"].tolist() == windows


def test_features_under_the_users_channel_names_are_predicted(predictor):
    clean = ep.preprocess(recording([], 2), ica=False)
    features = ep.extract(clean, "de")
    assert features.columns["first"][0] == NAMES[0]
    of_features, of_signals = (predictor.predict(own)["score_left"] for own in (features, clean))
    np.testing.assert_allclose(of_features, of_signals)
