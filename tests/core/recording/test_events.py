import mne
import numpy as np
import pytest

import eegpipe as ep
from eegpipe.core.recording.events import trigger_onsets
from tests.helpers import noise


@pytest.mark.parametrize(
    ("pulse", "events"),
    [
        ([1, 5, 5, 5, 5, 4], {20: 5}),
        ([3, 3, 3, 7, 4, 4, 4], {20: 3, 23: 4}),
        ([1, 3], {20: 1, 21: 3}),
        ([8, 5, 5, 5], {20: 8, 21: 5}),
        ([4], {20: 4}),
    ],
)
def test_a_code_is_what_the_lines_settle_on(pulse, events):
    assert dict(zip(*trigger_onsets(np.pad(pulse, 20), 1000), strict=True)) == events


def test_an_event_that_is_annotated_and_on_two_lines_counts_once(tmp_path):
    line = np.zeros(1280)
    line[256:260], line[640:644] = 3, 9
    info = mne.create_info(["Cz", "STI 001", "STI 014"], 128, ["eeg", "stim", "stim"])
    raw = mne.io.RawArray([noise(1280) * 1e-6, 5 * (line > 0), line], info)
    raw.set_annotations(mne.Annotations([2], 0, ["3"])).save(tmp_path / "r_raw.fif")
    assert ep.describe(ep.read(tmp_path / "r_raw.fif"))["events"] == {"3": 1, "9": 1}
