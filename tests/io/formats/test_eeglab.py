"""What EEGLAB's structure allows of events and channels."""

import numpy as np
import pytest
from scipy.io import savemat

import eegpipe as ep
from tests.helpers import CHANNELS, noise

DATA, EMPTY = noise(8, 1280).astype("f4"), np.empty(0)


def write_set(path, events, fields=("type", "latency", "duration"), names=CHANNELS, flat=False):
    content = {"nbchan": 8, "trials": 1, "pnts": 1280, "srate": 128.0, "xmin": 0.0, "data": DATA}
    content["chanlocs"] = np.array(
        [(name, EMPTY) for name in names], [("labels", "O"), ("type", "O")]
    )
    content["event"] = np.array(events, [(name, "O") for name in fields])
    savemat(path, content if flat else {"EEG": content}, appendmat=False)
    return path


@pytest.mark.parametrize("flat", [False, True])
def test_an_events_further_fields_reach_its_trial(tmp_path, flat):
    events = [("cue", 129.0, EMPTY, "sad", 7.5), ("cue", 641.0, 256.0, "glad", EMPTY)]
    fields = ("type", "latency", "duration", "label", "valence")
    raw = ep.read(write_set(tmp_path / "r.set", events, fields, flat=flat))
    trials = [(own.start, own.stop, own.fields) for own in ep.find_trials(raw, ["cue"])]
    assert trials == [
        (1, 5, {"event_label": "sad", "valence": 7.5}),
        (5, 7, {"event_label": "glad"}),
    ]


@pytest.mark.parametrize("boundary", ["boundary", -99.0])
def test_no_window_crosses_a_boundary_of_either_spelling(tmp_path, boundary):
    raw = ep.read(write_set(tmp_path / "r.set", [(boundary, 640.5, 300.0)]))
    assert ep.extract(raw, window=2).rows["start"].tolist() == [0, 2, 6, 8]
    assert not ep.describe(raw)["events"]


def test_a_label_that_is_repeated_or_empty_does_not_cost_the_recording(tmp_path):
    names = [*CHANNELS[:5], "EOG", "EOG", ""]
    raw = ep.read(write_set(tmp_path / "r.set", [("cue", 129.0, 0.0)], names=names))
    np.testing.assert_allclose(raw.get_data() * 1e6, DATA, atol=1e-4)
    assert (raw.get_channel_types()[5:7], raw.ch_names[7]) == (["eog", "eog"], "Ch8")
