import numpy as np

import eegpipe as ep
from tests.helpers import make_raw, noise

TRIALS = [ep.Trial(0, 8, "a"), ep.Trial(8, 16, "b")]


def test_two_recordings_of_one_name_keep_their_own_trials():
    parts = [ep.extract(make_raw(noise(8, 128 * 16, seed=s)), trials=TRIALS) for s in range(3)]
    joined = ep.FeatureMatrix.concat([ep.FeatureMatrix.concat(parts[:2]), parts[2]])
    names = ["recording", "recording (2)", "recording (3)"]
    assert joined.rows["recording"].unique().tolist() == list(joined.info["recordings"]) == names
    alone = np.vstack([part.aggregate().values for part in parts])
    np.testing.assert_array_equal(joined.aggregate().values, alone)


def test_arrays_are_told_apart_by_their_values():
    parts = [ep.extract(noise(4, 2, 256, seed=s), sfreq=128) for s in range(2)]
    assert ep.FeatureMatrix.concat(parts).trial_index.tolist() == list(range(8))


def test_the_parts_of_one_recording_join_to_what_it_was():
    fm = ep.extract(make_raw(noise(8, 128 * 16)), trials=TRIALS)
    assert ep.FeatureMatrix.concat([fm[:1], fm[1:3], fm[3:]]).rows.equals(fm.rows)
