import numpy as np
import pytest

import eegpipe as ep
from tests.helpers import CHANNELS, noise
from tests.writers import write_xdf

DATA = noise(8, 1280)


def test_xdf_with_markers_and_a_second_stream(tmp_path):
    eeg = ("amp", "EEG", 128, CHANNELS, 500 + np.arange(1280) / 128, DATA.T)
    markers = ("cues", "Markers", 0, [], [502.0, 900.0], [["go"], ["late"]])
    raw = ep.read(write_xdf(tmp_path / "r.xdf", [eeg, markers]))
    np.testing.assert_allclose(raw.get_data() * 1e6, DATA)
    assert (raw.ch_names, raw.annotations.onset.tolist()) == (CHANNELS, [2.0])
    path = write_xdf(tmp_path / "r.xdf", [eeg, ("spare", *eeg[1:5], 2 * DATA.T)])
    with pytest.raises(
        ValueError, match="Set stream to the name of one of its streams: 'amp', 'spare'"
    ):
        ep.read(path)
    np.testing.assert_allclose(ep.read(path, stream="spare").get_data() * 1e6, 2 * DATA)


def test_which_streams_and_channels_give_events(tmp_path):
    times, line = 500 + np.arange(1280) / 128, 9.0 * (np.arange(1280) // 4 == 64)
    eeg = ("amp", "EEG", 128, [*CHANNELS, "TRIGGER"], times, np.vstack([DATA, line]).T)
    cues = ("cues", "Markers", 100, [], [505.0], [["go"]])
    gaze = ("eyes", "Gaze", 0, [], times[::9], noise(143, 2))
    raw = ep.read(write_xdf(tmp_path / "r.xdf", [gaze, eeg, cues]))
    assert dict(zip(raw.annotations.description, raw.annotations.onset, strict=True)) == {
        "9": 2,
        "go": 5,
    }
    with pytest.warns(ep.EegpipeWarning, match="'cues' lie outside"):
        ep.read(write_xdf(tmp_path / "r.xdf", [eeg, (*cues[:4], [3.0], [["go"]])]))


def test_a_wrong_nominal_rate_is_corrected_and_a_marker_keeps_all_its_channels(tmp_path):
    eeg = ("amp", "EEG", 140, CHANNELS, 500 + np.arange(1280) / 128, DATA.T)
    cues = ("cues", "Markers", 0, [], [502.0, 505.0], [["cue", "left"], ["cue", "right"]])
    with pytest.raises(ep.EegpipeError, match=r"show 128 samples a second.*--sfreq"):
        ep.read(write_xdf(tmp_path / "r.xdf", [eeg, cues]))
    raw = ep.read(tmp_path / "r.xdf", sfreq=128)
    assert [own.start for own in ep.find_trials(raw, ["right"])] == [5]
    assert len(ep.find_trials(raw, ["cue"])) == 2
